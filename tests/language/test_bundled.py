"""The bundled cases are read as they say, and without heavy libraries."""

import re
import subprocess
import sys

import pytest
from places import ROOT

from cegh_dsl._language import CaseError, load

CASES = sorted([*ROOT.glob("tests/cases/**/*.cegh"), *ROOT.glob("examples/*.cegh")])


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_bundled_cases(path):
    text = path.read_text(encoding="utf-8")
    if lines := re.findall(r"# expect errors\.\d+\.line = (\d+)", text):
        with pytest.raises(CaseError) as caught:
            load(path)
        assert [str(each.location.line) for each in caught.value.diagnostics] == lines
    elif "# expect exit = 2" in text:
        with pytest.raises(CaseError):
            load(path)
    else:
        for variant in (None, *load(path).variants):
            assert load(path, variant=variant).variant == variant


def test_reading_imports_no_heavy_library():
    """Pint itself imports SciPy's top level, which is light, if it is installed."""
    code = (
        "import sys, lark, pint; before = set(sys.modules); from cegh_dsl._language import load; load(sys.argv[1]);"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    path = ROOT / "tests/cases/ieee33_two_scenarios.cegh"
    imported = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True, check=True).stdout
    assert "cegh_grammar" in imported
    assert not {"scipy", "pandas", "cvxpy", "pyomo", "casadi"} & set(imported.split())
