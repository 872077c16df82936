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
