"""Seeded cases in which everything remembers the past, stated for any stretch of their steps."""

from datetime import datetime, timedelta

import numpy as np

STEPS = 8


def stretch(seed, first=0, last=STEPS, data=None):
    """It runs over midnight at the turn of a month. With a `data` folder, its series are read from a file there."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def some(*attributes):
        return "".join(f", {each}" for each in attributes if pick(True, False))

    dt = pick(1, 3, 6)
    start = datetime(2026, 2, 1) - timedelta(hours=dt * pick(2, 4) if data is None else 24)
    dt = dt if data is None else 6
    columns = {}

    def series(values, unit=""):
        name = f"c{len(columns)}"
        columns[name] = values
        return (
            f'read("{data}/{seed}.csv", column = "{name}", unit = "{unit}")'
            if data
            else f"{values[first:last].tolist()} {unit}"
        )

    def unit(name):
        state = pick("", f", on_for = {dt} h, initial = 3 MW", f", off_for = {dt} h")
        rules = some(
            f"ramp = {pick(1.5, 3) / dt} MW/h",
            "stop_max = 3 MW",
            f"min_up = {pick(2, 3, 5) * dt} h",
            f"min_down = {pick(2, 4) * dt} h",
            "starts_per_day = 1",
            f"cost_start_after = [[{2 * dt} h, {60 * dt} EUR], [{5 * dt} h, {150 * dt} EUR]]",
            f"cost_stop = {5 * dt} EUR",
        )
        costs = f"cost = {pick(30, 50, 70)} EUR/MWh, cost_start = {10 * dt} EUR"
        return f"generator {name} at b {{ p_min = 2 MW, p_max = 8 MW, commit = true, {costs}{state}{rules} }}"

    price = random.integers(-10, 130, STEPS)
    ending = pick("", ", level_initial = 20 %", ", level_final = 70 %", ", value_final = 45 EUR/MWh")
    fee = series(random.integers(0, 40, STEPS), "EUR/MWh")
    lines = [
        f'horizon {{ start = "{start + timedelta(hours=first * dt)}", steps = {last - first}, step = {dt} h }}',
        "bus b",
        f"load town at b {{ demand = {series(random.integers(2, 12, STEPS), 'MW')} }}",
        f"grid market at b {{ price = {series(price, 'EUR/MWh')}, p_min = -20 MW, p_max = 30 MW"
        f"{some(f'demand_charge = {40 * dt} EUR/MW, peak_initial = 2 MW')} }}",
        unit("one"),
        unit("two"),
        f"generator base at b {{ p_max = 4 MW, cost = 55 EUR/MWh, ramp = {1 / dt} MW/h{some('initial = 4 MW')} }}",
        f"storage store at b {{ capacity = {6 * dt} MWh, charge_max = 2 MW, discharge_max = 3 MW{ending}"
        f"{some('charge_efficiency = 90 %', 'standing_loss = 0.5 %/h')} }}",
        f"reserve spare {{ direction = down, providers = [store], price = {fee}"
        f"{some(f'block = {4 * dt} h', f'duration = {dt} h')} }}",
    ]
    if data:
        rows = [[start + timedelta(hours=t * dt), *(each[t] for each in columns.values())] for t in range(STEPS)]
        (data / f"{seed}.csv").write_text("\n".join(",".join(map(str, row)) for row in [["time", *columns], *rows]))
    return "\n".join(lines)


# Each takes a series for SHAPE.
NETWORKS = {
    "controls": """power { base_power = 10 MVA, loss_cost = 50 EUR/MWh, switch_every = 1 h }
    bus a { v_set = 1 pu }
    bus b { v_min = 0.99 pu, v_max = 1.02 pu }
    line t: a -> b { r = 0.02 pu, x = 0.06 pu, ratio_min = 0.96, ratio_max = 1.04, ratio_step = 0.02, cost_tap = 3 EUR }
    line spare: a -> b { r = 0.5 pu, x = 0.5 pu, closed = free, closed_initial = true, cost_switch = 2 EUR }
    capacitor bank at b { q_step = 1 Mvar, steps = 2, cost_switch = 1 EUR }
    grid market at a { price = 50 EUR/MWh }
    load town at b { demand = 5 MW, reactive = 3 Mvar, profile = SHAPE }""",
    "linepack": """gas { linepack = true }
    defaults gas_node { pressure_min = 30 bar, pressure_max = 50 bar, pressure_initial = 40 bar }
    gas_node a
    gas_node b
    pipe main: a -> b { length = 10 km, diameter = 0.4 m }
    gas_source well at a { price = SHAPE * 30 EUR/MWh, gas_max = 90 MW }
    load town at b { demand = 50 MW }""",
    "temperatures": """heat { dynamic = true }
    defaults heat_node { temperature_min = 70 degC, temperature_max = 95 degC, return_temperature_min = 30 degC }
    defaults heat_node { temperature_initial = 80 degC, return_temperature_initial = 55 degC }
    heat_node a
    heat_node b
    heat_pipe main: a -> b { length = 3 km, diameter = 0.2 m, mass_flow = 10 kg/s, u_value = 0.2 W/m/K }
    source plant at a { price = SHAPE * 30 EUR/MWh, flow_max = 2 MW }
    load town at b { demand = 1 MW }""",
}
