"""matgas files, imported and set beside hand calculations."""

import math

import pytest
from importers import first, import_texts, sample, solved
from places import PUBLIC

from cegh_dsl import CaseError, loads
from cegh_dsl._formats import import_files

MW_PER_KG_PER_S = 11 * 3.6 / (1.293 * 0.65)


def imported(folder, *changes, **options):
    return import_texts(folder, {"small_gas.m": sample("small_gas.m", *changes)}, **options)


@pytest.mark.parametrize("prefix", ["", "x_"])
@pytest.mark.parametrize("speed", [None, 350])
def test_pressure_and_cost(tmp_path, prefix, speed):
    changes = ("mgc.units", f"mgc.sound_speed = {speed}\nmgc.units") if speed else ()
    result, state = solved(imported(tmp_path, *changes, prefix=prefix))
    # As in GasModels, the default leaves the compressibility factor out.
    squared_speed = speed**2 if speed else 8.314 * 280 / (0.02896 * 0.65)
    drop = 0.01 * 30000 * squared_speed * 43**2 / (0.5 * (math.pi / 16) ** 2)
    assert state[f"{prefix}j2"]["pressure"] == pytest.approx(math.sqrt(50e5**2 - drop) / 1e5, rel=1e-6)
    assert result.cost == pytest.approx(43 * 3600 * 0.25, rel=1e-6)


def test_the_notes_say_which_speed_of_sound_counts(tmp_path):
    # The root of 0.85 R T / M is 324.22 m/s, and that of R T / M is 351.66 m/s.
    assert "state `mgc.sound_speed = 324.22;`" in "".join(imported(tmp_path).notes)
    stated = imported(tmp_path, "mgc.units", "mgc.sound_speed = 324.22\nmgc.units")
    assert "replaces it by 351.66 m/s" in "".join(stated.notes)


def test_limits_directions_and_what_is_lost(tmp_path):
    result = imported(tmp_path)
    parts = loads(result.text).components
    limits = [first(parts[name], "pressure_min", "pressure_max") for name in ("j1", "j2", "j3")]
    assert limits == [[50, 50], [32, 70], [55, 65]]
    assert (parts["pipe1"].direction, parts["compressor1"].direction) == ("forward", "forward")
    assert parts["compressor1_bypass"].flow_max[0] == pytest.approx(90 * MW_PER_KG_PER_S)
    assert parts["delivery2"].served_min[0] == pytest.approx(2 * MW_PER_KG_PER_S)
    notes = "\n".join(result.notes)
    for words in ("(junction 5, pipe 2)", "(ne_pipe)", "power limits of compressors (compressor 1)"):
        assert words in notes
    assert loads(imported(tmp_path, "1 0 2\n", "1 0 0\n").text).components["compressor1"].direction == "both"


ONE_PIPE = """mgc.units = '{}';\nmgc.is_per_unit = {};\nmgc.temperature = 288.706;
mgc.base_pressure = 2e6;\nmgc.base_length = 5000;\nmgc.base_flow = 40;
mgc.junction = [1 1 900 0 0 1; 2 1 900 0 0 1];
mgc.pipe = [1 1 2 20 3 0.01 1 900 1];
mgc.delivery = [1 2 0 0 10 0 1];"""


@pytest.mark.parametrize(
    ("units", "per_unit", "expected"),
    [
        # A million cubic feet a day is 0.32774 m3/s, and this gas weighs 0.7335 kg/m3 at 60 degF.
        ("usc", 0, [62.0528, 4828.03, 0.508, 10 * 0.32774 * 0.7335]),
        ("si", 1, [900 * 20, 15000, 20, 400]),
    ],
)
def test_other_units(tmp_path, units, per_unit, expected):
    parts = loads(import_texts(tmp_path, {"one.m": ONE_PIPE.format(units, per_unit)}).text).components
    mass_flow = parts["delivery1"].demand[0] / (11 * 3.6 / (1.293 * 0.6))
    found = [parts["j1"].pressure_max[0], parts["pipe1"].length, parts["pipe1"].diameter, mass_flow]
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("marker", ["%", "%column_names%"])
def test_a_heading_gives_the_order_of_the_columns(tmp_path, marker):
    heading = ("% id fr_junction to_junction diameter length", f"{marker} id fr_junction to_junction length diameter")
    swapped = imported(tmp_path, *heading, "0.5 30000", "30000 0.5", "0.5 10000", "10000 0.5")
    assert swapped.text == imported(tmp_path).text


def test_added_columns(tmp_path):
    added = "%column_names% flow_direction\nmgc.pipe_data = [\n-1\n0\n];\nend"
    result = imported(tmp_path, "\nend", f"\n{added}", "7000000 1 0\n", "7000000 1 1\n")
    pipe = loads(result.text).components["pipe1"]
    assert (pipe.from_node, pipe.direction) == ("j2", "forward")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'si'", "'cgs'", "`units` is `cgs`"),
        ("mgc.temperature = 280", "mgc.temperature = system('x')", "code is never run"),
        ("1 1 2 0.5 30000", "1 1 2 0,5 30000", "decimal comma"),
        ("1 3 6 1", "1 3 7 1", "`to_junction` is 7, which is not in `junction`"),
        ("1 3 6 1", "1 3 6", "has no `status`"),
        ("2 4 2 8 0 1 1 0.5", "2 4 2 8 1 1 0.5", "7 columns, but others have 8"),
        ("3 6 0 5 5", "2 6 0 5 5", "has the id `2`"),
    ],
)
def test_refusals_name_the_line(tmp_path, old, new, message):
    with pytest.raises(CaseError, match=message) as refused:
        imported(tmp_path, old, new)
    text = sample("small_gas.m")
    assert refused.value.diagnostics[0].location.line == text[: text.index(old)].count("\n") + 1


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public data is absent")
@pytest.mark.parametrize(("name", "mass_flow"), [("case-6-gf", 107.5), ("gaslib-40-E", 29 * 20.8333)])
def test_public_networks_end_verified(name, mass_flow):
    _, state = solved(import_files([PUBLIC / "matgas" / f"{name}.m"]))
    supplied = sum(part.get("gas", 0) for part in state.values())
    assert supplied == pytest.approx(mass_flow * 11 * 3.6 / (1.293 * 0.6), rel=1e-6)
