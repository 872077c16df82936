import numpy as np
import pytest

from cegh_dsl._language import loads

BERLIN = 'timezone = "Europe/Berlin"'


def horizon(entries):
    return loads(f"bus b\nhorizon {{ {entries} }}").horizon


@pytest.mark.parametrize(
    ("entries", "days", "weeks", "months"),
    [
        # The clocks go forward on Sunday 29 March 2026, and back on Sunday 25 October.
        (f'start = "2026-03-28", end = "2026-04-02", {BERLIN}', [24, 23, 24, 24, 24], [47, 72], [95, 24]),
        (f'start = "2026-10-24 22:00", end = "2026-10-26 01:00", {BERLIN}', [2, 25, 1], [27, 1], [28]),
        ('start = "2026-12-31 23:20", steps = 5, step = 20 min', [2, 3], [5], [2, 3]),
        ('start = "2026-01-26", steps = 3, step = 1 week', [1, 1, 1], [1, 1, 1], [1, 2]),
        ("steps = 146, step = 20 min", [72, 72, 2], [146], [146]),
        ("steps = 40, step = 1 d", [1] * 40, [7, 7, 7, 7, 7, 5], [40]),
    ],
)
def test_the_steps_of_each_day_week_and_month(entries, days, weeks, months):
    found = horizon(entries)
    periods = found.day_of_step(), found.week_of_step(), found.month_of_step()
    assert [np.bincount(each).tolist() for each in periods] == [days, weeks, months]
