"""Reads a case's files, and puts the statements of each included one, or its table, in the place that names it."""

import hashlib
import os
import re
from collections.abc import Mapping
from pathlib import Path

from ..._text.decoding import decode
from ..._text.wording import cannot_read, did_you_mean
from .. import limits, syntax
from ..data import Data
from ..diagnostics import Mistake, Report
from ..source import Source, Span
from ..syntax.recovery import count_terms, parse_file

_NOT_ASCII = re.compile(r"#.*|([^\x00-\x7f\xa0°²³€£µ])")
_OTHER_FILES = {
    **dict.fromkeys((".csv", ".xls", ".xlsx"), 'a case takes data with `read("FILE")` or `table KIND from "FILE"`'),
    **dict.fromkeys((".m", ".json", ".net", ".scn"), "convert a network with `cegh-dsl import FILE -o OUT.cegh`"),
}


class Files:
    def __init__(self, report: Report, held: Mapping[Path, bytes] | None = None) -> None:
        """`held` has contents that stand in for those on disk, by real path."""
        self.statements: list[syntax.Statement] = []
        self.hashes: dict[str, str] = {}
        self.data = Data(self.hashes, report)
        self.complete = True
        """False once a file could not be read: it may have declared anything."""
        self._report, self._held = report, held or {}
        self._seen: set[str] = set()
        self._open: dict[str, str] = {}
        self._bytes = self._terms = 0

    def read(self, path: Path, named_at: Span | None = None) -> None:
        """A file that has been read already is skipped, so two files can include a third."""
        try:
            real = os.path.realpath(path)
            if real in self._open:
                names = [*self._open.values()][list(self._open).index(real) :]
                cycle = " -> ".join([*names, names[0]])
                self._report.error(named_at, f"these files include each other: {cycle}", "remove this `include`")
                return
            if real in self._seen:
                return
            data = self._content(path, Path(real), named_at)
        except (OSError, ValueError) as error:
            hint = _similar_file(path) if isinstance(error, FileNotFoundError) else None
            raise Mistake(cannot_read(path, error), hint, named_at) from None
        if remedy := _OTHER_FILES.get(os.path.splitext(path)[1].lower()):
            raise Mistake(f"`{path}` is not a .cegh case", remedy, named_at)
        self._count_bytes(len(data), named_at)
        try:
            text, guessed = decode(data)
        except UnicodeError:
            raise Mistake(f"`{path}` is not a text file", "save it as plain text, in UTF-8", named_at) from None
        self._seen.add(real)
        self.hashes[str(path)] = hashlib.sha256(data).hexdigest()
        source = Source(str(path), text)
        if guessed:
            self._warn_of_guess(source)
        self._open[real] = str(path)
        self._add(source, path.parent, named_at)
        del self._open[real]

    def read_text(self, text: str) -> None:
        self._count_bytes(len(text), None)
        source = Source("<string>", text)
        self.hashes[source.name] = hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()
        self._add(source, Path(), None)

    def _content(self, path: Path, real: Path, named_at: Span | None) -> bytes:
        if real in self._held:
            return self._held[real]
        if named_at and path.exists() and not path.is_file():
            raise Mistake(f"cannot read `{path}`: it is not an ordinary file", span=named_at)
        with path.open("rb") as file:
            return file.read(limits.BYTES + 1)

    def _count_bytes(self, size: int, named_at: Span | None) -> None:
        self._bytes += size
        if self._bytes > limits.BYTES:
            raise self._report.fatal(named_at, f"the case is larger than the limit of {limits.BYTES // 10**6} MB")

    def _add(self, source: Source, folder: Path, named_at: Span | None) -> None:
        self._terms += count_terms(source.text)
        if self._terms > limits.TERMS:
            raise self._report.fatal(named_at, f"the case has more than the limit of {limits.TERMS:,} values and lines")
        for statement in parse_file(source, self._report).statements:
            if isinstance(statement, syntax.Include):
                self._include(statement.path, folder)
            elif isinstance(statement, syntax.TableFile):
                self._table(statement)
            else:
                self.statements.append(statement)

    def _include(self, path: syntax.String, folder: Path) -> None:
        if len(self._open) > limits.INCLUDE_DEPTH:
            raise self._report.fatal(path.span, f"includes are nested more than {limits.INCLUDE_DEPTH} deep")
        if len(self._seen) >= limits.FILES:
            raise self._report.fatal(path.span, f"the case has more than the limit of {limits.FILES:,} files")
        with self._report:
            self.read(folder / path.value.replace("\\", "/"), path.span)
            return
        self.complete = False

    def _table(self, statement: syntax.TableFile) -> None:
        with self._report:
            self.statements.append(self.data.table(statement))
            return
        self.complete = False

    def _warn_of_guess(self, source: Source) -> None:
        """Comments and the signs in units read the same, or do not matter, under any guess; names do not."""
        doubtful = next((match for match in _NOT_ASCII.finditer(source.text) if match[1]), None)
        if doubtful:
            message = "this file is not in UTF-8, so it was read as Windows-1252"
            self._report.warn(Span(source, *doubtful.span()), message, "if this looks wrong, save the file as UTF-8")


def _similar_file(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, sorted(name for name in os.listdir(path.parent) if name.endswith(".cegh")))
    except OSError:
        return None
