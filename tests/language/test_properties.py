import re

import numpy as np
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from language.reading import component
from places import ROOT

from cegh_dsl._case import attributes_of
from cegh_dsl._language import CaseError, loads, units

FIRST = (ROOT / "examples/first.cegh").read_text(encoding="utf-8")
STATEMENTS = re.findall(r"^\w[^{\n]*(?:\{[^}]*\})?", FIRST, re.MULTILINE)
TOKENS = re.findall(r"\w+|\s+|.", FIRST + "scenario s { probability = 1, farm.forecast = 0 }\nbus b1..b2")
quick = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def meaning(case):
    return {
        (name, attribute): np.asarray(getattr(made, attribute)).tolist()
        for name, made in case.components.items()
        for attribute in attributes_of(type(made))
    }


@settings(quick, max_examples=25)
@given(st.permutations(STATEMENTS))
def test_the_order_of_statements_does_not_matter(statements):
    assert meaning(loads("\n".join(statements))) == meaning(loads(FIRST))


def _combine(parts):
    (left, a), operator, (right, b) = parts
    return f"({left} {operator} {right})", {"+": a + b, "-": a - b, "*": a * b}[operator]


WHOLE = st.integers(-9, 9).map(lambda number: (str(number), number))
EXPRESSIONS = st.recursive(WHOLE, lambda e: st.tuples(e, st.sampled_from("+-*"), e).map(_combine), max_leaves=10)


@quick
@given(EXPRESSIONS)
def test_arithmetic_is_that_of_integers(expression):
    text, value = expression
    assert component(f"bus x {{ x = {text} }}").x == value


@quick
@given(st.lists(st.tuples(st.integers(0, len(TOKENS) - 1), st.sampled_from(TOKENS) | st.text(max_size=3)), max_size=4))
def test_damaged_text_is_read_or_refused_with_a_place(edits):
    tokens = list(TOKENS)
    for index, token in edits:
        tokens[index] = token
    try:
        assert loads("".join(tokens)).components
    except CaseError as error:
        assert str(error).count("error: ") >= 1
        for each in error.diagnostics:
            assert 1 <= each.location.column <= len(each.source_line) + 1


STOCK_NAMES = {
    **{"m2": "m**2", "m3": "m**3", "uS": "microsiemens", "Btu": "Btu_it", "MMBtu": "1e6 * Btu_it"},
    **{"therm": "1e5 * Btu_it", "kcal": "1e3 * cal_it", "Gcal": "1e9 * cal_it", "h": "hour", "deg": "degree"},
    **{"degC": "delta_degC", "degF": "delta_degF", "barg": "bar", "mbarg": "mbar", "psig": "psi"},
}
BASES = {"[power]": "MW", "[time]": "hour", "[length]": "m", "[mass]": "kg", "[pressure]": "bar"}
BASES |= {"[temperature]": "K", "[voltage]": "kV", "[angle]": "degree"}


def test_every_unit_has_the_size_that_pints_own_tables_give():
    stock = pint.UnitRegistry()
    for name in sorted(set(units.SYMBOLS.values()) - {"pu"}):
        ours = units.unit(name)
        base = stock.Unit("")
        for dimension, power in ours.dimensions.items():
            base *= stock.Unit(BASES[dimension]) ** power
        theirs = stock.Quantity(1.0) * stock(STOCK_NAMES.get(name, name.replace("var", "VA")))
        assert ours.numerator / ours.denominator == pytest.approx(theirs.to(base).magnitude, rel=1e-9), name
