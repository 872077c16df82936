"""The protocol: which document a message is about, and when to check it."""

from __future__ import annotations

import asyncio
import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from .._language import CaseError
from .._workspace import real
from .document import Buffer, Document
from .highlighting import TOKEN_TYPES, semantic_tokens

_PAUSE = 0.15
"""Seconds without typing before a check."""
_CHANGES = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_SAVE,
)

_Answer = TypeVar("_Answer")


class _Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, since pygls applies partial changes by Python's line ends, which are not the protocol's.
        full = types.TextDocumentSyncKind.Full
        super().__init__("cegh-dsl", version("cegh-dsl"), text_document_sync_kind=full)
        self.was_shut_down = False
        # One thread: the language's caches are not made for more, and messages are still read while it works.
        self._worker = ThreadPoolExecutor(1)
        self._checking: asyncio.Task[None] | None = None

    async def answer(self, uri: str, question: Callable[[Document], _Answer]) -> _Answer | None:
        if (document := self._document(uri)) is None:
            return None
        return await asyncio.get_running_loop().run_in_executor(self._worker, question, document)

    def check_soon(self, first: str | None) -> None:
        """Every open document, since any may include the one that changed."""
        if self._checking:
            self._checking.cancel()
        self._checking = asyncio.get_running_loop().create_task(self._check(first))

    def publish(self, uri: str, diagnostics: list[types.Diagnostic], revision: int | None = None) -> None:
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics, revision))

    async def _check(self, first: str | None) -> None:
        await asyncio.sleep(_PAUSE)
        for each in sorted(self.workspace.text_documents.values(), key=lambda each: each.uri != first):
            try:
                self.publish(each.uri, await self.answer(each.uri, Document.diagnostics) or [], each.version)
            except Exception as error:  # Old marks, or none, would pass for a verdict.
                logging.getLogger(__name__).exception("checking %s failed", each.uri)
                top = types.Range(types.Position(0, 0), types.Position(0, 0))
                message = f"this file could not be checked, through a fault in cegh-dsl: {error!r}"
                self.publish(each.uri, [types.Diagnostic(top, message, source="cegh")], each.version)

    def _document(self, uri: str) -> Document | None:
        opened = {each.uri: Buffer(each.uri, each.source) for each in self.workspace.text_documents.values()}
        if uri not in opened:
            return None
        uris = [*(folder.uri for folder in self.workspace.folders.values()), self.workspace.root_uri]
        folders = [real(path) for each in uris if each and (path := to_fs_path(each))]

        def path_of(uri: str) -> Path:
            """A buffer that has no file stands in the editor's folder."""
            saved = uri.startswith("file:") and to_fs_path(uri)
            return Path(saved) if saved else Path(folders[0] if folders else os.getcwd(), quote(uri, safe=""))

        buffers = {real(path_of(each)): opened[each] for each in (*opened, uri)}
        top = next((folder for folder in folders if real(path_of(uri)).is_relative_to(folder)), None)
        return Document(path_of(uri), buffers, top, self.workspace.position_codec)


def serve() -> int:
    """Until the editor leaves. The protocol asks for the status 1 if it does so without `shutdown`."""
    server = _Server()
    _register_notifications(server)
    _register_requests(server)
    server.start_io()
    return 0 if server.was_shut_down else 1


def _register_notifications(server: _Server) -> None:
    for method in _CHANGES:

        @server.feature(method)
        def changed(params: Any) -> None:
            server.check_soon(params.text_document.uri)

    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def changed_on_disk(params: types.DidChangeWatchedFilesParams) -> None:
        server.check_soon(None)

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.publish(params.text_document.uri, [])
        server.check_soon(None)

    @server.feature(types.SHUTDOWN)
    def shut_down(params: None) -> None:
        server.was_shut_down = True


def _register_requests(server: _Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["."]))
    async def completion(params: types.CompletionParams) -> list[types.CompletionItem] | None:
        return await server.answer(params.text_document.uri, lambda document: document.completion(params.position))

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def hover(params: types.HoverParams) -> types.Hover | None:
        return await server.answer(params.text_document.uri, lambda document: document.hover(params.position))

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def definition(params: types.DefinitionParams) -> types.Location | None:
        return await server.answer(params.text_document.uri, lambda document: document.definition(params.position))

    @server.feature(types.TEXT_DOCUMENT_FORMATTING)
    async def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
        try:
            return await server.answer(params.text_document.uri, Document.formatting)
        except CaseError as error:
            first = error.diagnostics[0]
            place = f"line {first.location.line}: " if first.location else ""
            message = f"Not formatted: {place}{first.message}"
            server.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))
            return None

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, types.SemanticTokensLegend(list(TOKEN_TYPES), []))
    async def highlighting(params: types.SemanticTokensParams) -> types.SemanticTokens:
        data = await server.answer(params.text_document.uri, lambda document: semantic_tokens(document.text))
        return types.SemanticTokens(data or [])
