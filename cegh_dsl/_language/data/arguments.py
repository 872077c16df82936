"""The arguments that say where a data file is and how to read it."""

from __future__ import annotations

import zoneinfo
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import tzinfo
from pathlib import Path

from ..._data import zones
from ..._data.errors import DataError, TooLarge
from ..._data.options import Format
from ..._text.wording import did_you_mean, listing
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..source import Span
from ..structure.outline import Settings
from ..values.evaluation import Evaluator
from ..values.quantities import Quantity, Value, negate

FORMAT = ("sheet", "encoding", "separator", "decimal")
_MARKS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "point": "."}


@contextmanager
def reported_at(span: Span, report: Report) -> Iterator[None]:
    """A fault in a file is one mistake, however many columns are read from it."""
    try:
        yield
    except TooLarge as error:
        raise report.fatal(span, error.message, error.hint) from None
    except DataError as error:
        raise Mistake(error.message, error.hint, span, once=error.message) from None


def folder_of(span: Span) -> Path:
    return Path(span.source.name).parent


class Arguments:
    """Each method gives None for an argument that is left out."""

    def __init__(self, settings: Settings, evaluator: Evaluator | None) -> None:
        """Without an evaluator, only what is written out is allowed: tables are read before params have values."""
        self.settings, self._evaluator = settings, evaluator

    def span(self, name: str) -> Span:
        return self.settings[name].value.span

    def format(self) -> Format:
        separator = self.text("separator", ";", words=True)
        separator = separator and _MARKS.get(separator, separator)
        if separator is not None and (len(separator) != 1 or separator.isalnum() or separator == '"'):
            raise Mistake("`separator` is one character", 'write ";", "," or `tab`', self.span("separator"))
        decimal = self.text("decimal", ",", words=True)
        decimal = decimal and _MARKS.get(decimal, decimal)
        if decimal not in (None, ".", ","):
            raise Mistake('`decimal` is "." or ","', span=self.span("decimal"))
        return Format(self.label("sheet"), self._encoding(), separator, decimal)

    def text(self, name: str, example: str, *, words: bool = False) -> str | None:
        if name not in self.settings:
            return None
        value = self.value(self.settings[name].value, words)
        if not isinstance(value, str):
            raise Mistake(f"`{name}` is written in double quotes", f'such as "{example}"', self.span(name))
        return value

    def word(self, name: str, choices: Collection[str]) -> str | None:
        if name not in self.settings:
            return None
        written = self.settings[name].value
        word = written.span.text if written.span.text in choices else str(self.value(written, True))
        if word.lower() not in choices:
            raise Mistake(f"`{name}` cannot be `{written.span.text}`", f"write {listing(choices, 'or')}", written.span)
        return word.lower()

    def label(self, name: str) -> str | int | None:
        """The name of a column or a sheet, or its number."""
        return self._label(name, self.settings[name].value) if name in self.settings else None

    def labels(self, name: str) -> tuple[str | int, ...]:
        return tuple(self._label(name, item) for item in self.items(name))

    def items(self, name: str) -> Sequence[syntax.Expression]:
        """Of a list, or else the one value."""
        if name not in self.settings:
            return ()
        written = self.settings[name].value
        return written.items if isinstance(written, syntax.List) and not written.unit else [written]

    def zone(self) -> tzinfo | None:
        name = self.text("timezone", "Europe/Berlin")
        if name is None:
            return None
        try:
            return zones.fixed_offset(name.strip()) or zoneinfo.ZoneInfo(name.strip())
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            known = {zone.rpartition("/")[2].lower(): zone for zone in sorted(zoneinfo.available_timezones())}
            hint = did_you_mean(known.get(name.lower(), name), known.values())
            hint = hint or 'write a region and a city, such as "Europe/Berlin", or an offset, such as "UTC+1"'
            raise Mistake(f"unknown time zone `{name}`", hint, self.span("timezone")) from None

    def _encoding(self) -> str | None:
        name = self.text("encoding", "cp1252")
        try:
            # Python's escapes and host-name codings are no encodings of files, and some take quadratic time.
            if name is not None and ("a,\\n\n".encode(name).decode(name) != "a,\\n\n" or _is_escape(name)):
                raise LookupError
        except (LookupError, ValueError):
            hint = 'such as "utf-8", "cp1252", "cp1251", "gbk" or "shift_jis"'
            raise Mistake(f"unknown encoding `{name}`", hint, self.span("encoding")) from None
        return name

    def _label(self, name: str, written: syntax.Expression) -> str | int:
        value = self.value(written, False)
        if isinstance(value, str) and value.strip():
            return value.strip()
        number = value.magnitude if isinstance(value, Quantity) and value.plain else None
        if isinstance(number, float) and number.is_integer() and number >= 1:
            return int(number)
        raise Mistake(f"`{name}` is a name in double quotes, or a number counted from 1", span=written.span)

    def value(self, written: syntax.Expression, words: bool = False) -> Value | None:
        if isinstance(written, syntax.Broken):
            raise AlreadyReported
        if isinstance(written, syntax.String):
            return written.value
        if isinstance(written, syntax.Name) and not (self._evaluator and self._evaluator.is_param(written.text)):
            return written.text if words else None
        if self._evaluator:
            return self._evaluator.evaluate(written)
        if isinstance(written, syntax.Signed):
            number = self.value(written.operand)
            return negate(number) if written.negative and isinstance(number, Quantity) else number
        return Quantity(written.value) if isinstance(written, syntax.Number) and not written.unit else None


def _is_escape(encoding: str) -> bool:
    return any(word in encoding.lower() for word in ("escape", "idna", "punycode"))
