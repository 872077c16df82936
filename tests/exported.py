"""Solves exported models with the solvers' own readers, which share no code with ours."""

import highspy
import pytest

from cegh_dsl._cli import main

# One line that loses r p^2. By hand, 1 MW arrives when p - 0.01 p^2 = 1, so p = (1 - sqrt(0.96)) / 0.02 = 1.0102051.
FEEDER = """
power { base_power = 1 MVA }
bus near { v_set = 1 }
bus far
line cable: near -> far { r = 0.01 pu, x = 0 pu }
grid utility at near { price = 100 USD/MWh }
load town at far { demand = 1 MW }
"""


def export(folder, case, suffix, *options):
    """`case` is a path or a text."""
    if isinstance(case, str):
        (folder / "case.cegh").write_text(case, encoding="utf-8")
        case = folder / "case.cegh"
    target = folder / f"model{suffix}"
    assert main(["export", str(case), "-o", str(target), "--force", *options]) == 0
    return target


def by_highs(path):
    """The optimum, or None if there is none, and the values by name."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, {}
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))


def by_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"nlp/disable": True, "limits/gap": 1e-7, "limits/nodes": 20_000})
    model.optimize()
    if model.getStatus() == "infeasible":
        return None, {}
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal(), {variable.name: model.getVal(variable) for variable in model.getVars()}
