"""What is refused before solving, and which text the message points at."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegh_dsl import CaseError, loads
from cegh_dsl._formulation import Formulation, Terms

SYSTEM = """
horizon { steps = 3 }
param shape = [1, 2, 3] MW
bus b1..b2
line l: b1 -> b2 { r = 0.01 pu, x = 0.01 pu }
gas_node n1..n2 { pressure_min = 1 bar, pressure_max = 50 bar }
compressor pump: n1 -> n2 { ratio_max = 2 }
gas_source well at n1 { price = 1 USD/MWh }
load town at b2 { demand = shape }
grid u at b1 { price = 10 USD/MWh }
generator g1..g2 at b2 { p_max = 1 MW }
variable x for t in time if t > 1 { min = 0 MW }
variable y { min = 0 MW }
constraint uses: x[2] <= y
"""
UNCERTAIN = "scenario s { probability = 1, u.price = 5 USD/MWh }\n"


def found(text, severity="error", **options):
    try:
        diagnostics = loads(SYSTEM + text, **options).warnings
    except CaseError as error:
        diagnostics = error.diagnostics
    return [
        (each.source_line[each.location.column - 1 :][: each.location.length], f"{each.message} {each.hint}")
        for each in diagnostics
        if each.severity == severity
    ]


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        # Syntax
        ("constraint c: u.p[1] = 1 MW", "=", "`==`"),
        ("constraint c for t in time u.p[t] <= y", "u", "`:` is missing"),
        ("cost c = 5 USD", "c", "`:` is missing"),
        ("constraint for t in time: y >= 0", "for t", "a name is missing"),
        ("constraint c: 2 u.p[1] <= y", "2 u.", "`*` is missing"),
        ("cost c: 5 USD/MW*u.p[1]", "*u.", "spaces around"),
        ("cost c: 5 USD/h*dt", "USD/h*dt", "to use `dt`"),
        ("constraint c for t in time if t = 1: y >= 0", "=", "`==`"),
        ("constraint c: sum(u.p[t], t in time) <= y", ", t in", "its own `for`"),
        ("variable z[t]", "[", "declared with `for`"),
        ("constraint c: u.p[1] < 1 MW", "<", "write `<=`"),
        ("constraint c: u.p[1]", "u.p[1]", "add `<=`"),
        ("constraint c: (y <= 1 MW and y >= 0)", "y <= 1 MW and y >= 0", "of its own"),
        # Units
        ("constraint c: u.p[1] <= 5", "5", "give the number its unit"),
        ("constraint c: sum(u.p[t] for t in time) <= 5 MWh", "5 MWh", "`dt`"),
        ("constraint c: u.p[1] + 2 bar <= y", "2 bar", "a power with a pressure"),
        ("constraint c: u.p[1] <= 500 m3/h", "500 m3/h", "cannot mix"),
        ("constraint c: max(y, 1 h) <= y", "1 h", "cannot mix"),
        ("constraint c: n1.pressure[1] + 1 barg >= 4 barg + 1 barg", "4 barg + 1 barg", "cannot be added"),
        ("cost c: 5 USD/MWh * u.p[1]", "5 USD/MWh * u.p[1]", "`dt`"),
        ("cost c: y", "y", "multiply it by a price"),
        ("cost c: 5 EUR/MW * y", "EUR/MW", "one currency"),
        ("variable z { min = 1 MW, max = 2 h }", "2 h", "cannot mix"),
        # Convexity
        ("constraint c: 2 MW^2 + y * u.p[1] <= 0", "y * u.p[1]", "two decisions"),
        ("constraint c: 1 MW / y <= 1", "1 MW / y", "divides by a decision"),
        ("constraint c: y + abs(u.p[1]) >= 1 MW", "abs(u.p[1])", "non-convex"),
        ("constraint c: y - abs(u.p[1]) <= 1 MW", "abs(u.p[1])", "non-convex"),
        ("constraint c: y^2 == 1 MW^2", "y^2", "must be linear"),
        ("constraint c: min(y, u.p[1]) <= 1 MW", "min(y, u.p[1])", "non-convex"),
        ("constraint c: max(y, u.p[1]) >= 1 MW", "max(y, u.p[1])", "non-convex"),
        ("constraint c: (abs(y) - 1 MW)^2 <= 1 MW^2", "abs(y)", "never negative"),
        ("constraint c: max(min(y, 1 MW), 0) <= y", "min(y, 1 MW)", "this `max`"),
        ("constraint c for t in time: (t - 2) * norm(y, u.p[t]) <= y", "norm(y, u.p[t])", "non-convex"),
        ("constraint c: y^3 <= 0", "y^3", "`^2`"),
        ("constraint c: sqrt(y) <= 0", "y", "`norm`"),
        ("cost c: -2 USD/MW^2 * y^2", "y^2", "this cost non-convex"),
        (UNCERTAIN + "cost c: u.price[1] * abs(y) * dt", "u.price[1] * abs(y)", "sign is not known"),
        # Networks
        ("cost c: 1 USD * b2.v[1]", "b2.v[1]", "more is better"),
        ("constraint c: b1.v[1] - b2.v[1] <= 0.01", "b1.v[1]", "squared"),
        ("constraint c: b1.price[1] <= 0", "b1.price[1]", "after solving"),
        ("constraint c: b2.angle[1] <= 0", "b2.angle[1]", "flow = dc"),
        ("constraint c: pump.ratio[1] <= 1.5", "pump.ratio[1]", "compare the pressures"),
        # Indices and names
        ("constraint c for t in time: u.p[t - 1] <= y", "u.p[t - 1]", "0 is out of range for t = 1"),
        ("constraint c for t in time: y <= shape[t + 1]", "shape[t + 1]", "`if t + 1 <= 3`"),
        ("constraint c for t in time: x[t] <= y", "x[t]", "out of range for t = 1"),
        ("constraint c: u.p[1.5] <= y", "1.5", "whole number"),
        ("constraint c: u.p[y] <= y", "y", "a decision"),
        ("constraint c: u.p <= y", "u.p", "write `u.p[t]`"),
        ("constraint c: town.demand <= y", "town.demand", "write `town.demand[t]`"),
        ("constraint c: shape <= y", "shape", "write `shape[t]`"),
        ("constraint c: x <= y", "x", "write `x[t]`"),
        ("constraint c: y[1] <= 0", "y[1]", "no index"),
        ("constraint c: u.p[t] <= x[t]", "t", "for t in time"),
        ("constraint c: u.pp[1] <= y", "pp", "did you mean `p`"),
        ("constraint c: u.p_max <= y", "u.p_max", "has no `p_max`"),
        ("constraint c: twon.served[1] <= y", "twon", "did you mean `town`"),
        ("constraint c: sum(u.p) <= y", "sum(u.p)", "for t in time"),
        ("constraint c: max(s.level[1] for s in storage) <= 0", "max(s.level[1] for s in storage)", "over nothing"),
        ("constraint c for g in generators: g.p[1] <= y", "generators", "did you mean `generator`"),
        ("constraint c for g in [g1, generator]: g.p[1] <= y", "[g1, generator]", "`g1` is in this set twice"),
        ("constraint c for t in time for t in time: y >= 0", "t", "already an index"),
        ("constraint c for t in time if u.p[t] > 0: y >= 0", "u.p[t]", "binary variable"),
        ("constraint c for t in time if t: y >= 0", "t", "not a condition"),
        ("constraint y: u.p[1] >= 0", "y", "declared twice"),
        ("cost losses: 1 USD", "losses", "already has a cost"),
        ("param a = [g1, a]\nconstraint c for g in a: y >= 0", "a", "in terms of itself"),
        ("param a = [g1, g2]\nconstraint c: y >= a", "a", "a set, not a value"),
        # Variables
        ("variable z { min = 2, max = 1 }", "min", "above `max`"),
        ("variable z { min = 0.2, max = 0.8, integer = true }", "min", "no whole number"),
        ("variable z { min = 0, max = 1e9, integer = true }", "z", "apart"),
        ("variable z { max = 1 MW, binary = true }", "z", "no unit"),
        ("variable z { binary = true, firm = false }", "firm", "always `firm`"),
        ("variable z { max = y }", "y", "`constraint`"),
        ("variable z { mx = 1 }", "mx", "did you mean `max`"),
        (UNCERTAIN + "variable z { max = u.price[1] }", "u.price[1]", "differ between scenarios"),
        ("scenario s { probability = 1, shape = 1 MW }\nconstraint c: y >= shape[1]", "shape", "`c` uses it"),
        # Size
        ("cost c: sum(1 USD for i in 1..100000 for j in 1..100000)", "1..100000", "more than 50,000,000"),
        ("cost c: sum(1 USD for i in 1..1e15)", "1..1e15", "more than 50,000,000"),
        ("variable z for i in 1..200000", "z", "at most 100,000 variables"),
        ("constraint c: 1e20 * (1e20 * y + y) <= 0", "1e20 * (1e20 * y + y)", "too large"),
    ],
)
def test_one_mistake_gives_one_error_at_its_term(text, at, says):
    ((marked, said),) = found(text)
    assert says in said
    assert marked.startswith(at) if " * abs" in at else marked == at


def test_every_statement_is_checked():
    errors = found("constraint a: u.p[4] <= 1 MW\ncost b: y\nconstraint c: u.pp[1] + town.p[1] <= y")
    assert [marked for marked, _ in errors] == ["u.p[4]", "y", "pp", "p"]


def test_a_removed_component_leaves_sets_but_is_missed_by_name():
    text = "constraint c for g in [g1, g2]: g.p[1] <= y\nvariant v { remove = [g2] }\n"
    assert loads(SYSTEM + text, variant="v").constraints[1].members[0][0] == ("g1",)
    ((marked, said),) = found(text + "cost d: 1 USD * g2.on[1]", variant="v")
    assert marked == "g2" and "has been removed" in said


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("variable z", "never used"),
        ("variable z { min = 0, integer = true }\ncost c: 1 USD * z", "10,000 is taken"),
        ("constraint c for s in storage: y >= 0", "no effect"),
        ("cost c: 80 USD/tonne * well.gas[1] * dt", "emission factor"),
        ("load w at b1 { demand = 1 MW, profile = 2 }\nconstraint c: y >= w.demand", "leaves out the `profile`"),
    ],
)
def test_warnings(text, says):
    ((_, said),) = found(text, "warning")
    assert says in said


def test_the_deepest_nesting_is_read():
    assert loads(SYSTEM + "constraint c: " + "max(0, y + 2 * +" * 30 + "y" + ")" * 30 + " <= 1 MW").constraints


LEAVES = ["y", "x[t]", "u.p[t]", "g.p[t - 1]", "g.on[t]", "g.p_max", "b2.v[t]", "n1.pressure[t]", "l.loss[t]", "t", "0"]
LEAVES += ["2", "1 MW", "dt", "shape[t]", "u.price[t]", "g", "time", "[1, 2]", "1..2", "4 barg", "true", "g.commit"]
FORMS = ["{} + {}", "{} - {}", "{} * {}", "({}) / {}", "({})^2", "abs({})", "norm({}, {})", "min({}, {})", "(-({}))"]
FORMS += ["sum({} for k in {})", "max({} for k in time if {} > 0)", "x[{}]", "sum({} for s in storage)", "({} == {})"]
EXPRESSIONS = st.recursive(
    st.sampled_from(LEAVES),
    lambda parts: st.builds(str.format, st.sampled_from(FORMS), parts, parts),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(EXPRESSIONS, st.sampled_from(["<=", ">=", "=="]))
def test_any_expression_is_refused_or_formulated(expression, relation):
    try:
        case = loads(f"{SYSTEM}{UNCERTAIN}constraint c for g in generator for t in 2..3: {expression} {relation} 0")
    except CaseError as error:
        assert all(each.location for each in error.diagnostics)
    else:
        program = Formulation(case, case.uncertainty.listed, Terms()).program
        assert any(family.name == "c" or family.name.startswith("c.") for family in program.row_names)
        assert abs(program.matrix).max() < 1e30
