"""What is raised for a file that cannot be read as it stands."""

from collections.abc import Sequence

_LONGEST_QUOTE = 60


class DataError(Exception):
    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


class TooLarge(DataError):
    """A limit is passed, so no more data should be read."""


def quoted(cell: str | float) -> str:
    text = " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"
    return f"`{text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + '...'}`"


def several(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest
