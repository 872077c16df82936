"""Every study in Zou et al., Energies 18(10), 2442 (2025), on our main example. docs/paper.md discusses the results.

    python examples/studies/paper.py [--out DIR] [options of `cegh-dsl compare`, such as --workers 4]

Each study is one `cegh-dsl compare`, with its own folder and report.html. The tables are printed as Markdown.
Run it again to resume.
"""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent
MAIN = HERE.parent / "ieee33_ceghs.cegh"

# Some costs that the paper ranks lie far closer together than the default gap.
GAP = ["--gap", "0.001%"]
CONFIDENCES = (0.2, 0.5, 0.7, 0.9)
SAMPLES = (200, 500, 1000, 2000, 4000, 8000)
SETS = [*(f"hausdorff(confidence = {each})" for each in CONFIDENCES), "l1(confidence = 0.5)", "linf(confidence = 0.9)"]
VARIANTS = ("chp_only", "with_storage", "power_heat", "power_gas", "full_system")

# The paper's own figures, in the order of SETS and VARIANTS.
TABLES_1_AND_2 = (37_913, 38_261, 38_289, 38_309, 38_309, 38_299)
TABLE_3_COST = (40_987, 40_220, 38_799, 38_866, 38_261)
TABLE_3_CURTAILMENT = (548.4, 438.1, 395.1, 401.1, 360.6)
FIGURE_13 = (0.0409, 0.0383, 0.0392, 0.0217, 0.023)


def sweep(name, values):
    return ["--sweep", f"{name}={';'.join(map(str, values))}"]


STUDIES = {
    "radius": [HERE / "radius.cegh", *sweep("uncertainty.samples", SAMPLES), *sweep("confidence", CONFIDENCES)],
    "sets": [MAIN, *sweep("uncertainty.ambiguity", SETS)],
    "samples": [MAIN, *sweep("uncertainty.samples", SAMPLES)],
    "limits": [MAIN, "--set", "uncertainty.samples=8000", *sweep("uncertainty.ambiguity", ["empirical", "worst_case"])],
    "coupling": [MAIN, "--variants", ",".join(VARIANTS)],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("paper"), metavar="DIR", help="default: paper")
    arguments, options = parser.parse_known_args()
    runs = {name: compare([*words, *GAP, "--out", arguments.out / name, *options]) for name, words in STUDIES.items()}
    print_radii(runs["radius"])
    print_sets(runs["sets"])
    print_samples(runs["samples"], runs["limits"])
    print_coupling(runs["coupling"])
    print_iterations(runs["coupling"][-1])
    print_voltages(runs["coupling"])


def compare(words):
    words = ["compare", *map(str, words)]
    print(f"$ cegh-dsl {shlex.join(words)}", file=sys.stderr, flush=True)
    done = subprocess.run([sys.executable, "-m", "cegh_dsl", *words, "--json"], stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(done.returncode)
    return json.loads(done.stdout)["runs"]


def print_radii(runs):
    cells = [f"{run['ambiguity']['radius']:.4f} ({run['ambiguity']['coverage']:.0%})" for run in runs]
    rows = [[samples, *cells[k * len(CONFIDENCES) :][: len(CONFIDENCES)]] for k, samples in enumerate(SAMPLES)]
    table("Figure 5: radius (and coverage)", ["N", *(f"Confidence {each}" for each in CONFIDENCES)], rows)


def print_sets(runs):
    rows = [
        [f"`{name}`", f"{moved(run):.4f}", money(run["cost"]), money(run["bound"]), f"{published:,}"]
        for name, run, published in zip(SETS, runs, TABLES_1_AND_2, strict=True)
    ]
    table("Tables 1 and 2: confidence and norms", ["Set", "Probability moved", "Cost", "Bound", "Paper"], rows)


def print_samples(runs, limits):
    names = [*(f"`hausdorff`, N = {each}" for each in SAMPLES), "`empirical`, N = 8000", "`worst_case`, N = 8000"]
    rows = [
        [name, money(run["cost"]), money(run["bound"]), money(run["cost"] - nominal_cost(run))]
        for name, run in zip(names, runs + limits, strict=True)
    ]
    table("Figure 6: samples", ["Set", "Cost", "Bound", "Of which for ambiguity"], rows)


def print_coupling(runs):
    rows = []
    for number, (run, cost, curtailment) in enumerate(zip(runs, TABLE_3_COST, TABLE_3_CURTAILMENT, strict=True), 1):
        ours = map(money, (run["cost"], run["bound"], run["curtailed"], run["costs"]["curtailment"]))
        rows.append([f"{number} `{run['variant']}`", *ours, f"{cost:,}", curtailment])
    header = ["Scenario", "Cost", "Bound", "Curtailed [MWh]", "Its cost", "Paper's cost", "Paper's curtailment cost"]
    table("Table 3: coupling", header, rows)


def print_iterations(run):
    rows = [[number, money(each["upper"]), money(each["lower"])] for number, each in enumerate(run["iterations"], 1)]
    table("Table 4: iterations", ["Iteration", "Upper bound", "Lower bound"], rows)


def print_voltages(runs):
    rows = []
    for number, (run, published) in enumerate(zip(runs, FIGURE_13, strict=True), 1):
        voltages = {name: series["v"] for name, series in run["schedule"].items() if "v" in series}
        every = [value for series in voltages.values() for value in series]
        means = [statistics.fmean(step) for step in zip(*voltages.values(), strict=True)]
        lowest = sorted(voltages, key=lambda name: statistics.fmean(voltages[name]))[:3]
        swings = [f"{max(series) - min(series):.4f}" for series in (voltages["b1"], means)]
        rows.append([number, f"{min(every):.3f} to {max(every):.3f}", ", ".join(lowest), *swings, published])
    header = ["Scenario", "All buses", "Lowest buses", "Swing at b1", "Swing of the mean", "Paper's swing of the mean"]
    table("Figures 11 to 13: the forecast's voltages [pu]", header, rows)


def moved(run):
    return sum(abs(each["worst_probability"] - each["probability"]) for each in run["scenarios"]) / 2


def nominal_cost(run):
    return sum(each["probability"] * each["cost"] for each in run["scenarios"])


def money(amount):
    return "-" if amount is None else f"{amount:z,.2f}"


def table(title, header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    print(f"## {title}\n", lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
