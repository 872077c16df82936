"""degC, degF and gauge pressures in arithmetic. Each case is read as an attribute and as a variable's bound."""

import math

import pytest
from language.reading import errors, said, warnings

from cegh_dsl._language import loads

BEFORE = """horizon { steps = 1 }
param outside = [7] degC
param flow = [35] degC
param inlet = [4] barg
bus b
grid g at b { price = 10 EUR/MWh }
"""


def as_attribute(text):
    return f"{BEFORE}load x at b {{ demand = 1 MW, profile = {text.replace('[t]', '')} }}"


def as_algebra(text):
    return f"{BEFORE}variable x for t in time {{ max = {text} }}"


def doubts(case):
    return [each for each in warnings(case) if "absolute" in each]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.45 * flow[t] / (flow[t] - outside[t])", 0.45 * 308.15 / 28),
        ("0.45 * flow[t] / max(flow[t] - outside[t], 30 K)", 0.45 * 308.15 / 30),
        ("0.45 / (flow[t] - outside[t]) * flow[t]", 0.45 * 308.15 / 28),
        ("(flow[t] + 5 K) / (flow[t] - outside[t] + 2 * 5 K)", 313.15 / 38),
        ("1 - outside[t] / flow[t]", 28 / 308.15),
        ("max(outside[t], 10 degC) / 100 K", 2.8315),
        ("95 degF / (95 degF - outside[t])", 308.15 / 28),
        ("-5 degC / flow[t]", 268.15 / 308.15),
        ("(outside[t] / flow[t])^4", (280.15 / 308.15) ** 4),
        ("sqrt(outside[t] * flow[t]) / 100 K", math.sqrt(280.15 * 308.15) / 100),
        ("flow[t]^2 / 1e5 K^2", 308.15**2 / 1e5),
        ("(flow[t] + 55 degC) / 2 / ((flow[t] + 55 degC) / 2 - outside[t])", 318.15 / 38),
        ("(0.25 * flow[t] + 0.75 * outside[t] - 0 degC) / 7 K", 2),
        ("0.1 MW/K / 1 MW * (outside[t] - 0 degC)", 0.7),
        ("9 barg / inlet[t]", 10.01325 / 5.01325),
        ("(9 barg - inlet[t]) / 1 bar", 5),
    ],
)
def test_in_a_product_they_are_absolute(text, expected):
    assert loads(as_attribute(text)).components["x"].profile == pytest.approx([expected])
    assert loads(as_algebra(text)).components["x"].most == pytest.approx([expected])
    assert doubts(as_attribute(text)) == doubts(as_algebra(text)) == []


@pytest.mark.parametrize("stated", [as_attribute, as_algebra])
@pytest.mark.parametrize(
    "text",
    [
        "0.1 MW/degC * outside[t] / 1 MW",
        "flow[t] * 10 kg/s * 4.2 kJ/kg/K / 1 MW",
        "outside[t] / 1 degC",
        "outside[t] / 1 K",
        "inlet[t] / 1 bar",
    ],
)
def test_a_warning_where_the_written_number_was_likely_meant(stated, text):
    assert len(doubts(stated(text))) == 1


@pytest.mark.parametrize(
    ("text", "kelvin", "warned"),
    [
        ("0.98 * 10 degC", 0.98 * 283.15, True),
        ("10 degC + 0.01 * outside", 283.15 + 2.8015, True),
        ("(outside + 13 degC) / 2", 283.15, False),
        ("0.25 * flow + (1 - 0.25) * outside", 287.15, False),
        ("0.5 * flow + 0.5 * outside + (outside - flow)", 266.15, False),
    ],
)
def test_a_scaled_temperature_is_doubted_unless_it_is_a_mean(text, kelvin, warned):
    case = f"{BEFORE}heat {{ ambient = {text} }}"
    assert (loads(case).heat.ambient, bool(doubts(case))) == (pytest.approx([kelvin]), warned)


@pytest.mark.parametrize("stated", [as_attribute, as_algebra])
@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("flow[t] / max(flow[t] - outside[t], 5 degC)", "such as `5 K`"),
        ("0.5 * (flow[t] + 5 degC) / 28 K", "cannot be added"),
        ("(flow[t] + 5 degC) / 3 / 28 K", "cannot be added"),
    ],
)
def test_a_difference_written_in_degrees_is_refused(stated, text, says):
    (error,) = errors(stated(text))
    assert says in said(error)
