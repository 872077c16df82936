"""GasLib files, imported and set beside hand calculations."""

import math

import pytest
from importers import first, import_texts, sample, solved
from places import PUBLIC

from cegh_dsl import CaseError, loads
from cegh_dsl._formats import import_files


def imported(folder, net=(), scn=(), **options):
    texts = {"small.scn": sample("small.scn", *scn), "small.net": sample("small.net", *net)}
    return import_texts(folder, texts, **options)


@pytest.mark.parametrize("prefix", ["", "x_"])
def test_pressures_follow_gaslibs_pipe_equation(tmp_path, prefix):
    _, state = solved(imported(tmp_path, prefix=prefix))
    # Papay's formula at the mean of the nodes' mid pressures, and R from the molar mass.
    p, t = (60.01325 + 4 * 50 + 72.5 + 15) / 7 / 46, 288.15 / 190
    zrt = (1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p**2 * math.exp(-1.878 * t)) * 8314.46 / 18.5 * 288.15
    friction, mass_flow = (2 * math.log10(3.7 * 600 / 0.02)) ** -2, 360e3 / 3600 * 0.8
    after_pipe = 60.01325**2 - 16 / math.pi**2 * friction * 40e3 / 0.6**5 * zrt * mass_flow**2 / 1e10
    after_resistor = after_pipe - 16 / math.pi**2 * 50 / 0.4**4 * zrt * mass_flow**2 / 1e10
    pressures = [state[prefix + node]["pressure"] for node in ("well", "a", "b")]
    assert pressures == pytest.approx([60.01325, after_pipe**0.5, after_resistor**0.5], rel=1e-6)
    assert state[f"{prefix}main"]["flow"] == pytest.approx(100 * 36)
    assert state[f"{prefix}town_demand"]["served"] == pytest.approx(600)


def test_stations_valves_and_names(tmp_path):
    result = imported(tmp_path)
    parts = loads(result.text).components
    assert first(parts["station"], "ratio_max", "flow_max") == pytest.approx([77 / 35, 200 * 36])
    assert [first(parts[n], "pressure_min", "pressure_max") for n in "abc"] == [[20, 75], [35, 80], [20, 77]]
    assert [parts[name].open for name in ("c_2", "gate", "reducer_bypass")] == ["true", "free", "free"]
    assert "station_bypass" not in parts
    assert (parts["reducer"].keyword, parts["c_2"].to_node) == ("regulator", "n1_city")
    notes = "\n".join(result.notes)
    for words in ("100 m (main)", "control valves (station)", "across valves (reducer)", "1-city to n1_city"):
        assert words in notes
    assert "No copyright is claimed" in result.text


def test_a_pipe_that_only_flows_backwards_is_turned_round(tmp_path):
    changes = ('from="well" to="a"', 'from="a" to="well"', 'value="900"/>\n      <length', 'value="0"/>\n<length')
    pipe = loads(imported(tmp_path, changes).text).components["main"]
    assert (pipe.from_node, pipe.direction, pipe.flow_max[0]) == ("well", "forward", pytest.approx(9000))


def test_rounding_in_a_nomination_is_taken_up_and_an_imbalance_is_not(tmp_path):
    rounded = imported(tmp_path, scn=('value="360"', 'value="380.001"'))
    assert solved(rounded)[1]["well_supply"]["gas"] == pytest.approx(3800, rel=1e-7)
    assert any("1 m3/h of rounding" in note for note in rounded.notes)
    assert any("no schedule" in note for note in imported(tmp_path, scn=('value="360"', 'value="400"')).notes)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('unit="km"', 'unit="bar"', "<length> cannot be in `bar`"),
        ('value="0.02"', 'value="0,02"', "`0,02` is not a number"),
        ('to="town"', 'to="village"', "`village`, which is no node"),
        ('<innode id="d">', '<innode id="c">', "second time"),
        ('<valve id="gate"', '<sluice id="gate"', "no kind of connection"),
        ("</pipe>", "</pip>", "not valid XML"),
        ("<network ", '<!DOCTYPE network [<!ENTITY a "b">]><network ', "document type is not accepted"),
    ],
)
def test_refusals_name_the_line(tmp_path, old, new, message):
    with pytest.raises(CaseError, match=message) as refused:
        imported(tmp_path, (old, new))
    text = sample("small.net")
    assert refused.value.diagnostics[0].location.line == text[: text.index(old)].count("\n") + 1


def test_a_height_needs_no_unit_but_a_pressure_does(tmp_path):
    bare = ('<height unit="m" value="0"/>', '<height value="40"/>', ' unit="kg_per_kmol"', "")
    assert not any("slopes" in note for note in imported(tmp_path, bare).notes)
    with pytest.raises(CaseError, match="<pressureMin> has no `unit`"):
        imported(tmp_path, ('<pressureMin unit="bar"', "<pressureMin"))


def test_the_limits_of_a_source_narrow_its_nomination(tmp_path):
    limit = ('<sink id="town">', '<sink id="town"><flowMax unit="1000m_cube_per_hour" value="70"/>')
    assert first(loads(imported(tmp_path, limit).text).components["town_demand"], "demand") == pytest.approx([700])
    assert "nomination breaks (well)" in "".join(imported(tmp_path, ('value="900"', 'value="100"')).notes)


def test_both_files_are_needed_and_must_match(tmp_path):
    with pytest.raises(CaseError, match=r"nomination \(\.scn\) is missing"):
        import_texts(tmp_path, {"small.net": sample("small.net")})
    with pytest.raises(CaseError, match="another network"):
        imported(tmp_path, scn=('id="town"', 'id="village"'))


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_other_encodings_give_the_same_file(tmp_path, encoding):
    assert imported(tmp_path, ("\n", "\r\n"), encoding=encoding).text == imported(tmp_path).text


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public data is absent")
@pytest.mark.parametrize(("name", "thousands"), [("GasLib-11", 300), ("GasLib-40", 2175)])
def test_public_networks_end_verified(name, thousands):
    _, state = solved(import_files([PUBLIC / "gaslib" / f"{name}.{suffix}" for suffix in ("net", "scn")]))
    assert sum(part.get("served", 0) for part in state.values()) == pytest.approx(thousands / 3.6 * 36.4543670654)
