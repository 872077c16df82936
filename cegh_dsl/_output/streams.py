"""Standard output and error, whatever their encoding and whether or not anyone is still reading."""

from __future__ import annotations

import errno
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO


def emit(text: str) -> None:
    """Write a line to standard output. A reader that has left, like `head`, is no error."""
    with reader_may_leave():
        _write(sys.stdout, text)


@contextmanager
def reader_may_leave() -> Iterator[None]:
    """Ignore a write to a closed pipe, which Windows reports as an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise


def tell(text: str) -> None:
    """Write a line to standard error, if that can be done."""
    with suppress(OSError):
        _write(sys.stderr, text)


def printable(text: str) -> str:
    """Names and paths come from users, and their control characters must not reach a terminal."""
    return "".join("?" if unicodedata.category(character)[0] == "C" else character for character in text)


@contextmanager
def standard_output_kept_clean() -> Iterator[None]:
    """Send to standard error whatever is printed meanwhile, also by a solver's C code."""
    try:
        saved = os.dup(1)
    except OSError:
        yield
        return
    try:
        with suppress(OSError):
            os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_streams() -> None:
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        # Or Python would try again at exit, and print a traceback.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
