import re

import pytest
from data.samples import write
from places import ROOT

from cegh_dsl._data.stamps import stamp
from cegh_dsl._language import loads

MANUAL = (ROOT / "docs/data.md").read_text(encoding="utf-8")


def test_the_examples_give_what_they_say():
    for name, content in re.findall(r"```csv (\S+)\n(.*?)```", MANUAL, re.DOTALL):
        write(content, name)
    series, table, history = map(loads, re.findall(r"```cegh\n(.*?)```", MANUAL, re.DOTALL))
    assert series.components["town"].demand == pytest.approx([1.3, 1.05])
    assert table.components["school"].demand == pytest.approx([0.1205])
    errors = history.uncertainty.histories[0].errors
    assert errors.ravel() * 5300 / 6 == pytest.approx([-200, 150, 200, -50])


def test_the_listed_times_are_all_one_o_clock():
    listed = re.findall("`(.*?)`", "".join(re.findall(r"\| (?:Date and time|Intervals) \| `.*", MANUAL)))
    assert [stamp(text).clock for text in listed] == [13 * 3600] * 8
