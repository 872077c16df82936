"""The data files of one case. Each is read, hashed and parsed once."""

import hashlib
import os
import stat
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from . import limits, paths
from .errors import DataError
from .grid import Grid
from .headings import Spelling
from .options import Format
from .text import TextFile, code_page_with

Kept = dict[Hashable, tuple[Any, dict[str, str]]]
_Result = TypeVar("_Result")
_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


class Library:
    def __init__(self, hashes: dict[str, str], spelling: Spelling, kept: Kept | None = None) -> None:
        """`hashes` gains the SHA-256 of each file that is read. Libraries with one `kept` share their work."""
        self.budget, self.spelling = limits.Budget(), spelling
        self.heeds_implied_units, self.met_implied_unit = True, False
        """Such a unit could as well be a remark, and a case may give the numbers one of its own."""
        self.met_gap = False
        """Whether a series had no value somewhere in the horizon."""
        self._hashes = hashes
        self._kept: Kept = {} if kept is None else kept

    def once(self, key: Hashable, work: Callable[[], _Result]) -> _Result:
        """The result of `work`, or its error, kept for the next caller with the hashes of the files that it read."""
        if key not in self._kept:
            outer, self._hashes = self._hashes, {}
            try:
                self._kept[key] = work(), self._hashes
            except DataError as error:
                self._kept[key] = error, self._hashes
            finally:
                self._hashes = outer
        result, hashes = self._kept[key]
        self._hashes.update(hashes)
        if isinstance(result, DataError):
            raise result.with_traceback(None)
        return result

    def files(self, folder: Path, pattern: str, form: Format, names: Sequence[str] = ()) -> list[list[Grid]]:
        """Each matching file's sheets. `names` are expected in them, which can tell a file's code page."""
        found = self.once((folder, pattern), lambda: paths.matching(folder, pattern, self.budget))
        # Every file is sized before any is parsed, so that too much is refused at once.
        opened = [self._open(path, form, names) for path in found]
        return [self._grids(file, form.sheet) for file in opened]

    def _grids(self, file: Any, sheet: str | int | None) -> list[Grid]:
        return self.once((file, sheet), lambda: file.grids(sheet))

    def _open(self, path: Path, form: Format, names: Sequence[str]) -> object:
        """What a file holds decides how it is read, since exports often have the wrong extension."""
        name = str(path)
        real = os.path.realpath(name.replace("\0", "?"))
        data = self.once(real, lambda: self._read(path))
        if data.startswith(_ZIP):
            from .xlsx import Xlsx

            return self.once((real, Xlsx), lambda: Xlsx(name, data, self.budget, self.spelling))
        if data.startswith(_COMPOUND_FILE):
            from .xls import Xls

            return self.once((real, Xls), lambda: Xls(name, data, self.budget, self.spelling))
        encoding = form.encoding or code_page_with(data, names)
        return self.once(
            (real, encoding, form.separator), lambda: TextFile(name, data, encoding, form.separator, self.budget)
        )

    def _read(self, path: Path) -> bytes:
        self.budget.spend(limits.FILES, 1, str(path))
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                hint = f"for the files in a folder, write a pattern: `{path.name}/*.csv`" if path.is_dir() else None
                raise DataError(f"cannot read `{path}`: it is not an ordinary file", hint)
            self.budget.spend(limits.BYTES, status.st_size, str(path))
            with path.open("rb") as file:
                data = file.read(status.st_size)
        except (OSError, ValueError) as error:
            raise paths.unreadable(path, error) from None
        if not data:
            raise DataError(f"`{path}` is empty")
        self._hashes[str(path)] = hashlib.sha256(data).hexdigest()
        return data
