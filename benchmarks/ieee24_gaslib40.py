"""The IEEE 24-bus grid coupled to GasLib-40, converted from its CSV files when the benchmark runs.

    python benchmarks/ieee24_gaslib40.py FOLDER [--seed N] > ieee24.cegh

The data is by Raheli, Werner and Kazempour (github.com/ELMA-Github/OptimalPowerGasFlowChoices, MPL-2.0); FOLDER holds
its `gas` and `power` folders. The speed of sound and the values of lost load are those of their code. No optimum is
published for the problem as stated here, which has DC power flow and no commitment, like theirs, but differs thus:

- Gas is in steady state, unless `gas.linepack` is set. With none to draw on, demand may be shed at the peak.
- The five-minute profiles are averaged over each hour.
- `Compression_cost` is left out, as it is from their objective. Compressors still burn fuel.
- The generators' published ramp limits apply, though their DC model does not use them.
- The data gives gas by mass and no heating value. The one assumed here scales the MW reported, not the cost.
"""

import argparse
import csv
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

_STEPS = 24
_SPREAD = 0.03
_SPEED_OF_SOUND = 350.0  # m/s
_LOST_POWER = 1000.0  # USD/MWh
_LOST_GAS = 36000.0  # USD for 1 kg/s over an hour
_MJ_PER_KG = 50.0
_RELATIVE_DENSITY = 0.6
_KELVIN = 283.15

_Row = dict[str, str]


def _rows(path: Path) -> list[_Row]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _table(kind: str, header: str, rows: Iterable[Iterable[str | float]]) -> str:
    lines = [header, *(", ".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row) for row in rows)]
    return f"table {kind} {{\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


class _Noise:
    """Factors near 1, and exactly 1 for seed 0."""

    def __init__(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._spread = _SPREAD if seed else 0.0

    def __call__(self) -> float:
        return 1 + self._rng.uniform(-self._spread, self._spread)


def _profiles(path: Path, noise: _Noise, most: float = math.inf) -> str:
    """A param for each column, with its own level for the day and its own noise for each hour."""
    rows, params = _rows(path), []
    for name in (column for column in rows[0] if column != "time"):
        hourly = np.array([float(row[name]) for row in rows]).reshape(_STEPS, -1).mean(axis=1) * noise()
        params.append(f"param {name} = [{', '.join(f'{min(value * noise(), most):.10g}' for value in hourly)}]\n")
    return "".join(params)


def _plant(row: _Row, noise: _Noise) -> str:
    if row["P_up_MW_h"] != row["P_down_MW_h"]:
        raise ValueError(f"generator {row['Gen_num']} ramps up and down at different rates, which `ramp` cannot state")
    place = f"unit{row['Gen_num']} at b{row['EL_node']}"
    limits = f"p_min = {row['Pmin_MW']} MW, p_max = {row['Pmax_MW']} MW, ramp = {row['P_up_MW_h']} MW/h"
    if row["Type"] == "NGFPP":
        efficiency = 1 / (float(row["Conversion_kg_sMW"]) * _MJ_PER_KG)
        return f"gas_turbine {place}, g{row['NG_node']} {{ {limits}, efficiency = {efficiency:.10g} }}\n"
    cost = f"cost = {float(row['C1_per_MWh']) * noise():.10g} USD/MWh"
    return f"generator {place} {{ {limits}, {cost}, cost_quadratic = {row['C2_per_MWh2']} USD/MW^2/h }}\n"


def _power(folder: Path, noise: _Noise) -> list[str]:
    return [
        f"power {{ flow = dc, base_power = {_rows(folder / 'el_params.csv')[0]['S_base_MVA']} MVA }}\n",
        _profiles(folder / "electricity_profile.csv", noise),
        _profiles(folder / "wind_profile.csv", noise, most=1.0),
        *(f"bus b{row['Bus_No']}\n" for row in _rows(folder / "buses_EL.csv")),
        _table(
            "line",
            "name, from, to, x [pu], p_max [MW]",
            (
                (f"l{row['Line_num']}", f"b{row['Start']}", f"b{row['Stop']}", row["X_pu"], row["Capacity_MW"])
                for row in _rows(folder / "lines.csv")
            ),
        ),
        *(
            f"load power_load{row['Load_No']} at b{row['EL_Node']} {{ demand = {row['Load_MW']} MW, "
            f"profile = {row['Profile']}, shed_cost = {_LOST_POWER:g} USD/MWh }}\n"
            for row in _rows(folder / "electricity_load.csv")
        ),
        *(
            f"wind farm{row['Wind_num']} at b{row['EL_node']} "
            f"{{ capacity = {row['Pmax_MW']} MW, forecast = {row['profile_type']} }}\n"
            for row in _rows(folder / "windgenerators.csv")
        ),
        *(_plant(row, noise) for row in _rows(folder / "dispatchablegenerators.csv")),
    ]


def _gas_node(row: _Row) -> tuple[str, ...]:
    limits = (row["Pslack_MPa"],) * 2 if row["Node_Type"] == "1" else (row["Pmin_MPa"], row["Pmax_MPa"])
    return f"g{row['Node_No']}", *limits, row["x"], row["y"]


def _ends(row: _Row) -> tuple[str, str]:
    return f"g{row['From_Node']}", f"g{row['To_Node']}"


def _compressor(row: _Row) -> tuple[str | float, ...]:
    fuel = float(row["fuel_gas_consumption"])
    if row["fuel_gas_node"] == row["To_Node"]:
        # Ours burn at the inlet a share of what they deliver; this share leaves both nodes' balances as they were.
        fuel /= 1 - fuel
    elif row["fuel_gas_node"] != row["From_Node"]:
        raise ValueError(f"compressor {row['Compressor_No']} takes its fuel from neither of its ends")
    return f"compressor{row['Compressor_No']}", *_ends(row), row["CR_Min"], row["CR_Max"], fuel


def _source(row: _Row, noise: _Noise) -> tuple[str | float, ...]:
    # The costs are in USD an hour, for a flow in kg/s and for its square.
    price, quadratic = float(row["C1_per_kgh"]) / _MJ_PER_KG, float(row["C2_per_kgh2"]) / _MJ_PER_KG**2
    place = f"supply{row['Supply_No']}", f"g{row['Node']}"
    return *place, row["Smin_kg_s"], row["Smax_kg_s"], price * noise(), quadratic


def _gas(folder: Path, noise: _Noise) -> list[str]:
    heating_value = _MJ_PER_KG * 1.293 * _RELATIVE_DENSITY
    # Z R T is the speed of sound squared.
    compressibility = _SPEED_OF_SOUND**2 / (287.05 / _RELATIVE_DENSITY * _KELVIN)
    return [
        f"gas {{ heating_value = {heating_value:.10g} MJ/m3, relative_density = {_RELATIVE_DENSITY}, "
        f"temperature = {_KELVIN} K, compressibility = {compressibility:.10g} }}\n",
        _profiles(folder / "gas_profile.csv", noise),
        _table(
            "gas_node",
            "name, pressure_min [MPa], pressure_max [MPa], x, y",
            map(_gas_node, _rows(folder / "gas_nodes.csv")),
        ),
        _table(
            "pipe",
            "name, from, to, length [m], diameter [m], friction",
            (
                (f"pipe{row['Pipe_No']}", *_ends(row), row["Length_m"], row["Diameter_m"], row["friction"])
                for row in _rows(folder / "gas_pipes.csv")
            ),
        ),
        _table(
            "compressor",
            "name, from, to, ratio_min, ratio_max, fuel",
            map(_compressor, _rows(folder / "gas_compressors.csv")),
        ),
        _table(
            "gas_source",
            "name, at, gas_min [kg/s], gas_max [kg/s], price [USD/MWh], cost_quadratic [USD/MW^2/h]",
            (_source(row, noise) for row in _rows(folder / "gas_supply.csv")),
        ),
        *(
            f"load gas_load{row['Load_No']} at g{row['Node']} {{ demand = {row['Load_kg_s']} kg/s, "
            f"profile = {row['Profile']}, shed_cost = {_LOST_GAS / _MJ_PER_KG:g} USD/MWh }}\n"
            for row in _rows(folder / "gas_load.csv")
        ),
    ]


def convert(folder: Path, seed: int = 0) -> str:
    """The case's `.cegh` text. Seed 0 is the data as published; others move loads, prices and wind by a few percent."""
    noise = _Noise(seed)
    head = (
        "# Converted from data by Raheli, Werner and Kazempour (ELMA-Github/OptimalPowerGasFlowChoices, MPL-2.0).\n"
        f"horizon {{ steps = {_STEPS}, step = 1 h }}\n"
    )
    return "".join([head, *_power(folder / "power", noise), *_gas(folder / "gas", noise)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(convert(arguments.folder, arguments.seed), end="")
