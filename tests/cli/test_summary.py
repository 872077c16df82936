import dataclasses
import re
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from cegh_dsl import Result, loads
from cegh_dsl._output.charts import Glyphs, Timeline
from cegh_dsl._output.screen import Screen
from cegh_dsl._output.summary import summary
from cegh_dsl._result import AmbiguityResult, Finding, Physics, ScenarioResult


@cache
def system(units, steps):
    return loads(
        f"horizon {{ steps = {steps}, step = 30 min }}\nbus b\n"
        "load homes at b { demand = 4 MW, shed_cost = 900 EUR/MWh }\n"
        "wind 风电场_with_a_very_long_name_indeed at b { capacity = 4 MW, forecast = 100 % }\n"
        f"generator unit1..unit{units} at b {{ p_max = 1 MW, commit = true }}"
    )


def outcome(units=2, steps=4, scenarios=0, findings=0, notes=0):
    random = np.random.default_rng(0)

    def schedule(shed):
        states = {f"unit{i + 1}": random.integers(0, 2, steps).tolist() for i in range(units)}
        return {
            "homes": {"served": [4 - shed] * steps, "shed": [shed] * steps},
            "风电场_with_a_very_long_name_indeed": {"p": [3.0] * steps, "curtailed": [1.0] * steps},
            **{name: {"p": on, "on": on} for name, on in states.items()},
        }

    finding = Finding(
        component="b", kind="surplus", step=1, scenario=None, amount=1, unit="MW", message="too much " * 9
    )
    return system(units, steps), Result(
        status="relaxed" if findings else "optimal",
        cost=1234567.891,
        bound=1222222.212,
        gap=0.01,
        currency="EUR",
        costs={f"term{i}": 10.0**i * (-1) ** i for i in range(8)},
        steps=steps,
        schedule=schedule(0.0),
        scenarios=tuple(
            ScenarioResult(name=f"day{i}", probability=0.25, worst_probability=0.375, cost=i, schedule=schedule(i / 10))
            for i in range(scenarios)
        ),
        ambiguity=AmbiguityResult(kind="hausdorff", radius=0.025676, samples=1000, coverage=0.9),
        physics=Physics(verified=not findings, power=1e-9, gas=0.0, violations=(finding,) * findings),
        notes=("The bound is low for a reason that takes a while to give. " * 4,) * notes,
    )


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    sizes=st.tuples(
        *map(st.sampled_from, ([2, 40], [1, 24, 97, 400], [0, 2, 30], [0, 1, 50], [0, 1, 4])),
    ),
    width=st.integers(60, 150),
    height=st.integers(24, 50),
    encoding=st.sampled_from(["utf-8", "ascii", "cp1252"]),
)
def test_it_fits_the_screen_and_keeps_the_essentials(sizes, width, height, encoding):
    text = summary(*outcome(*sizes), Screen(width, height, encoding))
    lines = text.splitlines()
    assert len(lines) < height and max(map(cell_len, lines)) <= width
    assert text.encode(encoding, "ignore").decode(encoding) == text
    assert {"Status", "Cost", "Physics", "Breakdown", "Commitment"} <= {line[:12].strip() for line in lines}
    assert ("Notes" in text) == bool(sizes[4])


def test_the_largest_result_keeps_every_section_on_a_standard_screen():
    text = summary(*outcome(40, 400, 30, 50, 4), Screen(80, 24))
    labels = [line[:12].strip() for line in text.splitlines()[1:] if line[:12].strip()]
    assert " ".join(labels) == "Status Cost Physics Notes Breakdown Commitment Curtailed Shed Scenarios Ambiguity"


def test_its_figures():
    text = summary(*outcome(scenarios=3), Screen(100, 50))
    for line in (
        r"1,234,567\.89 EUR  \(bound 1,222,222\.21, gap 1 %\)",
        r"Breakdown +term7 +-10,000,000\.00",
        r"Curtailed +2 MWh \(25 %\) in the forecast",  # 1 of 4 MW, for four half-hours
        r"Shed +none in the forecast; up to 0\.4 MWh in day2",
        r"day2 +0\.2500 +0\.3750 +2\.00\n +day1",
        r"hausdorff, radius 0\.0257, 1,000 samples, coverage 90 %",
    ):
        assert re.search(line, text), line


def test_what_is_left_out_is_counted():
    text = summary(*outcome(units=40), Screen(80, 24)).partition("Commitment")[2]
    assert len(re.findall(r"unit\d+", text)) + int(re.search(r"(\d+) more", text)[1]) == 40


def test_users_text_stays_text():
    case, result = outcome()
    text = summary(dataclasses.replace(case, name="[red]x[/] :zap: \x1b[2J"), result, Screen(80, 24))
    assert text.startswith("[red]x[/] :zap: ?[2J")


def test_a_cell_of_several_steps_shows_a_mixed_state():
    timeline = Timeline(7, 4, Glyphs.for_encoding("ascii"))
    assert timeline.switches([1, 1, 0, 1, 0, 0, 1]) == "#+.#"
    assert timeline.ruler() == "1  7"
