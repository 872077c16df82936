"""The arguments of calls such as `normal(...)` and `hausdorff(...)`."""

from collections.abc import Sequence

from ..._text.wording import suggest
from .. import syntax
from ..diagnostics import AlreadyReported, Mistake, Report
from ..structure.outline import Rank, Setting, Settings


def named_arguments(call: syntax.Call, known: Sequence[str], report: Report, unnamed: str | None = None) -> Settings:
    """`unnamed` is the argument that may come first without its name."""
    function = call.function.text
    settings: Settings = {}
    for position, argument in enumerate(call.arguments):
        with report:
            name = argument.name.text if argument.name else unnamed if position == 0 else None
            key = argument.name.span if argument.name else argument.span
            if not known:
                raise Mistake(f"`{function}` takes no arguments", span=argument.span)
            if name is None:
                raise Mistake("this argument needs its name", suggest("", known), key)
            if name not in known:
                raise Mistake(f"`{function}` has no argument `{name}`", suggest(name, known), key)
            if name in settings:
                raise Mistake(f"`{name}` is given twice", span=key)
            settings[name] = Setting(key, argument.value, Rank.OWN)
    if len(settings) < len(call.arguments):
        raise AlreadyReported
    return settings
