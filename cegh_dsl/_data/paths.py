"""Finds the files that a path or a pattern names."""

import os
import re
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path

from .._text.wording import cannot_read, close_match
from . import limits
from .errors import DataError

_WILD = re.compile(r"[*?[]")
# Hidden files, and the locks that a spreadsheet keeps beside an open workbook.
_NEVER_MATCHED = (".", "~$")


def matching(folder: Path, written: str, budget: limits.Budget) -> list[Path]:
    """In natural order, so that `2.csv` comes before `10.csv`. A file of that very name is never a pattern."""
    pattern = Path(written.replace("\\", "/"))
    whole = folder / pattern
    if os.path.lexists(whole) or not _WILD.search(written):
        return [whole]
    if "**" in written:
        raise DataError("a pattern cannot have `**`", "write `*/` for each level of folders")
    found = [folder]
    for part in pattern.parts:
        if _WILD.search(part):
            found = [path for parent in found for path in _inside(parent, part, str(whole), budget)]
        else:
            budget.spend(limits.SEARCHED, len(found), str(whole))
            found = [parent / part for parent in found]
    files = [path for path in found if os.path.isfile(path)]
    if not files:
        raise DataError(f"no file matches `{whole}`", "a path is relative to the file that names it")
    return sorted(files, key=lambda path: [part.zfill(20) for part in re.split(r"([0-9]+)", str(path))])


def unreadable(path: Path, error: Exception) -> DataError:
    hint = None
    if isinstance(error, FileNotFoundError):
        similar = close_match(path.name, _names(path.parent, 1000), 0.75)
        hint = similar or "a path is relative to the file that names it"
    return DataError(cannot_read(path, error), hint)


def _inside(folder: Path, pattern: str, whole: str, budget: limits.Budget) -> list[Path]:
    """Letter case is ignored, so that a case finds the same files on every system."""
    names = _names(folder, limits.SEARCHED.most)
    budget.spend(limits.SEARCHED, len(names) + 1, whole)
    pattern = pattern.lower()
    return [
        folder / name for name in names if fnmatchcase(name.lower(), pattern) and not name.startswith(_NEVER_MATCHED)
    ]


def _names(folder: Path, most: int) -> list[str]:
    try:
        with os.scandir(folder) as entries:
            return [entry.name for entry in islice(entries, most)]
    except (OSError, ValueError):
        return []
