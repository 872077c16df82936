"""The words that begin statements, and the attributes of the blocks that are not networks."""

from collections.abc import Collection, Mapping

from .._case import KINDS, CarbonSettings, GasSettings, HeatSettings, PowerSettings, attributes_of
from .._text.wording import closest, did_you_mean
from .diagnostics import Mistake
from .source import Span

_KINDS: Mapping[str, type] = KINDS
ATTRIBUTES = {keyword: attributes_of(kind) for keyword, kind in _KINDS.items()}
NETWORK_BLOCKS = {kind.keyword: kind for kind in (PowerSettings, GasSettings, HeatSettings, CarbonSettings)}

OTHER_BLOCKS: Mapping[str, Mapping[str, str]] = {
    "horizon": {
        "steps": "How many steps; 1 unless `start` and `end` give the number",
        "step": "The length of a step; 1 h if unset",
        "start": 'When step 1 begins, such as "2026-10-25" or "2026-10-25 06:00"',
        "end": "When the last step ends",
        "timezone": 'The zone of `start` and `end`, such as "Europe/Berlin"; UTC if unset',
    },
    "solve": {
        "gap": "The relative gap at which to stop; 0.1 % if unset",
        "time_limit": "When to return the best schedule so far",
        "backend": "`cvxpy`, `pyomo`, `direct` or a plug-in; `cvxpy` if unset",
        "solver": "A solver, which gets the work that it can do, or two, as in `glpk+scs`",
        "method": "`ccg` (column-and-constraint generation), or `extensive` for the one-shot form; `ccg` if unset",
    },
    "uncertainty": {
        "samples": "How many days are drawn, 1000 if unset; with history or listed scenarios, the N of the radius",
        "seed": "Of the random draws; 1 if unset",
        "scenarios": "How many typical scenarios the drawn days are clustered into; 5 if unset",
        "extremes": "How many extreme days are kept as scenarios beside the typical ones; 0 if unset",
        "reliability": "The share of unseen days on which the plan must work, such as `95 %`; none if unset",
        "ambiguity": "The set of probabilities to guard against",
        "accounting": "`expected`, or `additive` to add the forecast's dispatch cost; `expected` if unset",
    },
}

BLOCKS: Mapping[str, Collection[str]] = {
    **{keyword: attributes_of(kind) for keyword, kind in NETWORK_BLOCKS.items()},
    **OTHER_BLOCKS,
}
VARIABLE: Mapping[str, str] = {
    "min": "Its least value, which also gives its unit; no limit if unset",
    "max": "Its greatest value, which also gives its unit; no limit if unset",
    "unit": 'Its unit, such as "MW", where no bound gives one',
    "integer": "Whether it is a whole number, decided the day before",
    "binary": "Whether it is 0 or 1, decided the day before",
    "firm": "Whether it is the same in every scenario",
}
ALGEBRA = ("variable", "constraint", "cost")
FIRST_WORDS = (*KINDS, *BLOCKS, "cegh", "include", "param", "defaults", "table", "variant", "scenario", *ALGEBRA)

_SYNONYMS = {
    "battery": "storage",
    "boiler": "gas_boiler",
    "cable": "line",
    "demand": "load",
    "gen": "generator",
    "import": "include",
    "let": "param",
    "minimise": "cost",
    "minimize": "cost",
    "node": "bus",
    "objective": "cost",
    "parameter": "param",
    "pv": "solar",
    "transformer": "line",
    "var": "variable",
}

_LATER_ATTRIBUTES = {
    *("angle_set", "rating_emergency", "closed", "closed_initial", "cost_switch", "cost_tap"),
    *("ratio_step", "shift_min", "shift_max", "pressure_initial", "volume", "mass_flow", "wall_capacity"),
    *(f"{side}temperature_{end}" for side in ("", "return_") for end in ("min", "max", "initial")),
    *("ramp_up", "ramp_down", "available", "cost_start_after", "must_run", "starts_per_day", "starts_today"),
    *("emissions", "demand_charge", "peak_initial", "cyclic", "value_final", "drain", "firm_direction"),
    *("line.ratio_min", "line.ratio_max", "storage.cost"),
}


def came_later(keyword: str, attribute: str) -> bool:
    """Whether version 0.1.0 lacked it, so that a data file may use its name for a column of remarks."""
    return attribute in _LATER_ATTRIBUTES or f"{keyword}.{attribute}" in _LATER_ATTRIBUTES


def intended(word: str, among: Collection[str] = FIRST_WORDS) -> str | None:
    """The first word of a statement that `word` is, or most likely stands for."""
    synonym = _SYNONYMS.get(word.lower())
    return synonym if synonym in among else closest(word, among)


def unknown_kind(word: str, span: Span, among: Collection[str] = FIRST_WORDS) -> Mistake:
    guess = intended(word, among)
    hint = did_you_mean(guess, [guess]) if guess else f"the kinds are {', '.join(KINDS)}"
    return Mistake(f"`{word}` is not a kind of {'statement' if among is FIRST_WORDS else 'component'}", hint, span)
