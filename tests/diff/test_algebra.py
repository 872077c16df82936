"""Variables, constraints and costs are compared by what they come to."""

import pytest

from cegh_dsl import loads
from cegh_dsl._diff import listed
from cegh_dsl._diff.cases import case_differences

SYSTEM = """\
horizon { steps = 3 }
param need = [1, 2, 3] MW
bus b
load town at b { demand = need }
generator g1 at b { p_max = 4 MW, commit = true, cost = 1 EUR/MWh }
generator g2 at b { p_max = 5 MW, commit = true }
"""
ALGEBRA = """\
variable peak { min = 0 MW, max = 10 MW }
variable emitted { min = 0 tonne, max = 2 tonne }
constraint cap: sum(0.2 tonne/MWh * g1.p[t] * dt for t in time) == emitted
constraint top for g in generator for t in time: g.p[t] <= peak
constraint reserve for t in time: sum(g.p_max * g.on[t] for g in generator) >= 1.1 * need[t]
constraint smooth for t in time if t > 1: abs(g1.p[t] - g1.p[t - 1]) <= 1 MW
cost charge: 12 EUR/MW * peak + 1 EUR/MW * abs(g1.p[1] - g2.p[1]) + 1 EUR/MW^2 * (g2.p[2] - 1 MW)^2
"""


def lines(old, new):
    return list(listed(case_differences(loads(old), loads(new))))


def test_the_same_in_other_words():
    other = """
        cost charge: (2 MW - 2 * g2.p[2])^2 * 0.25 EUR/MW^2 + (abs(g2.p[1] - g1.p[1]) + 12 * peak) * 0.001 EUR/kW
        constraint smooth for k in 2..3: -1000 kW <= g1.p[k - 1] - g1.p[k] <= 1000 kW
        constraint reserve for s in time: 11 * town.demand[s] <= 50 MW * g2.on[s] + 40 MW * g1.on[s]
        constraint top for t in time for u in [g2, g1]: peak - u.p[t] >= 0
        constraint cap: emitted == 200 kg/MWh * 1 h * (g1.p[3] + g1.p[2] + g1.p[1])
        variable emitted { max = 2000 kg, min = 0 kg }
        variable peak { min = 0 kW, max = 1e4 kW }
    """
    assert lines(SYSTEM + ALGEBRA, SYSTEM + other) == []


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("max = 10 MW", "max = 8000 kW", ["peak.max: 10 MW -> 8 MW"]),
        (", max = 10 MW", ", firm = true", ["peak.max: 10 MW -> unset", "peak.firm: false -> true"]),
        ("max = 10 MW", "max = 10 MW, integer = true", ["peak.integer: false -> true"]),
        ("constraint cap", "constraint limit", ["cap: removed (constraint)", "limit: added (constraint)"]),
        ("if t > 1", "if t > 2", ["smooth: no longer holds at step 2"]),
        ("top for g in generator", "top for g in [g1]", ["top: no longer holds for [g2] at steps 1-3"]),
        (
            "1.1 *",
            "1.2 *",
            [
                "reserve: at step 1: 4 * g1.on[1] + 5 * g2.on[1] >= 1.1 MW -> 4 * g1.on[1] + 5 * g2.on[1] >= 1.2 MW"
                " (and 2 other rows of 3)"
            ],
        ),
        (
            "[1, 2, 3]",
            "[1, 2, 4]",
            [
                "town.demand: step 3: 3 MW -> 4 MW",
                "reserve: at step 3: 4 * g1.on[3] + 5 * g2.on[3] >= 3.3 MW -> 4 * g1.on[3] + 5 * g2.on[3] >= 4.4 MW",
            ],
        ),
        (
            "12 EUR/MW",
            "15 EUR/MW",
            [
                "charge: (g2.p[2] - 1)^2 + abs(g1.p[1] - g2.p[1]) + 12 * peak"
                " -> (g2.p[2] - 1)^2 + abs(g1.p[1] - g2.p[1]) + 15 * peak"
            ],
        ),
    ],
)
def test_changes(old, new, expected):
    assert lines(SYSTEM + ALGEBRA, (SYSTEM + ALGEBRA).replace(old, new)) == expected


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("== emitted", "<= emitted", "cap"),
        ("<= peak", ">= peak", "top"),
        ("0.2 tonne", "0.2000001 tonne", "cap"),
        ("t - 1", "1", "smooth"),
        ("- g2.p[1]", "+ g2.p[1]", "charge"),
        ("- 1 MW)^2", "- 2 MW)^2", "charge"),
    ],
)
def test_small_changes_are_found(old, new, name):
    assert [line.partition(":")[0] for line in lines(SYSTEM + ALGEBRA, SYSTEM + ALGEBRA.replace(old, new))] == [name]


def test_data_that_vary_stay_names():
    case = SYSTEM + "uncertainty { town.demand ~ normal(sigma = 10 %) }\nconstraint c: g1.p[1] >= 0.5 * town.demand[1]"
    assert lines(case, case.replace("0.5", "0.6")) == [
        "c: g1.p[1] - 0.5 * town.demand[1] >= 0 MW -> g1.p[1] - 0.6 * town.demand[1] >= 0 MW"
    ]
