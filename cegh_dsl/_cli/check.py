"""`cegh-dsl check`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._backends import INSTALL_COMMANDS, SetupError, backend_names, load_backend, solver_names
from .._output.document import diagnostics_document, to_json
from .._output.streams import emit, printable
from .._output.wording import step_length
from .._text.wording import count
from .arguments import add_case_arguments, add_command, add_json_argument, suggestion
from .reporting import Exit, problem, show

if TYPE_CHECKING:
    from .._case import Case, Diagnostic, SolveSettings


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        "check",
        execute,
        "show every error and warning in a case and its variants, without solving",
        "system.cegh",
        "system.cegh --variant winter --json",
    )
    add_case_arguments(parser)
    add_json_argument(parser)


def execute(arguments: Namespace) -> int:
    from .._language.data import keeping_data_files

    if arguments.variant is None:
        with keeping_data_files():
            case, diagnostics = _read_with_variants(arguments)
    else:
        case, diagnostics = _read(arguments, arguments.variant)
    variants = case.variants if case and arguments.variant is None else ()
    errors = sum(diagnostic.severity == "error" for diagnostic in diagnostics)
    show(diagnostics)
    if arguments.json:
        emit(to_json(diagnostics_document(diagnostics)))
    else:
        verdict = count(errors, "error") if errors or case is None else f"ok ({_contents(case, variants)})"
        warnings = len(diagnostics) - errors
        emit(printable(f"{arguments.file}: {verdict}" + (f", {count(warnings, 'warning')}" if warnings else "")))
    return Exit.BAD_INPUT if errors else Exit.OK


def _read(arguments: Namespace, variant: str | None) -> tuple[Case | None, Sequence[Diagnostic]]:
    from .._language import CaseError, load

    try:
        case = load(arguments.file, variant=variant, set=dict(arguments.set))
    except CaseError as error:
        return None, error.diagnostics
    return case, [*case.warnings, *_unknown_tools(case.settings)]


def _unknown_tools(settings: SolveSettings) -> Iterator[Diagnostic]:
    """Only warnings, since a plug-in on another machine may provide them."""
    # Finding the backends reads every installed package's metadata.
    backends = () if settings.backend is None else backend_names()
    for what, name, known in (
        ("backend", settings.backend, backends),
        *(("solver", name, INSTALL_COMMANDS) for name in _unusual_solvers(settings) if not _reaches(settings, name)),
    ):
        if name is not None and name.lower() not in known:
            hint = suggestion(name, known) or f"choose from {', '.join(known)}"
            yield problem(f"the `solve` block names an unknown {what}, `{name}`", hint, "warning")


def _unusual_solvers(settings: SolveSettings) -> list[str]:
    return [name for name in solver_names(settings.solver or "highs") if name not in INSTALL_COMMANDS]


def _reaches(settings: SolveSettings, solver: str) -> bool:
    """It loads the modelling library, which is slow."""
    from .._case import SolveSettings

    try:
        return solver in load_backend(settings.backend or SolveSettings.backend).solvers()
    except (SetupError, OSError):
        return False


def _read_with_variants(arguments: Namespace) -> tuple[Case | None, Sequence[Diagnostic]]:
    from .._language import CaseError, load_variants

    try:
        variants = load_variants(arguments.file, dict(arguments.set))
    except CaseError as error:
        return None, error.diagnostics
    known = [*variants.case.warnings, *_unknown_tools(variants.case.settings)]
    found: dict[Diagnostic, list[str]] = {}
    for variant in variants.case.variants:
        warnings = variants.warnings(variant)
        for diagnostic in _read(arguments, variant)[1] if warnings is None else warnings:
            if diagnostic not in known:
                found.setdefault(diagnostic, []).append(f"`{variant}`")
    return variants.case, [*known, *(_in_variants(diagnostic, names) for diagnostic, names in found.items())]


def _in_variants(diagnostic: Diagnostic, names: Sequence[str]) -> Diagnostic:
    return replace(
        diagnostic,
        message=f"in variant{'s' * (len(names) > 1)} {', '.join(names)}: {diagnostic.message}",
        # A --set that does not suit a variant is no fault of the file, nor of the run that was described.
        severity="warning" if diagnostic.location and diagnostic.location.file == "--set" else diagnostic.severity,
    )


def _contents(case: Case, variants: Sequence[str]) -> str:
    parts = [count(len(case.components), "component")]
    parts.append(f"{count(case.horizon.steps, 'step')} of {step_length(case.horizon.step)}")
    if case.uncertainty:
        parts.append(count(len(case.uncertainty.listed) or case.uncertainty.scenarios, "scenario"))
        if case.uncertainty.extremes:
            parts.append(count(case.uncertainty.extremes, "extreme day"))
        if case.uncertainty.reliability:
            parts.append(f"reliability {100 * case.uncertainty.reliability:g} %")
    if variants:
        parts.append(count(len(variants), "variant"))
    return ", ".join(parts)
