"""What the search is doing just now, in words for the terminal. It never bears on a result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

# Of all threads, the latest last. Appending and removing need no lock.
_under_way: list[str] = []


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Also a decorator."""
    _under_way.append(what)
    try:
        yield
    finally:
        _under_way.remove(what)


def current_activity() -> str:
    return (["solving", *_under_way])[-1]
