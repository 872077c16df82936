"""Runs every file in tests/cases and checks the answers that its comments state.

`# run ARGS` starts a run, `# expect PATH = JSON [+- TOLERANCE [%]]` checks its result, and `# expect says TEXT`
its output. Runs ask for a gap of 1e-6 unless they name one.
"""

import json
import operator
import shlex
from functools import reduce

import pytest
from places import CASES

from cegh_dsl._cli import main


def runs():
    for path in sorted(CASES.rglob("*.cegh")):
        found = []
        for line in path.read_text(encoding="utf-8").splitlines():
            if line.startswith("# run"):
                found.append((shlex.split(line.removeprefix("# run")), []))
            elif line.startswith("# expect "):
                found = found or [([], [])]
                found[-1][1].append(line.removeprefix("# expect "))
        for i, (arguments, expectations) in enumerate(found):
            # The backends get the same problems, so one run of each large case is enough for the second.
            for backend in ["cvxpy"] if i and path.parent == CASES else ["cvxpy", "pyomo"]:
                yield pytest.param(
                    path, [*arguments, "--backend", backend], expectations, id=f"{path.stem}-{i}-{backend}"
                )


def approximately(value, tolerance):
    if isinstance(value, bool | str) or value is None:
        return value
    if tolerance.endswith("%"):
        return pytest.approx(value, rel=float(tolerance[:-1]) / 100)
    return pytest.approx(value, abs=float(tolerance)) if tolerance else pytest.approx(value, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(("path", "arguments", "expectations"), list(runs()))
def test_case_gives_its_stated_answer(path, arguments, expectations, capsys):
    status = main(["run", str(path), "--json", "--gap", "1e-6", *arguments])
    output = capsys.readouterr()
    result = json.loads(output.out) | {"exit": status}
    if not any(expectation.startswith("exit") for expectation in expectations):
        assert status == 0
        assert result["physics"]["verified"] or "--relaxed" in arguments
        assert result["bound"] <= result["cost"]
        assert sum(result["costs"].values()) == pytest.approx(result["cost"])
    for expectation in expectations:
        if expectation.startswith("says "):
            assert expectation.removeprefix("says ").lower() in (output.out + output.err).lower()
            continue
        where, relation, stated = expectation.split(" ", 2)
        value, _, tolerance = stated.partition(" +- ")
        found = reduce(lambda part, key: part[int(key) if isinstance(part, list) else key], where.split("."), result)
        if relation == "=":
            assert found == approximately(json.loads(value), tolerance), where
        else:
            assert {"<=": operator.le, ">=": operator.ge}[relation](found, json.loads(value)), where
