"""A year of a linear heat system, with the size of its tank as a decision."""

from pathlib import Path

import pandas as pd

from .copies import CASE, Row, optimised, quiet_pypsa
from .district import write_series

_CASE = """\
horizon { start = "2023-01-01", steps = 8760, timezone = "Europe/Berlin" }
bus el
gas_node mains
heat_node town
load homes at town { demand = read("series.csv", column = "heat") }
grid market at el { price = read("series.csv", column = "spot") + 20 EUR/MWh, p_max = 40 MW }
gas_source supplier at mains { price = 57 EUR/MWh }
gas_boiler boiler at town, mains { heat_max = 80 MW, efficiency = 92 % }
heat_pump pump at el, town { p_max = 8 MW, cop = read("series.csv", column = "cop") }
electric_boiler rod at el, town { p_max = 20 MW, efficiency = 99 % }
storage tank at town {
  capacity = 5000 MWh, charge_max = 40 MW, discharge_max = 40 MW, cyclic = true
  charge_efficiency = 99 %, discharge_efficiency = 99 %, standing_loss = 0.05 %/h
}
variable size { min = 0 MWh, firm = true }
constraint fits for t in time: tank.level[t] <= size
cost annuity: 300 EUR/MWh * size
"""


def write(data: Path, seed: int, folder: Path) -> None:
    write_series(data, seed, folder, least_price=-19.0)
    (folder / CASE).write_text(_CASE)


def solve_with_pypsa(folder: Path, gap: float, limit: float) -> float | None:
    table, network = pd.read_csv(folder / "series.csv", index_col=0, parse_dates=True), quiet_pypsa().Network()
    table = table.tz_convert(None)[:8760]
    network.set_snapshots(table.index)
    network.add("Bus", ["el", "town", "tank"])
    network.add("Load", "homes", bus="town", p_set=table["heat [MW]"])
    network.add("Generator", "market", bus="el", p_nom=40, marginal_cost=table["spot [EUR/MWh]"] + 20)
    network.add("Generator", "boiler", bus="town", p_nom=80, marginal_cost=57 / 0.92)
    network.add("Link", "pump", bus0="el", bus1="town", p_nom=8, efficiency=table["cop"])
    network.add("Link", "rod", bus0="el", bus1="town", p_nom=20, efficiency=0.99)
    network.add("Link", "charge", bus0="town", bus1="tank", p_nom=40, efficiency=0.99)
    network.add("Link", "discharge", bus0="tank", bus1="town", p_nom=40 / 0.99, efficiency=0.99)
    sizing = {"e_nom_extendable": True, "e_nom_max": 5000, "capital_cost": 300}
    network.add("Store", "tank", bus="tank", e_cyclic=True, standing_loss=0.0005, **sizing)
    return optimised(network, gap, limit)


ROWS = {"tank-year": Row(write, 1e-3, "PyPSA", solve_with_pypsa)}
