"""What is public stays so for good: a change here must only add."""

import dataclasses
import inspect
import re
import subprocess
import sys
import zipfile

import pytest
from exported import FEEDER
from hatchling.builders.wheel import WheelBuilder
from places import ROOT

import cegh_dsl
import cegh_dsl.backend

MANUAL = (ROOT / "docs/python.md").read_text(encoding="utf-8")

FUNCTIONS = {
    "load": "path, *, variant, set, after",
    "loads": "text, *, variant, set, after",
    "solve": "case, *, backend, solver, gap, time_limit, relaxed, progress",
    "simulate": "path, first, last, *, every, variant, set, after, imbalance_cost, backend, solver, gap, time_limit, "
    "relaxed, progress",
    "load_result": "path",
    "to_pyomo": "case, *, relaxed",
    "to_cvxpy": "case, *, relaxed",
}
CLASSES = ["Case", "CaseError", "Diagnostic", "Result", "SetupError", "Simulation"]
FIELDS = """status cost bound gap currency costs steps schedule scenarios ambiguity iterations physics diagnosis notes
seconds provenance warnings history horizon emissions outages initial_state carried_limits reliability hard_days"""


def wheel(project, folder):
    return zipfile.ZipFile(next(iter(WheelBuilder(str(project)).build(directory=str(folder), versions=["standard"]))))


def test_the_public_names():
    assert sorted(cegh_dsl.__all__) == dir(cegh_dsl) == sorted([*FUNCTIONS, *CLASSES])
    assert all(inspect.isclass(getattr(cegh_dsl, name)) and f"| `{name}` |" in MANUAL for name in CLASSES)
    contract = "Abilities Backend Cones Options Problem Solution Termination Vector Work"
    assert cegh_dsl.backend.__all__ == contract.split()
    assert [name for name in vars(cegh_dsl.backend.Backend) if name[0] != "_"] == ["solvers", "solve"]
    fields = {field.name for field in dataclasses.fields(cegh_dsl.Result)}
    assert fields == set(FIELDS.split())
    assert {name for name in dir(cegh_dsl.Result) if name[0] != "_"} - fields == {"save", "to_dict", "to_frame"}


@pytest.mark.parametrize(("name", "parameters"), FUNCTIONS.items())
def test_the_signatures(name, parameters):
    signature = inspect.signature(getattr(cegh_dsl, name))
    bare = [each.replace(default=each.empty, annotation=each.empty) for each in signature.parameters.values()]
    assert str(inspect.Signature(bare)) == f"({parameters})"
    assert f"`{name}({parameters})`" in MANUAL


def test_reading_a_case_loads_no_heavy_library():
    code = "import sys, cegh_dsl; cegh_dsl.loads('bus b')._repr_html_(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"cvxpy", "pyomo", "highspy", "plotly", "pandas"} & set(loaded)


def test_every_package_in_the_wheel_is_typed(tmp_path):
    names = wheel(ROOT, tmp_path).namelist()
    packages = {name.split("/")[0] for name in names if re.fullmatch(r"\w+/__init__.py", name)}
    assert len(packages) >= 5
    assert {f"{package}/py.typed" for package in packages} <= set(names)


def test_the_example_backend_through_its_entry_point(cli, town, tmp_path_factory, monkeypatch):
    site = tmp_path_factory.mktemp("site")
    assert "unknown backend" in cli("run", "town.cegh", "--backend", "scipy").err
    wheel(ROOT / "examples/backend", site).extractall(site)
    monkeypatch.syspath_prepend(site)
    result = cli("run", "town.cegh", "--backend", "scipy", "--json").json
    assert (result["status"], result["cost"]) == ("optimal", pytest.approx(140))
    assert result["schedule"]["town"]["price"] == pytest.approx([20, 30], abs=1e-4)
    with_cones = cegh_dsl.solve(cegh_dsl.loads(FEEDER), backend="scipy")
    assert (with_cones.status, with_cones.cost) == ("optimal", pytest.approx(101.02051))
