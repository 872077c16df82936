"""Makes seeded random PyPSA networks, and records each as its CSV files with the cost that PyPSA finds.

PyPSA is no dependency of the tests, so run this in an environment of its own. Recorded with 1.4.0.

    python record_pypsa.py                 # pypsa.json and pypsa.nc beside this file
    python record_pypsa.py 200 many.json   # that many networks; PYPSA_RECORDS=many.json makes the tests take them
"""

import json
import logging
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

KEPT = 6


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.steps = self.whole(3, 6)

    def chance(self, share):
        return bool(self.random.random() < share)

    def whole(self, least, most):
        return int(self.random.integers(least, most + 1))

    def pick(self, options):
        return options[self.whole(0, len(options) - 1)]

    def number(self, least, most):
        return round(float(self.random.uniform(least, most)), 2)

    def series(self, least, most, share=1.0):
        """One number, or with the chance `share` one for each snapshot."""
        return [self.number(least, most) for _ in range(self.steps)] if self.chance(share) else self.number(least, most)

    def some(self, share, **values):
        return {name: value for name, value in values.items() if self.chance(share)}

    def set_point(self, value):
        values = [np.nan] * self.steps
        values[self.whole(1, self.steps - 1)] = value
        return values


def operation(dice):
    """What generators and links have in common."""
    values = dice.some(0.35, ramp_limit_up=dice.series(0.2, 0.7, 0.2), ramp_limit_down=dice.number(0.2, 0.7))
    if dice.chance(0.5):
        values |= {"committable": True, "p_min_pu": dice.series(0.1, 0.4, 0.15)}
        values |= dice.some(
            0.5,
            start_up_cost=dice.number(10, 400),
            shut_down_cost=dice.number(10, 100),
            stand_by_cost=dice.series(5, 80, 0.2),
            min_up_time=dice.whole(1, 3),
            min_down_time=dice.whole(1, 3),
            ramp_limit_start_up=dice.number(0.4, 0.9),
            ramp_limit_shut_down=dice.number(0.4, 0.9),
        )
        values |= dice.pick([{}, {"up_time_before": 3}, {"up_time_before": 0}, {"down_time_before": dice.whole(1, 3)}])
    return values


def snapshots(n, dice):
    hours = dice.pick([1, 1, 1, 3, 0.25])
    times = pd.date_range("2026-03-01", periods=dice.steps, freq=pd.Timedelta(hours=hours))
    n.set_snapshots(times if dice.chance(0.8) else range(dice.steps))
    n.snapshot_weightings = n.snapshot_weightings.astype(float) * hours
    weights = dice.series(0.5, 4)
    for columns in dice.pick(
        [[], [], ["objective"], ["objective", "generators"], ["objective", "generators", "stores"]]
    ):
        n.snapshot_weightings[columns] = weights


def network_of_lines(n, dice):
    buses = ["north", "south", "3", "mill town"]
    n.add("Bus", buses, v_nom=[380, 380, 380, 110], x=[1, 2, 3, 4], y=50)
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", "1", bus0="north", bus1="south", type=kind, length=dice.number(30, 90), num_parallel=2, s_nom=60)
    n.add("Line", "2", bus0="south", bus1="3", x=dice.number(5, 30), r=1, s_nom=50, s_max_pu=dice.series(0.5, 1, 0.4))
    n.add("Line", "3", bus0="3", bus1="north", x=dice.number(5, 30), s_nom=70, **dice.some(0.3, v_ang_max=0.2))
    taps = dice.some(0.5, tap_ratio=dice.number(0.9, 1.1), tap_side=1, phase_shift=dice.number(-2, 2))
    n.add("Transformer", "1", bus0="south", bus1="mill town", x=0.12, r=0.003, s_nom=70, **taps)
    taps = {"tap_position": dice.whole(-5, 5), "num_parallel": dice.whole(1, 2)}
    n.add("Transformer", "2", bus0="3", bus1="mill town", type="160 MVA 380/110 kV", **taps)
    if dice.chance(0.3):
        n.add("Bus", ["dc1", "dc2", "dc3"], carrier="DC", v_nom=200)
        for name, ends in enumerate([("dc1", "dc2"), ("dc2", "dc3"), ("dc1", "dc3")]):
            n.add("Line", f"dc{name}", bus0=ends[0], bus1=ends[1], r=dice.number(1, 4), x=9, s_nom=dice.number(8, 20))
        n.add("Link", "rectifier", bus0="north", bus1="dc1", p_nom=40, p_min_pu=-1)
        buses.append("dc3")
    return buses


def supply(n, dice, buses):
    n.add("Carrier", ["gas", "coal", "wind"], co2_emissions=[0.2, 0.34, 0])
    for bus in [*buses, "heat", "h2"]:
        n.add("Load", bus, bus=bus, p_set=dice.series(5, 60 if bus in buses else 25, 0.8))
        sign = dice.pick([1, 1, 1e-3])
        n.add("Generator", f"{bus} shedding", bus=bus, p_nom=200 / sign, marginal_cost=900 * sign, sign=sign)
        n.add("Generator", f"{bus} dump", bus=bus, p_nom=200, marginal_cost=1, sign=-1)
    for index in range(4):
        size = dice.number(30, 120)
        values = operation(dice) | dice.some(0.25, p_max_pu=dice.series(0.5, 1), e_sum_max=2.5 * size)
        values |= dice.some(0.3, p_init=round(0.5 * size, 2), efficiency=dice.series(0.3, 0.6, 0.3))
        values |= dice.some(0.1, p_set=dice.set_point(round(0.45 * size, 2)))
        cost, carrier = dice.series(15, 90, 0.3), dice.pick(["gas", "coal"])
        n.add(
            "Generator",
            f"unit {index}",
            bus=dice.pick(buses),
            p_nom=size,
            marginal_cost=cost,
            carrier=carrier,
            **values,
        )
    n.add("Generator", "retired", bus="north", p_nom=500, active=False)
    n.add("Generator", "farm", bus=dice.pick(buses), carrier="wind", p_nom=90, p_max_pu=dice.series(0, 1))


def sectors(n, dice, buses):
    n.add("Bus", ["heat", "gas", "h2", "h2 cavern"], carrier=["urban heat", "gas", "H2", "H2"])
    if dice.chance(0.5):
        n.add("Generator", "well", bus="gas", carrier="gas", p_nom=300, marginal_cost=dice.series(15, 30, 0.5))
    else:
        n.add("Store", "field", bus="gas", e_nom=5000, e_initial=5000, marginal_cost=dice.number(15, 30))
    efficiencies = {"efficiency": 0.38, "efficiency2": dice.series(0.3, 0.5, 0.2), "marginal_cost": 1.5}
    n.add("Link", "chp", bus0="gas", bus1=dice.pick(buses), bus2="heat", p_nom=90, **efficiencies, **operation(dice))
    n.add("Link", "heat pump", bus0=dice.pick(buses), bus1="heat", p_nom=8, efficiency=dice.series(2, 4, 0.7))
    values = operation(dice) | dice.some(0.4, p_max_pu=dice.series(0.5, 1), bus2="heat") | {"efficiency2": 0.2}
    n.add("Link", "electrolysis", bus0=dice.pick(buses), bus1="h2", p_nom=40, efficiency=0.65, **values)
    values = dice.pick([{"p_min_pu": -1}, {"p_min_pu": -0.5}, {"efficiency": 0.9}])
    n.add("Link", "h2 pipe", bus0="h2", bus1="h2 cavern", p_nom=15, **values)
    values = dice.some(0.5, efficiency=0.95, marginal_cost=0.5, p_min_pu=-0.7, ramp_limit_up=0.3)
    n.add("Link", "cable", bus0="north", bus1="mill town", p_nom=25, **values)
    if dice.chance(0.3):
        rates = {"rate0": -2.5, "rate1": 1, "rate2": 0.4, "marginal_cost": 3}
        n.add("Process", "reformer", bus0="gas", bus1="h2", bus2="heat", p_nom=10, **rates, **operation(dice))
    if dice.chance(0.3):
        n.add("Bus", "air", carrier="co2")
        n.add("Store", "air", bus="air", e_nom=dice.number(5, 40), e_min_pu=-1, carrier="co2")
        n.add("Link", "boiler", bus0="gas", bus1="heat", bus2="air", p_nom=30, efficiency=0.9, efficiency2=0.2)


def stores(n, dice, buses):
    for bus in ("heat", "h2 cavern"):
        values = dice.some(0.4, e_cyclic=True, e_initial=dice.number(20, 40), standing_loss=dice.series(0.01, 0.1, 0.3))
        values |= dice.some(0.15, e_max_pu=dice.series(0.7, 1), marginal_cost=2, marginal_cost_storage=0.3)
        values |= dice.some(0.1, e_set=dice.set_point(10), e_min_pu=0.02)
        n.add("Store", f"{bus} store", bus=bus, e_nom=40, **values)
    for index in range(2):
        values = dice.some(0.6, efficiency_store=0.9, efficiency_dispatch=dice.series(0.8, 0.95, 0.2), max_hours=3)
        values |= dice.some(0.4, cyclic_state_of_charge=True, state_of_charge_initial=15, standing_loss=0.02)
        values |= dice.some(0.25, inflow=dice.series(0, 40), spill_cost=0.7, marginal_cost=dice.series(1, 5, 0.3))
        values |= dice.some(0.1, p_min_pu=0, marginal_cost_storage=0.2, p_set=dice.set_point(2))
        n.add("StorageUnit", f"storage {index}", bus=dice.pick(buses), p_nom=20, **values)


def limits(n, dice):
    hours = n.snapshot_weightings.generators.sum()
    if dice.chance(0.5):
        n.add("GlobalConstraint", "co2", sense="<=", constant=round(dice.number(15, 60) * hours))
    if dice.chance(0.25):
        values = {"type": "operational_limit", "carrier_attribute": "coal", "sense": dice.pick(["<=", ">="])}
        n.add("GlobalConstraint", "coal", constant=round(25 * hours), **values)


def record(seed):
    """None if PyPSA finds no dispatch."""
    dice, n = Dice(seed), pypsa.Network()
    snapshots(n, dice)
    buses = network_of_lines(n, dice)
    sectors(n, dice, buses)
    supply(n, dice, buses)
    stores(n, dice, buses)
    limits(n, dice)
    with tempfile.TemporaryDirectory() as folder:
        n.export_to_csv_folder(folder)
        files = {path.name: path.read_text() for path in sorted(Path(folder).glob("*.csv"))}
    options = {"mip_rel_gap": 1e-9, "threads": 1, "output_flag": False}
    if n.optimize(solver_options=options, include_objective_constant=False)[1] != "optimal":
        return None
    both = np.minimum(n.storage_units_t.p_store, n.storage_units_t.p_dispatch).max().max()
    return n, {"seed": seed, "cost": n.objective, "charges_while_discharging": bool(both > 1e-6), "files": files}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    count, target = (
        (int(sys.argv[1]), Path(sys.argv[2])) if sys.argv[1:] else (KEPT, Path(__file__).with_name("pypsa.json"))
    )
    records, seed = [], 0
    while len(records) < count:
        if found := record(seed := seed + 1):
            records.append(found[1])
            if len(records) == 1:
                found[0].export_to_netcdf(target.with_suffix(".nc"))
            target.write_text(json.dumps(records, indent=1))
