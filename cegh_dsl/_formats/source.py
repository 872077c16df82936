"""A file to import, and errors that point into it."""

from __future__ import annotations

import os
import re
from pathlib import Path

from .._case import Diagnostic, Location
from .._language import CaseError, limits
from .._text.decoding import decode
from .ledger import Ledger

MOST_BYTES = 200_000_000
MOST_LINES = 1_000_000
MOST_ROWS = limits.COMPONENTS
"""Of all the tables that are read, since each row becomes a component."""
SEVERAL_NETWORKS = (
    "these files describe more than one network",
    "import each with its own --prefix, and `include` the results in one case",
)
_LONGEST_QUOTED = 300
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_TO_JSON = "load it in pandapower or pandapipes, and save it with `to_json`"
_BINARY_HINTS = {
    ".mat": "in MATPOWER, write a .mat case out as text with `savecase('name.m', mpc)`",
    ".p": _TO_JSON,
    ".nc": "load it in PyPSA, and save it with `export_to_csv_folder`, or as netCDF 4",
    ".xlsx": f"{_TO_JSON}; or in PyPSA, and save it with `export_to_netcdf`",
    ".zip": "unpack it, and name the files in it",
}


def refusal(message: str, hint: str | None = None) -> CaseError:
    return CaseError([Diagnostic("error", message, hint=hint)])


class Source:
    """A text file, an HDF5 file, or a folder. Only the first has `text` and `lines`."""

    def __init__(self, path: Path, ledger: Ledger | None = None) -> None:
        self.path, self.ledger = path, ledger or Ledger()
        self.text, self.lines = "", [""]
        self.hdf5 = b""
        self.members: list[Source] = []
        """The files of a folder that have been opened."""
        self.is_folder = ledger is None and os.path.isfile(path / "buses.csv")
        if not self.is_folder:
            self._read()

    def member(self, path: Path) -> Source:
        if not path.is_file():
            raise refusal(f"`{path}` is not an ordinary file")
        self.members.append(Source(path, self.ledger))
        self.check_count(sum(len(member.text) for member in self.members), "characters", MOST_BYTES)
        return self.members[-1]

    def _read(self) -> None:
        path = self.path
        try:
            with path.open("rb") as file:
                data = file.read(MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            hint = "name a file, or a PyPSA folder, which has a buses.csv" if os.path.isdir(path) else None
            raise refusal(f"cannot read `{path}`: {str(getattr(error, 'strerror', error)).lower()}", hint) from None
        if len(data) > MOST_BYTES:
            raise refusal(f"`{path}` is larger than the limit of {MOST_BYTES // 10**6} MB")
        if data.startswith(_HDF5_MARK):
            self.hdf5 = data
            return
        try:
            # A wrong guess at a code page can only change comments.
            text, _ = decode(data)
        except UnicodeError:
            raise refusal(f"`{path}` is not a text file", _BINARY_HINTS.get(path.suffix.lower())) from None
        if max(text.count("\n"), text.count("\r")) > MOST_LINES:
            raise refusal(f"`{path}` has more than the limit of {MOST_LINES:,} lines")
        self.text = re.sub("\r\r?\n|\r", "\n", text.removeprefix("\ufeff").removesuffix("\x1a"))
        if not self.text.strip():
            raise refusal(f"`{path}` is empty")
        self.lines = self.text.split("\n")

    def quoted(self, line: int) -> str:
        """A whole file can be on one line."""
        return self.lines[line - 1][:_LONGEST_QUOTED]

    def location(self, line: int) -> Location:
        text = self.quoted(line)
        return Location(str(self.path), line, len(text) - len(text.lstrip()) + 1, max(len(text.strip()), 1))

    def error(self, line: int | None, message: str, hint: str) -> CaseError:
        if line is None or not self.text:
            return refusal(f"{self.path}: {message}", hint)
        return CaseError([Diagnostic("error", message, self.location(line), hint, self.quoted(line))])

    def check_count(self, count: int, what: str, most: int = MOST_ROWS) -> None:
        if count > most:
            raise self.error(None, f"there are more than the limit of {most:,} {what}", "import a part of the network")
