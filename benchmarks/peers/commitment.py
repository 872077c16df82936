"""pglib-uc's instances, beside the library's own formulation in HiGHS with its default settings."""

import json
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from .copies import Row, noise, write_import


def write(name: str, data: Path, seed: int, folder: Path) -> None:
    instance = json.loads((data / "pglib_uc" / f"{name}.json").read_text())
    instance["demand"] = (np.array(instance["demand"]) * noise(seed, len(instance["demand"]), 0.01)).tolist()
    (folder / "instance.json").write_text(json.dumps(instance))
    write_import(folder / "instance.json", folder)


def solve_with_library(folder: Path, gap: float, limit: float) -> float | None:
    import highspy

    sys.path.append(str(Path(__file__).parents[2] / "tests"))
    model = import_module("pglib_uc_model").library_model(json.loads((folder / "instance.json").read_text()))
    costs, binary, matrix, lower, upper = model.arrays()
    highs, columns = highspy.Highs(), np.arange(len(costs), dtype=np.int32)
    for option, value in {"output_flag": False, "mip_rel_gap": gap, "time_limit": limit}.items():
        highs.setOptionValue(option, value)
    highs.addVars(len(costs), np.zeros(len(costs)), np.where(binary, 1.0, np.inf))
    highs.changeColsCost(len(costs), columns, costs)
    highs.changeColsIntegrality(len(costs), columns, binary.astype(np.uint8))
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


ROWS = {
    row: Row(partial(write, name), 1e-2, "the library's model", solve_with_library)
    for row, name in {
        "rts-summer": "rts_gmlc_2020-07-06",
        "rts-winter": "rts_gmlc_2020-01-27",
        "california": "ca_2014-09-01_reserves_3",
    }.items()
}
