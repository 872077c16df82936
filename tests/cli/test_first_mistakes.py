"""What people type before they have read the manual."""

import shlex

import pytest


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("town.cegh", "`cegh-dsl run town.cegh`"),
        ("run town.cegh -o results", "did you mean `--out`?"),
        ("run town.cegh --out result.json", "name a folder"),
        ("compare town.cegh other.cegh", "give one case"),
        ("compare town.cegh --sweep 'fuel=20 EUR/MWh,30 EUR/MWh'", "separate values with `;`"),
    ],
)
def test_the_remedy_is_named_and_nothing_is_written(cli, town, line, remedy):
    done = cli(*shlex.split(line))
    assert done.status == 2 and remedy in done.err
    assert list(town.parent.iterdir()) == [town]


def test_a_finding_that_every_scenario_repeats_is_shown_once(cli, town):
    town.write_text("""bus b
        load homes at b { demand = 3 MW }
        generator plant at b { p_max = 2 MW }
        scenario same { probability = 0.5 }
        scenario cold { probability = 0.5, homes.demand = 4 MW }""")
    shown = cli("run", "town.cegh").out
    assert shown.count("short of 1 MW") == 1 and "short of 1 MW in step 1 (also in 1 scenario)" in shown
    assert "short of 2 MW in step 1 of scenario cold\n" in shown
