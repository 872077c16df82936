"""PyPSA networks, solved and set beside the costs that PyPSA found and beside hand calculations."""

import json
import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from importers import SAMPLES, first, loaded, unread
from places import PUBLIC

import cegh_dsl
from cegh_dsl import CaseError
from cegh_dsl._cli import main
from cegh_dsl._formats import import_files

RECORDS = json.loads(Path(os.environ.get("PYPSA_RECORDS", SAMPLES / "recorded" / "pypsa.json")).read_text())
NETCDF = SAMPLES / "recorded" / "pypsa.nc"
SMALL = {
    "snapshots.csv": ",snapshot,objective,stores,generators\n0,2026-01-01 00:00,2,2,2\n1,2026-01-01 02:00,2,2,2\n",
    "buses.csv": "name,v_nom\nnorth,380\n2,380\n",
    "lines.csv": "name,bus0,bus1,x,s_nom\n2,north,2,10,30\n",
    "generators.csv": "name,bus,p_nom,marginal_cost\ncheap,north,100,10\ndear one,2,100,50\n",
    "loads.csv": "name,bus\ntown,2\n",
    "loads-p_set.csv": ",town\n0,20\n1,45\n",
}
SMALL_COST = 2 * (20 * 10 + 30 * 10 + 15 * 50)


def written(folder, files):
    network = folder / "network"
    network.mkdir(exist_ok=True)
    for old in network.iterdir():
        old.unlink()
    for name, text in files.items():
        (network / name).write_text(text, encoding="utf-8")
    return network


def imported(folder, files, **options):
    return import_files([written(folder, files)], **options)


def cost_of(folder, files):
    result = cegh_dsl.solve(loaded(imported(folder, files), folder), gap=1e-7, backend="direct")
    assert result.status == "optimal"
    return result.cost


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["seed"])
def test_random_networks_cost_what_pypsa_finds(tmp_path, record):
    assert unread(imported(tmp_path, record["files"])) == []
    cost = cost_of(tmp_path, record["files"])
    if record["charges_while_discharging"]:
        assert cost >= record["cost"] - 1e-6 * abs(cost)
    else:
        assert cost == pytest.approx(record["cost"], rel=1e-6)


def test_netcdf_gives_the_same_case_as_the_folder(tmp_path):
    """It was saved after solving, so it also holds results."""
    files = json.loads((SAMPLES / "recorded" / "pypsa.json").read_text())[0]["files"]
    from_folder, from_file = imported(tmp_path, files), import_files([NETCDF])
    assert from_file.text.partition("\n")[2] == from_folder.text.partition("\n")[2]
    assert from_file.files == from_folder.files


def test_names_times_and_series(tmp_path):
    result = imported(tmp_path, SMALL)
    assert set(loaded(result, tmp_path).components) == {"north", "bus_2", "line_2", "cheap", "dear_one", "town"}
    assert result.files == {
        "case_series.csv": "time,town.demand [MW]\n2026-01-01T00:00+00:00,20\n2026-01-01T02:00+00:00,45\n"
    }
    assert cost_of(tmp_path, SMALL) == pytest.approx(SMALL_COST)


def test_the_layout_of_early_versions(tmp_path):
    early = {
        "network.csv": "name,pypsa_version\nold,0.17.1\n",
        "snapshots.csv": "name,weightings\n2026-01-01 00:00:00,2\n2026-01-01 02:00:00,2\n",
        "loads-p_set.csv": "name,town\n2026-01-01 00:00:00,20\n2026-01-01 02:00:00,45\n",
        "generators.csv": "name,bus,p_nom,marginal_cost,p_set\ncheap,north,100,10,0\ndear one,2,100,50,5\n",
    }
    assert cost_of(tmp_path, SMALL | early) == pytest.approx(SMALL_COST)
    assert unread(imported(tmp_path, SMALL | early)) == ["generators.p_set"]


@pytest.mark.parametrize(
    ("columns", "cells", "size", "which"),
    [("p_nom_min", "40", 40, "stated"), ("p_nom_opt", "70", 70, "optimised"), ("p_nom_set", "9", 9, "stated")],
)
def test_an_extendable_capacity_is_fixed_and_listed(tmp_path, columns, cells, size, which):
    table = f"name,bus,p_nom,p_nom_extendable,capital_cost,{columns}\ncheap,north,25,True,900,{cells}\n"
    result = imported(tmp_path, SMALL | {"generators.csv": table})
    assert first(loaded(result, tmp_path).components["cheap"], "p_max") == [size]
    assert f"at their {which} size, and their capital costs are left out (generator `cheap`)" in "".join(result.notes)


def test_the_case_of_a_files_name_does_not_matter(tmp_path):
    renamed = {"loads-p_set.csv": "loads-p_set.CSV", "generators.csv": "Generators.csv"}
    assert cost_of(tmp_path, {renamed.get(name, name): text for name, text in SMALL.items()}) == pytest.approx(
        SMALL_COST
    )


def test_a_quadratic_cost(tmp_path):
    table = "name,bus,p_nom,marginal_cost_quadratic\nonly,2,100,0.5\n"
    assert cost_of(tmp_path, SMALL | {"generators.csv": table}) == pytest.approx(2 * 0.5 * (20**2 + 45**2), rel=1e-6)


def test_a_prefixed_import_names_the_blocks_that_it_needs(tmp_path):
    record = RECORDS[0]
    result = imported(tmp_path, record["files"], prefix="x_", currency="GBP")
    blocks = re.findall(r"`(\w+ \{.*?\})`", result.notes[-1])
    loaded_alone = tmp_path / "whole.cegh"
    for name, text in {"part.cegh": result.text, **result.files}.items():
        (tmp_path / name).write_text(text)
    loaded_alone.write_text("\n".join(['include "part.cegh"', *blocks]))
    solved = cegh_dsl.solve(cegh_dsl.load(loaded_alone), gap=1e-7, backend="direct")
    assert (solved.currency, solved.cost) == ("GBP", pytest.approx(record["cost"], rel=1e-6))


def test_unknown_files_columns_and_series_are_listed(tmp_path):
    more = {
        "lines.csv": "name,bus0,bus1,x,s_nom,g,owner,\n2,north,2,10,30,0.1,us,7\n",
        "links.csv": "name,bus0,bus1,p_nom,delay,maintainable\nslow,north,2,5,1,False\n",
        "loads-flexible.csv": ",town\n0,0\n1,0\n",
        "loads-q_set.csv": ",village\n0,1\n1,2\n",
        "loads-p.csv": ",town\n0,20\n1,45\n",
        "generators-marginal_cost-pw.csv": "name,cheap\n",
        "shunt_impedances.csv": "name,bus,b\ncoil,2,0.1\n",
        "notes.txt": "hello",
    }
    expected = {"lines.g", "lines.owner", "lines.column 8", "links.delay", "loads.flexible", "notes.txt"}
    expected |= {"generators-marginal_cost-pw", "shunt_impedances", "loads-q_set of village"}
    assert set(unread(imported(tmp_path, SMALL | more))) == expected


def changed_netcdf(folder, change):
    path = folder / "changed.nc"
    path.write_bytes(NETCDF.read_bytes())
    with h5py.File(path, "r+") as file:
        change(file)
    return import_files([path])


def test_unknown_variables_of_netcdf_are_listed(tmp_path):
    def add(file):
        file["buses_owner"], file["weather"] = np.ones(len(file["buses_i"])), [1.0]
        file.attrs["network_novel"] = 2

    assert set(unread(changed_netcdf(tmp_path, add))) == {"buses.owner", "weather", "network.novel"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.update(buses_z=h5py.ExternalLink("other.nc", "/buses_x")), "no plain variable"),
        (lambda file: file.create_dataset("buses_z", (10**9,), "f8", chunks=(10,)), "limit of 30,000,000 values"),
        (lambda file: file.update(buses_z=[1.0]), "does not have a value for each row"),
        (lambda file: file.update(scenario=[1, 2]), "has scenarios"),
        (lambda file: file.pop("buses_i"), "no PyPSA network"),
    ],
)
def test_refusals_of_netcdf(tmp_path, change, message):
    with pytest.raises(CaseError, match=message):
        changed_netcdf(tmp_path, change)


def test_a_netcdf_file_that_is_cut_short(tmp_path):
    (tmp_path / "short.nc").write_bytes(NETCDF.read_bytes()[:20_000])
    with pytest.raises(CaseError, match="damaged or cut short"):
        import_files([tmp_path / "short.nc"])


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "message"),
    [
        ("generators.csv", "north,100", "east,100", 2, "generator `cheap`, `bus` is `east`, which is no bus"),
        ("generators.csv", "100,50", "100,fifty", 3, "`marginal_cost` is `fifty`, not a number"),
        ("generators.csv", "100,50", "100,50,5", 3, "5 cells, and the header 4"),
        ("generators.csv", "dear one", "cheap", 3, "`cheap` appears for the second time"),
        ("generators.csv", ",", ";", 1, "not separated by commas"),
        ("generators.csv", "p_nom", "P Nom", 2, "the column `P Nom` is not spelt as PyPSA's"),
        ("generators.csv", "name,bus", "bus,name", 1, "`name` is not the first column"),
        ("loads-p_set.csv", "town", "Town", None, "did you mean `town`"),
        ("loads-p_set.csv", ",", "\t", 1, "not separated by commas"),
        ("lines.csv", "x,s_nom\n2,north,2,10", "type,s_nom\n2,north,2,rope", 2, "its type `rope` is unknown"),
        ("loads-p_set.csv", "45", '"4,5"', 3, "`4,5` is not a number"),
        ("loads-p_set.csv", "0,20\n1,45", "1,45\n0,20", 2, "this row is for `1`"),
        ("loads-p_set.csv", "1,45\n", "", None, "has 1 rows for 2 snapshots"),
        ("loads-p_set.csv", "45", "", 2, "`p_set` is missing in snapshot 2"),
        ("snapshots.csv", ",snapshot,objective", ",timestep,period", None, "has investment periods"),
    ],
)
def test_refusals_name_the_line(tmp_path, name, old, new, line, message):
    with pytest.raises(CaseError, match=message) as refused:
        imported(tmp_path, SMALL | {name: SMALL[name].replace(old, new)})
    location = refused.value.diagnostics[0].location
    assert (location and location.line) == line


@settings(derandomize=True, max_examples=int(os.environ.get("PYPSA_DAMAGES", 25)), deadline=None)
@given(data=st.data())
def test_a_damaged_cell_is_imported_or_refused(tmp_path_factory, data):
    files = data.draw(st.sampled_from(RECORDS))["files"]
    name = data.draw(st.sampled_from(sorted(files)))
    pieces = re.split(r"([^,\n]+)", files[name])
    cells = ["", "0", "-1", "inf", "-inf", "nan", "1e15", "1e300", "1e-300", "True", "x", '"', "a,b", "heat", "3"]
    pieces[data.draw(st.integers(0, len(pieces) // 2 - 1)) * 2 + 1] = data.draw(st.sampled_from(cells))
    try:
        text = imported(tmp_path_factory.mktemp("damaged"), files | {name: "".join(pieces)}).text
    except CaseError as error:
        assert error.diagnostics[0].severity == "error"
    else:
        assert "\ncegh 1\n" in text


def test_the_command_writes_the_series_beside_the_case_or_nothing(tmp_path, capsys):
    command = ["import", str(written(tmp_path, SMALL)), "-o", str(tmp_path / "my grid.cegh")]
    (tmp_path / "my_grid_series.csv").write_text("mine")
    assert main(command) == 2
    assert "my_grid_series.csv` already exists" in capsys.readouterr().err
    assert not (tmp_path / "my grid.cegh").exists()
    assert main([*command, "--force"]) == 0
    assert list(cegh_dsl.load(tmp_path / "my grid.cegh").components["town"].demand) == [20, 45]
    assert main(["import", str(tmp_path / "network" / "buses.csv"), "-o", str(tmp_path / "other.cegh")]) == 2
    assert "name its folder instead" in capsys.readouterr().err


@pytest.mark.skipif(not PUBLIC.exists(), reason="the public data is absent")
def test_scigrid_imports_whole():
    counts = import_files([PUBLIC / "pypsa" / "scigrid-de.nc"]).counts
    assert [counts[kind] for kind in ("bus", "line", "load", "storage")] == [585, 852 + 96, 489, 38]
