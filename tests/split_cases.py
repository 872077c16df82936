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
