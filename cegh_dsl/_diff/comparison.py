"""Reading the two sides, with their variants, wherever their includes are."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .._case import Case, Diagnostic
from .._language import CaseError
from .._language.diagnostics import Report
from .._text.decoding import decode
from .._workspace import Workspace, in_variant, real
from .cases import case_differences
from .difference import Difference, in_order
from .results import command_of, looks_like_json, read_result, result_differences

_LARGEST = 1_000_000_000
"""In bytes. A result can be far larger than a case."""


@dataclass
class Outcome:
    differences: list[Difference] = field(default_factory=list)
    errors: list[Diagnostic] = field(default_factory=list)
    """With any, something could not be compared."""


class _Side(NamedTuple):
    path: Path
    workspace: Workspace
    label: str = ""


def compare_files(old: Path, new: Path, *, variants: bool, tolerance: float) -> Outcome:
    contents = _read(old), _read(new)
    if results := _of_results(contents, (str(old), str(new)), tolerance):
        return results
    # What has been read is held, since a pipe cannot be read twice.
    sides = [_Side(path, Workspace({real(path): data})) for path, data in zip((old, new), contents, strict=True)]
    return _of_cases(sides[0], sides[1], variants)


def compare_versions(old: Path, new: Path, place: Path, *, variants: bool, tolerance: float) -> Outcome:
    """Of the file at `place`: on its own if it is a whole case, and as a part of each case that includes it."""
    if os.devnull in (str(old), str(new)):
        return Outcome([Difference("file", None, "added" if str(old) == os.devnull else "removed")])
    contents = _read(old), _read(new)
    if results := _of_results(contents, (f"{place} (old)", f"{place} (new)"), tolerance):
        return results
    before, after = (Workspace({real(place): data}) for data in contents)

    def of_case(path: Path) -> Outcome:
        return _of_cases(_Side(path, before, "old version"), _Side(path, after, "new version"), variants)

    outers = [Path(os.path.relpath(each)) for each in after.including(place, _repository(place))]
    whole = not outers or all(_load(_Side(place, each), None, Outcome()) for each in (before, after))
    outcome = of_case(place) if whole else Outcome()
    for outer in outers:
        found = of_case(outer)
        unseen = _beyond(outcome.differences, found.differences)
        outcome.differences += [each.inside(f"in {outer}") if whole or outers[1:] else each for each in unseen]
        outcome.errors += [each for each in found.errors if each not in outcome.errors]
    return outcome


def _read(path: Path) -> bytes:
    try:
        if path.is_char_device():
            raise OSError("it is not an ordinary file")
        with path.open("rb") as file:
            blocks = iter(lambda: file.read(2**20), b"")
            data = b"".join(block for block, _ in zip(blocks, range(_LARGEST // 2**20 + 1), strict=False))
    except OSError as error:
        hint = f"did you mean `{path / 'result.json'}`?" if os.path.isfile(path / "result.json") else None
        raise Report().fatal(None, f"cannot read `{path}`: {(error.strerror or str(error)).lower()}", hint) from None
    if len(data) > _LARGEST:
        raise Report().fatal(None, f"`{path}` is larger than the limit of {_LARGEST // 10**6:,} MB")
    return data


def _repository(path: Path) -> Path | None:
    return next((folder for folder in real(path).parents if (folder / ".git").exists()), None)


def _of_results(contents: tuple[bytes, bytes], names: tuple[str, str], tolerance: float) -> Outcome | None:
    """None if neither is a result."""
    texts = [_text(data) for data in contents]
    are_json = [looks_like_json(text) or name.endswith(".json") for text, name in zip(texts, names, strict=True)]
    if not any(are_json):
        return None
    documents = [read_result(*each) for *each, is_json in zip(texts, names, are_json, strict=True) if is_json]
    if len(documents) < 2:
        message = f"`{names[are_json[1]]}` is a result, and `{names[are_json[0]]}` is not"
        raise Report().fatal(None, message, "compare two cases, or two results")
    old, new = documents
    if command_of(old) != command_of(new):
        message = f"`{names[0]}` is a result of `{command_of(old)}`, and `{names[1]}` of `{command_of(new)}`"
        raise Report().fatal(None, message, "compare results of the same command")
    try:
        return Outcome(result_differences(old, new, tolerance))
    except RecursionError:
        raise Report().fatal(None, "these files are nested too deeply to be results of cegh-dsl") from None


def _text(data: bytes) -> str:
    try:
        return decode(data)[0].removeprefix("\ufeff")
    except UnicodeError:
        return ""  # The language says what is wrong with it.


def _of_cases(old: _Side, new: _Side, variants: bool) -> Outcome:
    outcome = Outcome()
    before, after = _load(old, None, outcome), _load(new, None, outcome)
    if before is None or after is None:
        return outcome
    common = case_differences(before, after)
    outcome.differences += common
    for name in in_order([*before.variants, *after.variants]) if variants else ():
        place = f"variant {name}"
        if name not in after.variants:
            outcome.differences.append(Difference(place, None, "removed"))
            continue
        if name in before.variants:
            start, known = _load(old, name, outcome), common
        else:
            outcome.differences.append(Difference(place, None, "added"))
            start, known = after, []
        end = _load(new, name, outcome)
        if start and end:
            outcome.differences += [each.inside(place) for each in _beyond(known, case_differences(start, end))]
    return outcome


def _beyond(known: Iterable[Difference], found: Iterable[Difference]) -> list[Difference]:
    seen = set(known)
    return [each for each in found if each not in seen]


def _load(side: _Side, variant: str | None, outcome: Outcome) -> Case | None:
    try:
        return side.workspace.load(side.path, variant)
    except CaseError as error:
        for each in error.diagnostics:
            each = in_variant(variant, each) if variant else each
            each = replace(each, message=f"{side.label}: {each.message}") if side.label else each
            if each.severity == "error" and each not in outcome.errors:
                outcome.errors.append(each)
        return None
