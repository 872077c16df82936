"""The manual's new device takes three source files, and is then at home everywhere."""

import json
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import cegh_dsl

SOURCE = Path(cegh_dsl.__file__).parent
CASE = """
bus b
heat_node h
load town at b { demand = 3 MW }
grid market at b { price = 100 EUR/MWh }
injection well at h { flow_max = 50 MW }
orc turbine at h, b { p_max = 5 MW, heat_max = 10 MW, efficiency = 20 %, cost = 5 EUR/MWh, commit = true }
"""
SCRIPT = """
from cegh_dsl._cli import main
assert main(["run", "case.cegh", "-q", "--backend", "direct", "--out", "out"]) == 0
assert main(["export", "case.cegh", "-o", "model.md"]) == 0
"""


def test_the_manuals_device_needs_only_its_three_pieces(tmp_path):
    manual = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    section = manual.partition("## Adding a device")[2].partition("\n## ")[0]
    declaration, function, check = re.findall(r"```text\n(.*?)```", section, re.DOTALL)
    copy = shutil.copytree(SOURCE, tmp_path / "cegh_dsl")
    for name, addition in (("_case/devices.py", declaration), ("_formulation/conversions.py", function)):
        (copy / name).write_text((copy / name).read_text(encoding="utf-8") + addition, encoding="utf-8")
    checks, match = copy / "_physics/devices.py", "        match group.first:\n"
    stated = checks.read_text(encoding="utf-8").replace(match, match + textwrap.indent(check, " " * 12))
    checks.write_text(stated, encoding="utf-8")
    (tmp_path / "case.cegh").write_text(CASE)

    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    result = json.loads((tmp_path / "out/result.json").read_text())
    # 10 MW of heat give 2 MW at 5, and the grid the third at 100.
    assert (result["cost"], result["physics"]["verified"]) == (pytest.approx(110), True)
    assert "p [MW],q [Mvar],heat [MW],on" in (tmp_path / "out/orc.csv").read_text()
    assert "#117733" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Electricity from heat. For `turbine`" in (tmp_path / "model.md").read_text(encoding="utf-8")
