"""A town's district-heating plants over 2023: solved whole, and planned day after day with a day's look-ahead.

What PyPSA has no component for is added as constraints: the plants' heat, the limit on starts and the peak. Its rolling
horizon moves on by 24 steps whatever the clocks do, and has no look-ahead on the last day, so the costs differ a bit.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .copies import CASE, Row, noise, optimised, quiet_pypsa

_BACK_TEST = "2023-01-01", "2023-12-30"
_ZONE = "Europe/Berlin"
_CASE = """\
horizon { start = "2023-01-01", steps = STEPS, timezone = "Europe/Berlin" }
param spot = read("series.csv", column = "spot")
carbon { price = 85 EUR/t }
bus el
gas_node mains
hub wood
heat_node town
load homes at town { demand = read("series.csv", column = "heat") }
grid market at el {
  price = spot + 20 EUR/MWh, export_price = spot, p_min = -50 MW, p_max = 30 MW, demand_charge = 1500 EUR/MW
}
gas_source supplier at mains { price = 40 EUR/MWh, emissions = 0.202 t/MWh }
source chips at wood { price = 28 EUR/MWh }
param engine = [[2.25, -5.5125, 2.625], [4.5, -10.125, 4.65]] MW
converter engine1 at el, mains, town {
  points = engine, cost = 8 EUR/MWh, commit = true, cost_start = 90 EUR, min_up = 2 h, starts_per_day = 2
}
converter engine2 at el, mains, town {
  points = engine, cost = 8.5 EUR/MWh, commit = true, cost_start = 90 EUR, min_up = 2 h, starts_per_day = 2
}
converter turbine at el, mains, town {
  shape = region, points = [[10, -26, 0], [25, -56, 0], [20.5, -56, 30], [8.5, -26, 10]] MW
  commit = true, cost_start = 2500 EUR, min_up = 8 h, min_down = 6 h
  available = 1 - during("2023-03-21", "2023-03-23") - during("2023-07-01", "2023-08-01")
}
gas_boiler biomass at town, wood {
  heat_min = 4 MW, heat_max = 12 MW, efficiency = 86 %
  commit = true, cost_start = 600 EUR, min_up = 12 h, min_down = 8 h
}
gas_boiler peaker at town, mains { heat_max = 80 MW, efficiency = 92 % }
heat_pump pump at el, town { p_max = 3 MW, cop = read("series.csv", column = "cop") }
electric_boiler rod at el, town { p_max = 10 MW, efficiency = 99 % }
storage tank at town { capacity = 200 MWh, charge_max = 25 MW, discharge_max = 25 MW, standing_loss = 0.05 %/h }
"""
_GAS = 40 + 0.202 * 85
_DEMAND_CHARGE = 1500


def write_series(data: Path, seed: int, folder: Path, least_price: float = -np.inf) -> None:
    table = pd.read_csv(data / "district" / "2023.csv", index_col=0)
    table = (table * noise(seed, table.shape)).round(3)
    table["spot [EUR/MWh]"] = table["spot [EUR/MWh]"].clip(lower=least_price)
    table.to_csv(folder / "series.csv")


def write(steps: int, data: Path, seed: int, folder: Path) -> None:
    write_series(data, seed, folder)
    (folder / CASE).write_text(_CASE.replace("STEPS", str(steps)))


def _read(folder: Path, steps: int) -> tuple[Any, Any]:
    """The network, and the local time of each snapshot."""
    table = pd.read_csv(folder / "series.csv", index_col=0, parse_dates=True).tz_convert(_ZONE)[:steps]
    local = pd.Series(table.index.tz_localize(None), table.index.tz_convert(None))
    return _network(table.tz_convert(None), local), local


def solve_with_pypsa(folder: Path, gap: float, limit: float) -> float | None:
    network, local = _read(folder, 8760)
    return optimised(network, gap, limit, extra_functionality=partial(_add_rules, local=local))


def back_test_with_pypsa(folder: Path, gap: float, limit: float) -> float:
    network, local = _read(folder, 8736)
    network.optimize.optimize_with_rolling_horizon(
        snapshots=network.snapshots,
        horizon=48,
        overlap=24,
        extra_functionality=lambda network, snapshots: _add_rules(network, snapshots, local),
        solver_options={"mip_rel_gap": gap, "output_flag": False},
    )
    output, on, plants = network.generators_t.p, network.generators_t.status, network.generators
    running = (output * network.get_switchable_as_dense("Generator", "marginal_cost")).sum().sum()
    starts = on.diff().fillna(on).clip(lower=0)
    peaks = output["import"].groupby(local.dt.to_period("M")).max().sum()
    fixed = (on * plants.stand_by_cost).sum().sum() + (starts * plants.start_up_cost).sum().sum()
    return float(running + fixed + _DEMAND_CHARGE * peaks)


def _network(table: Any, local: Any) -> Any:
    network, spot = quiet_pypsa().Network(), table["spot [EUR/MWh]"]
    network.set_snapshots(table.index)
    network.add("Bus", ["el", "town", "tank"])
    network.add("Load", "homes", bus="town", p_set=table["heat [MW]"])

    def plant(name: str, bus: str, most: float, cost: Any, **more: Any) -> None:
        network.add("Generator", name, bus=bus, p_nom=most, marginal_cost=cost, **more)

    def committed(name: str, bus: str, least: float, most: float, cost: float, start: float, **more: Any) -> None:
        off = {"up_time_before": 0, "down_time_before": 99}
        plant(name, bus, most, cost, committable=True, p_min_pu=least / most, start_up_cost=start, **off, **more)

    plant("import", "el", 30, spot + 20)
    plant("export", "el", 50, spot, p_min_pu=-1, p_max_pu=0)
    for name, upkeep in (("engine1", 8), ("engine2", 8.5)):
        committed(name, "el", 2.25, 4.5, upkeep + 2.05 * _GAS, 90, stand_by_cost=0.9 * _GAS, min_up_time=2)
        plant(f"{name} heat", "town", 4.65, 0)
    out = local.between("2023-03-21", "2023-03-23", "left") | local.between("2023-07-01", "2023-08-01", "left")
    times = {"min_up_time": 8, "min_down_time": 6}
    committed("turbine", "el", 8.5, 25, 2 * _GAS, 2500, stand_by_cost=6 * _GAS, p_max_pu=1.0 - out, **times)
    plant("turbine heat", "town", 30, 0.3 * _GAS)
    committed("biomass", "town", 4, 12, 28 / 0.86, 600, min_up_time=12, min_down_time=8)
    plant("peaker", "town", 80, _GAS / 0.92)
    network.add("Link", "pump", bus0="el", bus1="town", p_nom=3, efficiency=table["cop"])
    network.add("Link", "rod", bus0="el", bus1="town", p_nom=10, efficiency=0.99)
    network.add("Link", "tank", bus0="town", bus1="tank", p_nom=25, p_min_pu=-1)
    network.add("Store", "tank", bus="tank", e_nom=200, e_initial=100, standing_loss=0.0005)
    return network


def _add_rules(network: Any, snapshots: Any, local: Any) -> None:
    model, add, times = network.model, network.model.add_constraints, local[snapshots]

    def of(variable: str, name: str) -> Any:
        return model[f"Generator-{variable}"].sel(name=name, drop=True)

    for name in ("engine1", "engine2"):
        add(of("p", f"{name} heat") - 0.9 * of("p", name) - 0.6 * of("status", name) == 0)
        for _, day in times.groupby(times.dt.date):
            add(of("start_up", name).sel(snapshot=day.index).sum() <= 2)
    power, heat, on = of("p", "turbine"), of("p", "turbine heat"), of("status", "turbine")
    add(power + 0.15 * heat - 10 * on >= 0)
    add(power + 0.15 * heat - 25 * on <= 0)
    add(power - 0.6 * heat - 2.5 * on >= 0)
    add(model["Store-e"].sel(snapshot=snapshots[-1]) >= 100)
    months, imported = local.dt.to_period("M"), network.generators_t.p.get("import")
    for month, steps in times.groupby(months[snapshots]):
        earlier = local.index[(months == month) & (local.index < snapshots[0])]
        peak = model.add_variables(lower=imported[earlier].max() if len(earlier) else 0, name=f"peak {month}")
        add(of("p", "import").sel(snapshot=steps.index) - peak <= 0)
        model.objective = model.objective.expression + _DEMAND_CHARGE * peak


ROWS = {
    "district-year": Row(partial(write, 8760), 1e-2, "PyPSA", solve_with_pypsa),
    "district-days": Row(partial(write, 48), 1e-3, "PyPSA", back_test_with_pypsa, _BACK_TEST),
}
