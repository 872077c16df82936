"""The manual and the bundled cases say what is true."""

import re
import subprocess
import sys

import pytest
from places import ROOT

from cegh_dsl._language import CaseError, load, loads
from cegh_dsl._language.reference import reference
from cegh_dsl._language.units import unit

MANUAL = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("language.md", "algebra.md"))
CASES = sorted([*ROOT.glob("tests/cases/**/*.cegh"), *ROOT.glob("examples/*.cegh")])


def test_the_component_reference_is_current():
    """If not: python -m cegh_dsl._language.reference > docs/components.md"""
    assert (ROOT / "docs/components.md").read_text(encoding="utf-8") == reference()


@pytest.mark.parametrize("snippet", re.findall(r"```cegh\n(.*?)```", MANUAL, re.DOTALL), ids=lambda text: text[:20])
def test_snippets_are_cases(snippet):
    for variant in (None, *loads(snippet).variants):
        assert loads(snippet, variant=variant).components


def test_listed_units_exist():
    listed = re.findall("`(.*?)`", MANUAL.partition("| Measure | Units |")[2].partition("\n\n")[0])
    assert len(listed) > 50
    assert all(unit(name).dimensions for name in listed)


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
