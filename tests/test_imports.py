"""Imports go one way. They are read from the source, so those inside functions and for type checking count too."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from typing import NamedTuple

import pytest
from places import ROOT

# A layer may import those in the rows above it, and none in its own row.
LAYERS = (
    ("_activity", "_text", "_case", "_cores", "_deadline", "_files", "backend"),
    ("_result", "_named", "_backends", "_data", "_program", "_uncertainty"),
    ("_language", "_formulation", "_physics"),
    ("_solve", "_layout", "_workspace", "_output"),
    ("_formats", "_export", "_diff", "_lsp", "_studies", "_report"),
    ("_api",),
    ("_cli", "__init__"),
    ("__main__",),
)
ROW = {layer: row for row, layers in enumerate(LAYERS) for layer in layers}

FOR_BACKENDS = {
    "cegh_solvers": {"cegh_dsl.backend"},
    "cegh_cvxpy": {"cegh_dsl.backend", "cegh_dsl._named", "cegh_solvers"},
    "cegh_direct": {"cegh_dsl.backend", "cegh_solvers"},
    "cegh_pyomo": {"cegh_dsl.backend", "cegh_dsl._named", "cegh_solvers"},
    "cegh_scipy": {"cegh_dsl.backend"},
    "cegh_grammar": set(),
}
MODELLING_LIBRARIES = {"cvxpy", "pyomo", "cegh_cvxpy", "cegh_direct", "cegh_pyomo", "cegh_solvers"}
# Users who hold a licence install these themselves.
LICENSED = {"cplex", "gurobipy", "mosek"}


class Import(NamedTuple):
    importer: str
    line: int
    module: str
    name: str
    """Empty for `import module`."""

    @property
    def target(self):
        return f"{self.module}.{self.name}" if self.name else self.module

    def __repr__(self):
        return f"{self.importer}:{self.line} imports {self.target}"


def imports_in(importer, source):
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (Import(importer, node.lineno, alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), importer.rpartition(".")[0])
            yield from (Import(importer, node.lineno, module, alias.name) for alias in node.names)


def imports_under(base, pattern):
    paths = sorted((ROOT / base).glob(pattern))
    assert paths, f"nothing matches {base}/{pattern}"
    names = (".".join(path.relative_to(ROOT / base).with_suffix("").parts) for path in paths)
    return [each for name, path in zip(names, paths, strict=True) for each in imports_in(name, path.read_bytes())]


def package(name):
    return name.partition(".")[0]


def layer(name):
    """None outside `cegh_dsl`. A name that is no module of the package comes from its `__init__`."""
    first, second, *_ = [*name.split("."), ""]
    return None if first != "cegh_dsl" else second if second in ROW else "__init__"


def against_the_order(imports):
    crossing = (each for each in imports if layer(each.target) not in (None, layer(each.importer)))
    return [each for each in crossing if ROW[layer(each.target)] >= ROW[layer(each.importer)]]


@pytest.fixture(scope="module")
def core():
    return imports_under(".", "cegh_dsl/**/*.py")


@pytest.fixture(scope="module")
def plug_ins():
    installed = [*imports_under("backends", "cegh_*/**/*.py"), *imports_under("grammar", "cegh_*/**/*.py")]
    return [*installed, *imports_under("examples/backend", "cegh_*.py")]


def test_every_layer_has_a_place_and_is_in_the_manual():
    found = {path.relative_to(ROOT / "cegh_dsl").parts[0].removesuffix(".py") for path in ROOT.glob("cegh_dsl/**/*.py")}
    assert found == set(ROW)
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| (\d) \| `(\w+)", manual, re.MULTILINE)
    assert {name: int(row) - 1 for row, name in listed} == ROW


def test_imports_follow_the_order(core):
    assert against_the_order(core) == []


@pytest.mark.parametrize(
    ("source", "wrong"),
    [
        ("from .._case import Case", False),
        ("from .syntax import Node", False),
        ("from .._cli import main", True),
        ("from .._physics.gas import check", True),
        ("from .. import _solve", True),
        ("from .. import solve", True),
        ("import cegh_dsl", True),
        ("def later():\n    import cegh_dsl._output.folder", True),
        ("if TYPE_CHECKING:\n    from cegh_dsl._solve.run import Plan", True),
    ],
)
def test_a_wrong_import_is_noticed(source, wrong):
    assert bool(against_the_order(imports_in("cegh_dsl._language.units", source))) == wrong


def test_the_physics_check_shares_no_code_with_what_it_checks(core):
    used = {layer(each.target) for each in core if layer(each.importer) == "_physics"}
    assert used <= {None, "_physics", "_case", "_result", "_text"}
    script = "import sys, cegh_dsl._physics; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "cegh_dsl._physics" in loaded
    assert not {"_formulation", "_program", "_solve"} & set(map(layer, loaded))


def test_only_backends_import_a_modelling_library(core):
    """`_api` names their types in the signatures of `to_pyomo` and `to_cvxpy`."""
    found = [each for each in core if package(each.module) in MODELLING_LIBRARIES]
    assert [each for each in found if each.importer != "cegh_dsl._api"] == []


def test_backends_know_no_energy_system(plug_ins):
    ours = [
        each for each in plug_ins if each.module.startswith("cegh_") and package(each.module) != package(each.importer)
    ]
    assert {package(each.importer) for each in ours} == set(FOR_BACKENDS) - {"cegh_grammar"}
    assert [each for each in ours if each.module not in FOR_BACKENDS[package(each.importer)]] == []


def test_no_module_imports_a_private_name_of_another(core, plug_ins):
    private = [each for each in (*core, *plug_ins) if re.match("_[^_]", each.name) and each.module.startswith("cegh_")]
    assert [each for each in private if each.module != "cegh_dsl" or each.name not in ROW] == []


def test_third_party_imports_are_declared(core, plug_ins):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras, providers = project["optional-dependencies"], packages_distributions()

    def undeclared(imports, requirements, known):
        declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
        names = (
            {package(each.module) for each in imports} - sys.stdlib_module_names - {"cegh_dsl", *FOR_BACKENDS, *known}
        )
        spellings = {name: {each.lower().replace("_", "-") for each in providers.get(name, [name])} for name in names}
        return {name for name in names if not spellings[name] & declared}

    product = [*project["dependencies"], *extras["dask"], *extras["lsp"], *extras["scip"]]
    assert undeclared([*core, *plug_ins], product, LICENSED) == set()
    # Recording pandapipes' and PyPSA's results takes an environment of its own.
    tests = [each for each in imports_under("tests", "**/*.py") if not each.importer.startswith("formats.recorded.")]
    helpers = {path.stem for path in (ROOT / "tests").iterdir()}
    assert undeclared(tests, [*product, *extras["dev"]], helpers) == set()
