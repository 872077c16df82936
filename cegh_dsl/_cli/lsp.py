"""`cegh-dsl lsp`."""

from __future__ import annotations

import sys
from argparse import Namespace
from importlib.util import find_spec
from typing import Any

from .._output.streams import tell
from .arguments import add_command
from .reporting import UsageError


def register(commands: Any) -> None:
    purpose = "serve an editor, by the language server protocol"
    parser = add_command(commands, "lsp", execute, purpose, "--stdio  # an editor starts this; see docs/editors.md")
    parser.add_argument("--stdio", action="store_true", help="talk on standard input and output, as it always does")


def execute(arguments: Namespace) -> int:
    if find_spec("pygls") is None:
        raise UsageError("the language server needs pygls", 'install it with `pip install "path/to/clone[lsp]"`')
    from .._lsp import serve

    if sys.stdin.isatty():
        tell("waiting for an editor on standard input; Ctrl-D ends it")
    return serve()
