"""From other tools' files to the text of a case that is known to load."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from .._case import Diagnostic
from .._language import CaseError, load, loads
from .controls import chosen_controls
from .detection import MOST_FILES, detect
from .draft import Draft, Options
from .source import SEVERAL_NETWORKS, Source, refusal
from .writer import Line, Writer


@dataclass(frozen=True)
class Imported:
    format: str
    text: str
    counts: Mapping[str, int]
    """Of components, by kind."""
    notes: tuple[str, ...]
    """What was approximated or left out."""
    files: Mapping[str, str]
    """By name, the CSV files that belong beside the case."""


def import_files(
    paths: Sequence[Path],
    prefix: str = "",
    currency: str | None = None,
    problem: str | None = None,
    stem: str = "case",
    controls: str | None = None,
) -> Imported:
    """Raises `CaseError` for files that cannot be imported. The names of the CSV files begin with `stem`."""
    _check_options(prefix, currency)
    if len(paths) > MOST_FILES:
        if any(path.name == "buses.csv" for path in paths):
            raise refusal("these are the tables of a PyPSA network", "name their folder instead")
        raise refusal(*SEVERAL_NETWORKS)
    sources = [Source(path) for path in paths]
    detected = detect(sources)
    if problem and not detected.has_problems:
        raise refusal(f"--problem is for pandapower, and this is {detected.name}", "leave it out")
    options = Options(bool(prefix), problem, chosen_controls(controls))
    if options.controls and not detected.has_controls:
        raise refusal(f"--controls is for MATPOWER and pandapower, and this is {detected.name}", "leave it out")
    try:
        draft = detected.convert(sources, options)
        draft.notes.unread([name for source in sources for name in source.ledger.unread()])
        sources[0].check_count(len(draft.entries), "components")
        draft = _with_currency(draft.prefixed(prefix), currency, bool(prefix))
        writer = Writer(draft, re.sub(r"[^\w.-]", "_", stem))
        blocks, body = writer.blocks(), list(writer.body())
        files = writer.files()
    except ArithmeticError:
        raise sources[0].error(
            None, "its numbers are too large or too small to work with", "check their units"
        ) from None
    settings: list[Line] = [(text, None) for block in blocks for text in ("", *block)]
    if prefix and blocks:
        needed = " and ".join(f"`{' '.join(map(str.strip, block))}`" for block in blocks)
        draft.notes.warning(f"the case that includes this one must state {needed}")
    heading = writer.heading(f"Imported from {', '.join(path.name or str(path) for path in paths)} ({detected.name}).")
    _check([*heading, *settings, *body], files, sources)
    text = _text([*heading, *([] if prefix else settings), *body])
    return Imported(detected.name, text, Counter(entry.kind for entry in draft.entries), draft.notes.lines(), files)


def _text(lines: Sequence[Line]) -> str:
    return "".join(f"{line}\n" for line, _ in lines)


def _check(lines: Sequence[Line], files: Mapping[str, str], sources: Sequence[Source]) -> None:
    try:
        if not files:
            loads(_text(lines))
            return
        with TemporaryDirectory() as folder:
            for name, text in {"case.cegh": _text(lines), **files}.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            load(Path(folder, "case.cegh"))
    except CaseError as error:
        errors = (found for found in error.diagnostics if found.severity == "error")
        raise CaseError(_at_origin(found, lines, sources) for found in errors) from None
    except OSError as error:
        raise refusal(f"cannot check the series in a temporary folder: {error.strerror}", "is the disk full?") from None


def _check_options(prefix: str, currency: str | None) -> None:
    if prefix and not re.fullmatch(r"[^\W\d]\w{0,99}", prefix):
        raise refusal(f"the prefix `{prefix}` cannot begin a name", "use a letter, then letters, digits or _: `north_`")
    if currency is not None and not _is_currency(currency):
        raise refusal(f"`{currency}` is not a currency", "give its ISO code, such as EUR or USD")


def _is_currency(code: str) -> bool:
    try:
        return code.isalpha() and loads(f"bus b\ngrid g at b {{ price = 1 {code}/MWh }}").currency == code
    except CaseError:
        return False


def _with_currency(draft: Draft, currency: str | None, to_include: bool) -> Draft:
    if not draft.has_costs() or currency == draft.currency:
        return draft
    if currency:
        draft.notes.remark(f"costs are labelled {currency} in place of {draft.currency}, with no exchange rate")
        return draft.in_currency(currency)
    if to_include:
        draft.notes.remark(f"costs are in {draft.currency}; a case has one currency, and --currency sets the label")
    return draft


def _at_origin(diagnostic: Diagnostic, lines: Sequence[Line], sources: Sequence[Source]) -> Diagnostic:
    """The language's rules are not repeated by each importer. Point its complaint at the line that caused it."""
    place = diagnostic.location
    entry = lines[place.line - 1][1] if place and not place.file.endswith(".csv") and place.line <= len(lines) else None
    if entry is None:
        message = f"{sources[0].path}: once imported, {diagnostic.message}"
        return replace(diagnostic, message=message, location=None, source_line=None)
    files = (file for source in sources for file in (source, *source.members))
    source = next(file for file in files if str(file.path) == entry.origin.file)
    message = f"once imported as `{entry.name}`, {diagnostic.message}"
    if not source.text:
        return replace(diagnostic, message=f"{source.path}: {message}", location=None, source_line=None)
    return replace(diagnostic, message=message, location=entry.origin, source_line=source.quoted(entry.origin.line))
