"""Write a file whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def write_atomically(contents: Mapping[Path, bytes]) -> None:
    """Nothing is replaced until all is written, so a full disk leaves the old files as they were."""
    with ExitStack() as stack:
        staged = {path: stack.enter_context(_staged(path, content, 0o666)) for path, content in contents.items()}
        for path, temporary in staged.items():
            temporary.replace(path)


def rewrite(path: Path, content: bytes) -> None:
    """For a user's own file. A link stays a link, and the file keeps its mode, and its owner where that is allowed."""
    path = path.resolve()
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only")
    with _staged(path, content, 0o600) as temporary:
        with suppress(OSError, AttributeError):  # Windows has no chown.
            os.chown(temporary, path.stat().st_uid, path.stat().st_gid)
        shutil.copymode(path, temporary)
        temporary.replace(path)


@contextmanager
def _staged(path: Path, content: bytes, mode: int) -> Iterator[Path]:
    """A hidden file beside `path`, which is removed unless it has been moved."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield temporary
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()
