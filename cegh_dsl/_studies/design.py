"""Which runs a study has: every combination of its variants, swept values, backends and solvers."""

from __future__ import annotations

import itertools
import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._backends import backend_names
from .._case import Case, Diagnostic, SolveSettings
from .._language import CaseError, load
from .._language.after import starting_after
from .._result import Result
from .._text.wording import suggest

BASE = "base"
"""In a list of variants, the case as it stands."""
DEFAULT_SOLVER = "default"
MOST_RUNS = 1_000

Sweep = tuple[str, Sequence[str]]
"""A name as for `--set`, and its values."""


class StudyError(Exception):
    """The study cannot be carried out as asked."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.hint = hint


@dataclass(frozen=True, kw_only=True)
class Design:
    file: str
    variant: str | None = None
    set: Mapping[str, str] = field(default_factory=dict)
    after: Result | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What replaces the case's `solve` block in every run."""
    relaxed: bool = False
    variants: Sequence[str] = ()
    sweeps: Sequence[Sweep] = ()
    backends: Sequence[str] = ()
    solvers: Sequence[str] = ()
    load: Callable[..., Case] = load
    """A back-test reads its first period in place of the case's own horizon."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    label: str
    variant: str | None
    swept: Mapping[str, str]
    settings: SolveSettings
    relaxed: bool
    follows: bool = False
    """Whether its initial state comes from an earlier result, and so is not in its files."""
    case: Case | None
    errors: Sequence[Diagnostic] = ()
    """Why there is no case."""


def runs_of(design: Design) -> list[Run]:
    """A run whose input is bad is among them, with its errors. Raises `CaseError` if every one is."""
    _check_sweeps(design)
    _check_backends(design)
    variants = _variants(design)
    sizes = [len(variants), len(design.backends), len(design.solvers), *(len(values) for _, values in design.sweeps)]
    if (total := math.prod(size or 1 for size in sizes)) > MOST_RUNS:
        raise StudyError(f"that makes {total:,} runs, and the limit is {MOST_RUNS:,}", "split the study")
    runs = [
        run
        for variant in variants
        for swept in _combinations(design.sweeps)
        for run in _runs_of_one_case(design, variant, swept)
    ]
    if all(run.case is None for run in runs):
        raise CaseError(dict.fromkeys(error for run in runs for error in run.errors))
    return runs


def _runs_of_one_case(design: Design, variant: str | None, swept: dict[str, str]) -> Iterator[Run]:
    case, errors = _read(design, variant, swept)
    usual = replace(case.settings if case else SolveSettings(), **design.settings)
    named = [variant or BASE] if design.variants else []
    named += [f"{name}={value}" for name, value in swept.items()]
    for backend, solver in itertools.product(design.backends or [""], design.solvers or [""]):
        chosen = None if solver == DEFAULT_SOLVER else solver or usual.solver
        yield Run(
            label=", ".join(filter(None, [*named, backend, solver])) or variant or BASE,
            variant=variant,
            swept=swept,
            settings=replace(usual, backend=backend or usual.backend, solver=chosen),
            relaxed=design.relaxed,
            follows=design.after is not None,
            case=case,
            errors=errors,
        )


def _read(design: Design, variant: str | None, swept: Mapping[str, str]) -> tuple[Case | None, Sequence[Diagnostic]]:
    try:
        case = design.load(design.file, variant=variant, set={**design.set, **swept})
        return case if design.after is None else starting_after(case, design.after), ()
    except CaseError as error:
        return None, error.diagnostics


def _combinations(sweeps: Sequence[Sweep]) -> Iterator[dict[str, str]]:
    for values in itertools.product(*(values for _, values in sweeps)):
        yield {name: value for (name, _), value in zip(sweeps, values, strict=True)}


def _check_sweeps(design: Design) -> None:
    fixed = {*design.set, *(f"solve.{name}" for name in design.settings)}
    fixed |= {name for name, given in (("solve.backend", design.backends), ("solve.solver", design.solvers)) if given}
    for name, _ in design.sweeps:
        if name in fixed:
            raise StudyError(f"`{name}` is swept, and another option sets it too", "keep one of them")
        fixed.add(name)


def _check_backends(design: Design) -> None:
    installed = backend_names()
    for name in filter(None, [*design.backends, design.settings.get("backend")]):
        if name not in installed and name.lower() not in installed:
            raise StudyError(f"unknown backend `{name}`", suggest(name, installed))


def _variants(design: Design) -> list[str | None]:
    if not design.variants:
        return [design.variant]
    base = design.load(design.file, set=design.set if design.load is not load else {})
    known: dict[str, str | None] = {BASE: None} | {name: name for name in base.variants}
    if list(design.variants) == ["all"] and "all" not in base.variants:
        # A variant that changes nothing in a back-test's first period may do so in a later one.
        idle = design.load is load and any(_changes_nothing(design.file, name, base) for name in base.variants)
        repeated = BASE in base.variants or idle
        return [*([] if repeated else [None]), *base.variants]
    for name in design.variants:
        if name not in known:
            raise StudyError(f"unknown variant `{name}`", suggest(name, known))
    return [known[name] for name in design.variants]


def _changes_nothing(file: str, variant: str, base: Case) -> bool:
    """Equal pickles prove it. Were equal cases to pickle differently, the table would only have a row too many."""
    case, _ = _read(Design(file=file), variant, {})
    if case is None:
        return False
    return pickle.dumps(replace(case, variant=None, read_seconds=base.read_seconds)) == pickle.dumps(base)
