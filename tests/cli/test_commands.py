import re
import shlex
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from places import EXAMPLES

from cegh_dsl import Result
from cegh_dsl._cli import _parser


def returning(monkeypatch, result):
    """Stand in for the solver, and give the keywords that it is called with."""
    calls = []
    monkeypatch.setattr("cegh_dsl._api.solve", lambda case, **keywords: calls.append(keywords) or result)
    return calls


@pytest.mark.parametrize("backend", ["cvxpy", "pyomo"])
def test_run_prints_one_json_object_and_progress_apart(cli, backend):
    done = cli("run", "town.cegh", "--json", "--backend", backend)
    result = done.json
    assert (done.status, result["format"], result["status"], result["currency"]) == (0, 1, "optimal", "EUR")
    assert result["cost"] == pytest.approx(140)
    assert result["schedule"]["plant"]["on"] == [0, 1]
    assert result["physics"]["verified"] is True
    assert result["provenance"]["options"]["backend"] == backend
    assert {"bound", "gap", "costs", "steps", "scenarios", "ambiguity", "iterations", "diagnosis", "notes"} < set(
        result
    )
    assert "lower bound" in done.err and "140.00" in done.err and "\x1b" not in done.err


def test_run_summarises(cli):
    done = cli("run", "town.cegh", "--quiet")
    assert (done.status, done.err) == (0, "")
    for line in (
        "Status +optimal",
        "Cost +140.00 EUR",
        "Physics +verified",
        "generation +90.00",
        "plant +···▇▇▇ +1 h on",
    ):
        assert re.search(line, done.out), line


@pytest.mark.parametrize(
    ("words", "cost"),
    [
        (["--variant", "no_plant"], 2 * 20 + 3 * 50),
        (["--set", "fuel=10 EUR/MWh"], 5 * 10 + 10),
        (["--set", "fuel = 10 EUR/MWh", "--set", "plant.cost_start=0"], 5 * 10),
    ],
)
def test_variants_and_settings_reach_the_case(cli, words, cost):
    assert cli("run", "town.cegh", "--json", *words).json["cost"] == pytest.approx(cost)


def test_an_infeasible_case_says_where(cli):
    done = cli("run", "town.cegh", "--variant", "blackout")
    assert done.status == 1
    assert "infeasible" in done.out and re.search(r"0\.5 MW.* step 2", done.out)


@pytest.mark.parametrize(
    ("status", "plain", "relaxed"),
    [
        ("optimal", 0, 0),
        ("feasible", 0, 0),
        ("relaxed", 1, 0),
        ("infeasible", 1, 1),
        ("unbounded", 1, 1),
        ("no_solution", 1, 1),
    ],
)
def test_exit_status(cli, monkeypatch, status, plain, relaxed):
    returning(monkeypatch, Result(status=status, steps=2))
    assert [cli("run", "town.cegh").status, cli("run", "town.cegh", "--relaxed").status] == [plain, relaxed]


def test_flags_left_out_leave_the_choice_to_the_case(cli, monkeypatch):
    calls = returning(monkeypatch, Result(status="no_solution", steps=2))
    cli("run", "town.cegh")
    cli("run", "town.cegh", "--gap", "0.5 %", "--time-limit", "90", "--solver", "scip")
    cli("run", "town.cegh", "--gap", "0")
    given = [(call["gap"], call["time_limit"], call["solver"], call["backend"]) for call in calls]
    assert given == [(None, None, None, None), (0.005, 90, "scip", None), (0, None, None, None)]


def test_json_has_null_for_what_is_not_finite(cli, monkeypatch):
    schedule = {"town": {"price": np.array([np.nan, 1.5]), "v": [np.float32("inf"), np.int64(1)]}}
    returning(monkeypatch, Result(status="feasible", steps=2, bound=-np.inf, schedule=schedule))
    result = cli("run", "town.cegh", "--json").json
    assert (result["bound"], result["schedule"]) == (None, {"town": {"price": [None, 1.5], "v": [None, 1]}})


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "FILE"),
        (["absent.cegh"], "absent.cegh"),
        (["town.cegh", "--gap", "1"], "write 1%"),
        (["town.cegh", "--gap", "nan"], "not a gap"),
        (["town.cegh", "--time-limit", "0"], "positive number of seconds"),
        (["town.cegh", "--time-limit", "5 min"], "positive number of seconds"),
        (["town.cegh", "--set", "fuel"], "NAME=VALUE"),
        (["town.cegh", "--set", "fuel=10", "EUR/MWh"], "quote a value"),
        (["town.cegh", "--varient", "x"], "did you mean `--variant`"),
        (["town.cegh", "--variant", "no_plants"], "no_plant"),
        (["town.cegh", "--backend", "pyomoo"], "did you mean `pyomo`"),
        (["town.cegh", "--solver", "simplex"], "unknown solver"),
        (["town.cegh", "--out", ""], "empty"),
    ],
)
def test_bad_usage_is_explained_in_text_and_json(cli, words, said):
    plain, machine = cli("run", *words), cli("run", *words, "--json")
    assert (plain.status, plain.out, machine.status, machine.json["status"]) == (2, "", 2, "invalid")
    assert said in plain.err and said in str(machine.json["errors"])


@pytest.mark.parametrize("command", ["run", "check"])
def test_errors_in_a_case_have_their_place(cli, town, command):
    town.write_text("bus town\nload homes at town { demnad = 1 MW }\n")
    done = cli(command, "town.cegh", "--json")
    assert (done.status, done.json["status"]) == (2, "invalid")
    assert ("town.cegh", 2, 22) in [(error["file"], error["line"], error["column"]) for error in done.json["errors"]]
    assert "did you mean `demand`" in done.err


def test_check_describes_a_sound_case(cli):
    done = cli("check", "town.cegh")
    assert (done.status, done.out, done.err) == (0, "town.cegh: ok (4 components, 2 steps of 1 h, 2 variants)\n", "")
    assert cli("check", "town.cegh", "--json").json == {"format": 1, "status": "valid", "errors": [], "warnings": []}


def test_check_covers_every_variant_unless_one_is_named(cli, town):
    town.write_text(town.read_text() + "variant wrong { plant.p_max = 3 bar }\n")
    done = cli("check", "town.cegh", "--json")
    (error,) = done.json["errors"]
    assert (done.status, error["line"]) == (2, 9)
    assert error["message"].startswith("in variant `wrong`")
    assert cli("check", "town.cegh", "--variant", "no_plant").status == 0


def test_check_only_warns_of_a_setting_that_a_variant_removes(cli):
    done = cli("check", "town.cegh", "--set", "plant.p_max=4 MW")
    assert done.status == 0
    assert "warning: in variant `no_plant`: `plant` has been removed" in done.err


def test_check_notices_a_misspelt_backend(cli, town):
    town.write_text(town.read_text() + "solve { backend = pyommo }\n")
    assert cli("check", "town.cegh").err.count("did you mean `pyomo`") == 1


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.cegh")))
def test_each_example_is_listed_and_stands_alone(cli, name):
    assert re.search(rf"^{name} +\w", cli("example", "--list").out, re.M)
    assert cli("example", name, "-o", "copies/").status == 0
    assert cli("check", f"copies/{name}.cegh").status == 0


def test_example_overwrites_nothing_unasked(cli):
    copy = Path("ieee33_ceghs.cegh")
    assert [cli("example").status, cli("example").status] == [0, 0]
    copy.write_text("my edits")
    done = cli("example")
    assert (done.status, copy.read_text()) == (2, "my edits")
    assert "--force" in done.err
    assert cli("example", "--force").status == 0
    assert copy.read_bytes() == (EXAMPLES / copy.name).read_bytes()
    assert "did you mean `first`" in cli("example", "frist").err


def test_backends_lists_solvers_that_work(cli, monkeypatch):
    listed = r"cvxpy \(default\)\n +highs +masters, linear programs\n +clarabel +cone programs\n"
    assert re.search(listed, cli("backends").out)

    def unlicensed(*_):
        raise RuntimeError("no licence")

    monkeypatch.setattr("clarabel.DefaultSolver", unlicensed)
    found = {each["name"]: each for each in cli("backends", "--json").json["backends"]}["pyomo"]
    assert "highs" in found["solvers"] and "clarabel" not in found["solvers"]
    assert "no licence" in found["unusable"]["clarabel"]


def test_version(cli):
    assert cli("--version").out == f"cegh-dsl {version('cegh-dsl')}\n"


def test_every_command_has_help_with_examples_that_parse(cli):
    commands = re.findall(r"^    (\w+) ", cli("--help").out, re.M)
    assert {"run", "check", "example", "backends"} <= set(commands)
    for command in commands:
        examples = re.findall(rf"^  cegh-dsl ({command}\b.*)", cli(command, "--help").out, re.M)
        assert examples
        assert all(_parser().parse_args(shlex.split(example, comments=True)).execute for example in examples)
