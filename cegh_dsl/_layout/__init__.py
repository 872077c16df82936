"""The formatter: text -> tokens in nested brackets -> lines, which are parsed again to prove that nothing changed."""

from __future__ import annotations

from .._language import CaseError, limits, syntax
from .._language.diagnostics import Report
from .._language.source import Source
from .._language.syntax.recovery import count_terms, parse_file
from .lines import lay_out
from .meaning import decimal_commas, same_meaning
from .tokens import lines_of

__all__ = ["formatted"]


def formatted(text: str, name: str = "<string>") -> str:
    """The text in the canonical layout, with the line ends that it had. Raises `CaseError` if that cannot be done.

    Only the syntax has to be right, so a file that is a part of a case will do.
    """
    source, report = Source(name, text), Report()
    if count_terms(source.text) > limits.TERMS:
        raise report.fatal(None, f"`{name}` has more than the limit of {limits.TERMS:,} values and lines")
    before = parse_file(source, report)
    for comma in decimal_commas(before):
        message = f"`{comma.text}` may be one number with a decimal comma, which formatting would hide"
        report.error(comma, message, "write a decimal point, or a space after the comma")
    if report.errors:
        raise CaseError(report.diagnostics())
    tidy = "".join(f"{line}\n" for line in lay_out(lines_of(source.text)))
    if tidy != source.text and not _says_the_same(tidy, before):
        message = f"`{name}` is left as it is, because formatting would change its meaning"
        raise report.fatal(None, message, "this is a fault in cegh-dsl; please report it")
    return tidy.replace("\n", "\r\n") if text.partition("\n")[0].endswith("\r") and "\n" in text else tidy


def _says_the_same(text: str, before: syntax.File) -> bool:
    report = Report()
    try:
        after = parse_file(Source(before.source.name, text), report)
    except CaseError:
        return False
    return not report.errors and same_meaning(before, after)
