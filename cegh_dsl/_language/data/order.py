"""`read` needs the horizon, and the horizon can use params. So params that read files are evaluated after it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .. import syntax
from ..diagnostics import Mistake
from ..structure.outline import Settings
from ..values.evaluation import needed_versions

Definitions = Mapping[str, Sequence[syntax.Expression]]


def split_params(params: Definitions) -> tuple[Definitions, Definitions]:
    """Those that need no file, and those that do, directly or through another."""
    needed = {name: needed_versions(name, versions) for name, versions in params.items()}
    waiting = [name for name, versions in needed.items() if any(map(_reads, versions))]
    users: dict[str, list[str]] = {}
    for name, versions in needed.items() if waiting else ():
        for used in (used for version in versions for used in syntax.names_in(version)):
            users.setdefault(used.text, []).append(name)
    late = set()
    while waiting:
        if (name := waiting.pop()) not in late:
            late.add(name)
            waiting += users.get(name, ())
    return (
        {name: versions for name, versions in params.items() if name not in late},
        {name: versions for name, versions in params.items() if name in late},
    )


def refuse_data_in_horizon(settings: Settings, late: Definitions) -> None:
    for name, setting in settings.items():
        if _reads(setting.value) or any(used.text in late for used in syntax.names_in(setting.value)):
            message = f"`{name}` cannot depend on `read`, because the horizon chooses the rows that are read"
            raise Mistake(message, span=setting.value.span)


def _reads(expression: syntax.Expression) -> bool:
    match expression:
        case syntax.Call(function=function, arguments=arguments):
            return function.text == "read" or any(_reads(argument.value) for argument in arguments)
        case syntax.List(items=parts) | syntax.Chain(operands=parts):
            return any(map(_reads, parts))
        case syntax.Group(inner=part) | syntax.Signed(operand=part):
            return _reads(part)
    return False
