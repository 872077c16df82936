from datetime import UTC, datetime

import pytest
from language.reading import assert_one_error

from cegh_dsl._language import loads

BERLIN = 'timezone = "Europe/Berlin"'


def horizon(entries, **options):
    return loads(f"bus b\nhorizon {{ {entries} }}", **options).horizon


@pytest.mark.parametrize(
    ("entries", "steps", "step"),
    [
        ("", 1, 1),
        ("steps = 2 * 48, step = 15 min", 96, 0.25),
        ("steps = 1 d / 30 min, step = 30 min", 48, 0.5),
        ('start = "2026-10-25", end = "2026-10-26"', 24, 1),
        (f'start = "2026-10-25", end = "2026-10-26", {BERLIN}', 25, 1),
        (f'start = "2026-03-29", end = "2026-03-30", step = 15 min, {BERLIN}', 92, 0.25),
        (f'start = "2026-10-25 02:00+01:00", end = "2026-10-25T06:00", steps = 4, {BERLIN}', 4, 1),
        ('start = "2023-09-03", end = "2023-09-04", timezone = "America/Santiago"', 23, 1),
    ],
)
def test_steps(entries, steps, step):
    assert (horizon(entries).steps, horizon(entries).step) == (steps, step)


def test_start_is_in_the_time_zone():
    start = horizon(f'start = "2026-07-01", steps = 3, {BERLIN}').start
    assert (start, start.hour) == (datetime(2026, 6, 30, 22, tzinfo=UTC), 0)


def test_set_steps_replaces_the_end():
    assert horizon('start = "2026-01-01", end = "2026-01-02"', set={"horizon.steps": 3}).steps == 3


@pytest.mark.parametrize(
    ("entries", "at", "says"),
    [
        ("steps = 2.5", "2.5", "whole number"),
        ("steps = 0", "0", "from 1"),
        ("step = 15", "15", "needs a unit"),
        ("step = 0.1 s", "0.1 s", "from 1 s"),
        ('end = "2026-01-01"', "end", "needs `start`"),
        ('start = "01/02/2026"', '"01/02/2026"', "not a date"),
        ('start = "0001-01-01"', '"0001-01-01"', "year"),
        ('start = "2026-01-01", end = "2026-01-01"', '"2026-01-01"', "after `start`"),
        ('start = "2026-01-01", end = "2026-01-02", steps = 23', "23", "24 steps"),
        (f'start = "2026-10-25", end = "2026-10-26", step = 2 h, {BERLIN}', '"2026-10-26"', "25 h"),
        (f'start = "2026-03-29 02:30", {BERLIN}', '"2026-03-29 02:30"', "does not exist"),
        (f'start = "2026-10-25 02:30", {BERLIN}', '"2026-10-25 02:30"', "02:30+02:00"),
        ('timezone = "Berlin"', '"Berlin"', "did you mean `Europe/Berlin`"),
        ('timezone = "../zone"', '"../zone"', "unknown time zone"),
        ('timezone = "Europe"', '"Europe"', "unknown time zone"),
    ],
)
def test_wrong_horizons(entries, at, says):
    assert_one_error(f"bus b\nhorizon {{ {entries} }}", at, says)
