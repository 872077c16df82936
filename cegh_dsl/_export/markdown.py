"""A case as a document: the equations that it uses, the user's own statements, the symbols and the data."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .._case import Case, Scenario, Variable, attributes_of
from .._language import syntax
from .._language.diagnostics import Report
from .._language.structure.files import Files
from .._language.structure.overrides import apply_overrides
from .._language.structure.statements import outline_of
from .._language.values.evaluation import needed_versions
from .._output.wording import step_length
from .._text.wording import count
from .._uncertainty import ambiguity_set, scenarios_of
from .data import code, data_blocks, table, unit_of
from .equations import Equation, cost_terms, sections

_ATTRIBUTE = re.compile(r"@([a-z_]+)")
_MOST_NAMES = 12

_NOTATION = r"""The steps are $t = 1, \dots, T$, each $\Delta$ hours long. Decisions are in italics: $p$ is
electric power in MW, $q$ reactive power in Mvar, and $y$ a unit's main quantity.
$u$ is 1 while a device is on, and always 1 for one without `commit`.
Data are upright and may change with the step: $\mathsf{p}_{\mathsf{max}}$ is the attribute `p_max`. A limit
that is not set is absent. Each equation holds in every step, for each component that it names."""

_SETS = {
    "empirical": r"\rho = \hat\rho",
    "worst_case": r"0 \le \rho_s \le 1",
    "l1": r"\sum_s |\rho_s - \hat\rho_s| \le {total:.6g}",
    "linf": r"\max_s |\rho_s - \hat\rho_s| \le {each:.6g}",
    "l1_linf": r"\sum_s |\rho_s - \hat\rho_s| \le {total:.6g}, \quad \max_s |\rho_s - \hat\rho_s| \le {each:.6g}",
    "cvar": r"\rho_s \le \hat\rho_s / (1 - {level:.6g})",
    "kl": r"\sum_s \rho_s \ln(\rho_s / \hat\rho_s) \le {radius:.6g}",
    "wasserstein": r"\text{{Wasserstein distance}}(\rho, \hat\rho) \le {radius:.6g}",
    "hausdorff": r"\text{{Hausdorff distance between the values}}(\rho, \hat\rho) \le {radius:.6g}",
}


def markdown(case: Case, source: Path) -> str:
    """`source` is the case's file, which has the user's statements as they were written."""
    scenarios = scenarios_of(case)
    symbols: dict[tuple[str, str], dict[str, None]] = {}

    def stated(equations: Iterable[Equation]) -> Iterator[str]:
        for equation in equations:
            if holders := [each for each in case.of(equation.kind) if equation.applies(each)]:
                yield f"{equation.title}. For {_listed([each.name for each in holders])}:"
                yield _display(equation.formula)
                for name in _ATTRIBUTE.findall(equation.formula):
                    for kind in dict.fromkeys([*map(type, holders), type(case.power)]):
                        if attribute := attributes_of(kind).get(name):
                            symbols.setdefault((name, unit_of(attribute, case)), {})[attribute.help] = None

    blocks = [f"# The model of {code(case.name)}", _introduction(case), _NOTATION, "## Objective"]
    blocks += [*_objective(case, scenarios), *stated(cost_terms(case))]
    for title, equations in sections(case).items():
        if found := list(stated(equations)):
            blocks += [f"## {title}", *found]
    if case.constraints or case.costs or case.of(Variable):
        blocks += ["## The case's own variables, constraints and costs", *_algebra(case, source)]
    rows = [
        [f"${_symbol(name)}$", code(name), unit, "; ".join(helps)] for (name, unit), helps in sorted(symbols.items())
    ]
    blocks += ["## Symbols", table(["Symbol", "Attribute", "Unit", "Meaning"], rows)]
    blocks += [
        "## Data",
        "An attribute without a column is unset, 0 or false; `available` is then 1.",
        *data_blocks(case, scenarios),
    ]
    return "\n\n".join(blocks) + "\n"


def _introduction(case: Case) -> str:
    horizon = case.horizon
    start = f" from {horizon.start.isoformat(' ', 'minutes')}" if horizon.start else ""
    facts = [f"The horizon is {count(horizon.steps, 'step')} of {step_length(horizon.step)}{start}."]
    facts += [f"Costs are in {case.currency}."] if case.currency else []
    facts += [f"The variant is {code(case.variant)}."] if case.variant else []
    facts += [f"{code(name)} is set to {code(value)}." for name, value in case.overrides.items()]
    return " ".join(facts)


def _objective(case: Case, scenarios: Sequence[Scenario]) -> Iterator[str]:
    own = ", and the case's own costs" if case.costs else ""
    if case.uncertainty is None:
        yield f"Minimise the sum of these terms over all steps{own}."
        return
    stated, ambiguity = case.uncertainty.ambiguity, ambiguity_set(case, scenarios)
    yield (
        f"The outcomes $s$ are the forecast, $s = 0$, and {count(len(scenarios), 'scenario')} with probabilities "
        r"$\hat\rho$. Every equation holds in every outcome. The day-ahead decisions $x$ are the same in all: "
        "commitment, a store's `firm_direction`, and what is `firm` or integer. They cost $C(x)$, "
        "and the cheapest dispatch of an outcome under them costs $D_s(x)$."
    )
    forecast = " + D_0(x)" if case.uncertainty.accounting == "additive" else ""
    yield _display(rf"\min_x \quad C(x){forecast} + \max_\rho \sum_{{s \ge 1}} \rho_s D_s(x)")
    kind = stated.kind
    if kind == "hausdorff" and stated.points == "labelled":
        kind = "l1" if stated.average else "linf"
    radius = f" of radius {ambiguity.radius:.6g}" if ambiguity.radius is not None else ""
    yield rf"The probabilities $\rho$ add up to 1 and lie in the `{stated.kind}` set{radius}:"
    yield _display(_SETS[kind].format(**vars(ambiguity), level=stated.level))
    if case.uncertainty.reliability:
        yield (
            f"The plan must also have a dispatch on {100 * case.uncertainty.reliability:g} % of unseen days. For that, "
            r"a run adds some of the days that fail as outcomes with $\rho_s = 0$."
        )
    yield f"The costs are the sum of these terms over all steps{own}."


def _algebra(case: Case, source: Path) -> Iterator[str]:
    report = Report()
    files = Files(report)
    files.read(source)
    outline = outline_of(files.statements, report)
    apply_overrides(outline, case.variant, case.overrides, report)
    lines, wanted = [], set()
    for written, settings in outline.variables.values():
        clauses = [_clause(clause) for clause in written.clauses]
        body = ", ".join(f"{name} = {setting.value.span.text}" for name, setting in settings.items())
        lines.append(" ".join(["variable", written.name.text, *clauses, *([f"{{ {body} }}"] if body else [])]))
        wanted |= syntax.free_names(written.clauses, [setting.value for setting in settings.values()])
    for statement in outline.algebra.values():
        lines.append(statement.span.text.strip())
        wanted |= syntax.free_names(statement.clauses, syntax.body_of(statement))
    versions = {name: needed_versions(name, each) for name, each in outline.params.items()}
    while more := {n for name in wanted & versions.keys() for n in syntax.free_names((), versions[name])} - wanted:
        wanted |= more
    params = [f"param {name} = {each.span.text}" for name in versions if name in wanted for each in versions[name]]
    text = "\n".join([*params, *lines])
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    yield "They are as the case states them, with the params that they use. `time` is the steps and `dt` their length."
    yield f"{fence}cegh\n{text}\n{fence}"


def _clause(clause: syntax.Clause) -> str:
    text = syntax.expression_of(clause).span.text
    return f"for {clause.name.text} in {text}" if isinstance(clause, syntax.For) else f"if {text}"


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(map(code, names[:_MOST_NAMES])) + more


def _symbol(attribute: str) -> str:
    first, *rest = attribute.split("_")
    return rf"\mathsf{{{first}}}" + (rf"_{{\mathsf{{{','.join(rest)}}}}}" if rest else "")


def _display(formula: str) -> str:
    """A block for each line, since Markdown readers differ on line breaks in mathematics."""
    lines = _ATTRIBUTE.sub(lambda found: _symbol(found[1]), formula).split(r" \\ ")
    return "\n\n".join(f"$$\n{line}\n$$" for line in lines)
