"""The time limit covers the whole run, and none of it is given away."""

import signal
import threading
import time
from dataclasses import replace

import pytest
from pytest import approx
from solving import solve

from cegh_dsl._backends import load_backend
from cegh_dsl._cli import _terminate
from cegh_dsl._deadline import Deadline, Stopped, Terminated, stop_if_due, time_limit_counted_from_here
from cegh_dsl.backend import Termination

UNIT = """
    horizon { steps = 2 }
    bus b
    load town at b { demand = [10, 4] MW }
    grid utility at b { price = 100 USD/MWh }
    generator unit at b { p_max = 10 MW, cost = 10 USD/MWh, commit = true, cost_no_load = 500 USD/h }
"""
DRAWN = UNIT + "uncertainty { town.demand ~ normal(sigma = 10 %), scenarios = 3 }"


def test_clustering_that_outlasts_the_limit_is_abandoned_and_ends_by_itself(monkeypatch):
    ended = threading.Event()

    def endless(*_):
        try:
            while True:
                stop_if_due()
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr("cegh_dsl._uncertainty.training.cluster_days", endless)
    result = solve(DRAWN, time_limit=1, backend="direct")
    assert (result.status, result.notes) == ("no_solution", ("Stopped by the time limit before the search had begun.",))
    assert ended.wait(60)


def test_a_command_counts_the_time_before_the_solve():
    with time_limit_counted_from_here():
        time.sleep(0.02)
        with pytest.raises(Stopped):
            Deadline.after(0.01).seconds_left()
    assert Deadline.after(1000).seconds_left() > 900


def test_a_part_that_is_cut_short_does_not_end_the_run_but_the_runs_own_limit_does():
    deadline = Deadline.after(1000)
    with deadline.at_most(0):
        deadline.seconds_left()
        pytest.fail("it went on")
    assert deadline.seconds_left() > 900
    with pytest.raises(Stopped), (deadline := Deadline.after(0)).at_most(1000):
        deadline.seconds_left()


def test_a_master_that_runs_out_of_time_empty_handed_is_followed_by_a_smaller_one(monkeypatch):
    backend = type(load_backend("direct"))
    honest = backend.solve

    def slow_on_the_whole_master(self, problem, options):
        found = honest(self, problem, options)
        return replace(found, termination=Termination.TIME_LIMIT, x=None) if problem.integer.sum() > 1 else found

    monkeypatch.setattr(backend, "solve", slow_on_the_whole_master)
    # The unit serves the first hour for 600, and the grid the second for 400.
    assert solve(UNIT, time_limit=600, backend="direct").cost == approx(1000)


def test_a_second_sigterm_does_not_interrupt_the_writing_of_the_result():
    before = signal.signal(signal.SIGTERM, _terminate)
    interruptions = 0
    try:
        for _ in range(2):
            try:
                signal.raise_signal(signal.SIGTERM)
            except Terminated:
                interruptions += 1
    finally:
        signal.signal(signal.SIGTERM, before)
    assert interruptions == 1
