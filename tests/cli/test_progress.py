"""What standard error shows while a run is under way."""

from threading import Event

from cegh_dsl._activity import current_activity, doing
from cegh_dsl._output import progress


def test_a_log_is_told_what_is_going_on_during_a_silence(monkeypatch):
    lines, told = [], Event()
    monkeypatch.setattr(progress, "_SILENCE", 0.01)
    monkeypatch.setattr(progress, "tell", lambda line: (lines.append(line), told.set()))
    with doing("making a schedule"), doing("solving the master problem"), progress.live_progress():
        assert told.wait(30)
    assert lines[0].endswith(" s: solving the master problem")
    assert current_activity() != "solving the master problem"
