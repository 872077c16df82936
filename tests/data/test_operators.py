"""Real exports. They are not ours to bundle, so these tests are skipped without them."""

import pytest
from data.samples import demand
from places import PUBLIC

pytestmark = pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs the operators' files")


@pytest.mark.parametrize(
    ("path", "column", "day", "steps", "zone", "total"),
    [
        ("elia/*202310*.xls", "Day-ahead forecast [MW]", "2023-10-29", 25, "Brussels", 94211.10),
        ("entsoe/actual_2023.csv", "Wind Onshore - Actual Aggregated [MW]", "2023-02-03", 24, "Tallinn", 967),
        ("smard/*.csv", "Wind Onshore [MWh] Berechnete Auflösungen", "2023-03-26", 23, "Berlin", 360653.25),
    ],
)
def test_a_day_of_each(path, column, day, steps, zone, total):
    horizon = f'start = "{day}", steps = {steps}, timezone = "Europe/{zone}"'
    assert sum(demand(path=PUBLIC / path, column=f'"{column}"', horizon=horizon)) == pytest.approx(total, abs=0.01)


def test_five_minute_periods_agree_with_pandas():
    path = PUBLIC / "rts_gmlc/REAL_TIME_wind.csv"
    table = pytest.importorskip("pandas").read_csv(path)
    expected = table["303_WIND_1"].to_numpy().reshape(-1, 12).mean(axis=1)
    found = demand('unit = "MW"', 'start = "2020-01-01", end = "2021-01-01"', path, '"303_WIND_1"')
    assert found == pytest.approx(expected)
