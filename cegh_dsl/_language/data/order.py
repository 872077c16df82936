"""`read` and the calendar need the horizon, which can use params. So params with either are evaluated after it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .. import syntax
from ..diagnostics import Mistake
from ..structure.outline import Settings
from ..values.evaluation import needed_versions

Definitions = Mapping[str, Sequence[syntax.Expression]]


def split_params(params: Definitions) -> tuple[Definitions, Definitions]:
    """Those that do not need the horizon, and those that do, directly or through another."""
    needed = {name: needed_versions(name, versions) for name, versions in params.items()}
    waiting = [name for name, versions in needed.items() if any(map(_needs_horizon, versions))]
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
        if _needs_horizon(setting.value) or any(used.text in late for used in syntax.names_in(setting.value)):
            message = f"`{name}` cannot depend on `read`, `clock` or `during`, because the horizon chooses their values"
            raise Mistake(message, span=setting.value.span)


def _needs_horizon(expression: syntax.Expression) -> bool:
    match expression:
        case syntax.Call(function=syntax.Name(text="read" | "during")) | syntax.Member(owner=syntax.Name(text="clock")):
            return True
    return any(map(_needs_horizon, syntax.parts_of(expression)))
