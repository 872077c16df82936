"""Cases among the files around them, some of which differ from what is on disk: unsaved buffers and old versions."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ._case import Case, Diagnostic
from ._language import limits
from ._language.diagnostics import Mistake, Report
from ._language.elaboration.case import elaborate
from ._language.elaboration.variants import Variants
from ._language.source import Source
from ._language.structure.files import Files
from ._text.decoding import decode

_INCLUDE = re.compile(r'^[^\S\n]*include[^\S\n]*"([^"\n\0]*)"', re.MULTILINE)
_MOST_SEARCHED = 20_000
"""Files and folders looked at to find who includes a file."""
_NOT_SEARCHED = ("node_modules", "site-packages", "__pycache__")


def real(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def in_variant(variant: str, diagnostic: Diagnostic) -> Diagnostic:
    return replace(diagnostic, message=f"in variant `{variant}`: {diagnostic.message}")


@dataclass(frozen=True)
class Workspace:
    held: Mapping[Path, bytes] = field(default_factory=dict)
    """Contents that stand in for those on disk, by real path."""

    def files(self, path: Path, report: Report) -> Files:
        files = Files(report, self.held)
        try:
            files.read(path)
        except Mistake as mistake:
            raise report.fatal(None, mistake.message, mistake.hint) from None
        return files

    def load(self, path: Path, variant: str | None = None) -> Case:
        began, report = time.perf_counter(), Report()
        files = self.files(path, report)
        return elaborate(path.stem, files, variant, {}, report, began)

    def variants(self, path: Path) -> Variants:
        report = Report()
        return Variants(path.stem, self.files(path, report), {}, report)

    def including(self, path: Path, top: Path | None = None) -> list[Path]:
        """The outermost files that include this one, directly or not, the nearest first.

        They are sought in its folder and those above it; and, if it is inside `top`, everywhere in there.
        """
        path = real(path)
        included_by: dict[Path, list[Path]] = {}
        for candidate in dict.fromkeys([*_near(path, top and real(top)), *self.held]):
            for included in self._includes(candidate):
                included_by.setdefault(included, []).append(candidate)
        reached = [path]
        for each in reached:
            reached += [other for other in included_by.get(each, ()) if other not in reached]
        return [each for each in reached[1:] if each not in included_by]

    def _includes(self, path: Path) -> tuple[Path, ...]:
        if path in self.held:
            return _includes_in(self.held[path], path.parent)
        with suppress(OSError):
            status = path.stat()
            return _includes_on_disk(path, status.st_mtime_ns, status.st_size) if path.is_file() else ()
        return ()


@lru_cache(maxsize=4096)
def _includes_on_disk(path: Path, _modified: int, _size: int) -> tuple[Path, ...]:
    with path.open("rb") as file:
        return _includes_in(file.read(limits.BYTES), path.parent)


def _includes_in(data: bytes, folder: Path) -> tuple[Path, ...]:
    with suppress(UnicodeError):
        written = _INCLUDE.findall(Source("", decode(data)[0]).text)
        return tuple(real(folder / each.replace("\\", "/")) for each in written)
    return ()


def _near(path: Path, top: Path | None) -> Iterator[Path]:
    inside = top is not None and path.is_relative_to(top)
    above = [folder for folder in path.parents if folder.is_relative_to(top)] if top and inside else path.parents[:2]
    for folder in above:
        with suppress(OSError):
            yield from map(real, sorted(folder.glob("*.cegh")))
    searched = 0
    for name, folders, files in os.walk(top) if top and inside else ():
        folders[:] = sorted(each for each in folders if not each.startswith(".") and each not in _NOT_SEARCHED)
        yield from (real(Path(name, each)) for each in sorted(files) if each.endswith(".cegh"))
        searched += 1 + len(files)
        if searched > _MOST_SEARCHED:
            return
