"""JSON as plain values, in which every number is a float."""

from __future__ import annotations

import json
from collections import Counter
from typing import Any

from .records import shown
from .source import Source

_MOST_VALUES = 20_000_000
_MOST_BRACKETS = 2_000_000


def check_size(source: Source) -> None:
    source.check_count(source.text.count(","), "values", _MOST_VALUES)
    source.check_count(sum(map(source.text.count, "[{")), "lists and objects", _MOST_BRACKETS)


def parse_object(source: Source, text: str, what: str | None) -> dict[str, Any]:
    """`what` names JSON that is within a string of the file. Anything but an object gives an empty one."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise source.error(None, f"{shown(key)} appears twice in one object", "keep one, or rename one")
        return found

    try:
        value = json.loads(text, parse_int=float, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        message = f"{what or 'this'} is not valid JSON: {error.msg.lower().removesuffix(' at')}"
        raise source.error(None if what else error.lineno, message, "is the file cut short?") from None
    except RecursionError:
        raise source.error(None, "brackets are nested too deeply", "is the file damaged?") from None
    return value if isinstance(value, dict) else {}
