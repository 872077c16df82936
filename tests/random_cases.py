"""Small random three-carrier cases, with the awkward features left in."""

import numpy as np


def random_case(seed, scale=1.0, plain=False):
    """`scale` multiplies every power and every fixed cost, so the cost scales with it and nothing else changes.

    A `plain` case has a radial grid and no scenarios.
    """
    rng = np.random.default_rng(seed)
    steps, buses, gas_nodes, heat_nodes = rng.integers(1, 4), rng.integers(2, 6), rng.integers(2, 5), rng.integers(1, 4)

    def chance(p=0.5):
        return rng.random() < p

    def number(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def size(low, high, unit="MW"):
        return f"{number(low, high) * scale!r} {unit}"

    def series(low, high, factor=scale):
        return str([number(low, high) * factor for _ in range(steps)])

    def node(prefix, count):
        return f"{prefix}{rng.integers(1, count + 1)}"

    def edges(count, loops=True):
        tree = [(rng.integers(1, i), i) for i in range(2, count + 1)]
        loop = [tuple(rng.choice(count, 2, replace=False) + 1)] if loops and count > 1 and chance(0.4) else []
        return [edge[:: rng.choice([1, -1])] for edge in tree + loop]

    text = [
        f"horizon {{ steps = {steps}, step = {rng.choice([15, 60, 120])} min }}",
        f"power {{ base_power = {scale!r} MVA, loss_cost = {rng.choice([0, 0, 20, 80])} USD/MWh }}",
        f"bus b1 {{ {'v_set = 1.02' if chance() else ''} }}",
        *(f"bus b{i}" for i in range(2, buses + 1)),
        *(f"heat_node h{i}" for i in range(1, heat_nodes + 1)),
    ]
    for i, (a, b) in enumerate(edges(buses, not plain)):
        extras = [f"b = {number(0, 0.1)} pu", f"ratio = {number(0.98, 1.02)}", f"rating = {size(1, 3, 'MVA')}"]
        stated = "".join(f", {extra}" for extra in extras if chance(0.25))
        text.append(f"line l{i}: b{a} -> b{b} {{ r = {number(0.002, 0.03)} pu, x = {number(0.005, 0.04)} pu{stated} }}")
    for i in range(1, gas_nodes + 1):
        low, high = (number(4.3, 5), 5) if i == 1 and chance(0.4) else (number(1, 3), number(3.9, 5.5))
        text.append(f"gas_node g{i} {{ pressure_min = {low} bar, pressure_max = {high} bar }}")
    for i, (a, b) in enumerate(edges(gas_nodes)):
        other = [
            f"compressor p{i}: g{a} -> g{b} {{ ratio_max = 1.5, fuel = 2 %, direction = both }}",
            f"valve p{i}: g{a} -> g{b} {{ open = {rng.choice(['free', 'true'])} }}",
            f"regulator p{i}: g{a} -> g{b}",
        ]
        pipe = f"pipe p{i}: g{a} -> g{b} {{ k = {size(0.3, 2, 'MW/bar')} }}"
        text.append(str(rng.choice(other)) if chance(0.2) else pipe)
    for i, (a, b) in enumerate(edges(heat_nodes)):
        direction = rng.choice(["both", "both", "either"])
        limits = f"loss = {size(0, 0.05)}, flow_max = {size(0.5, 2)}"
        text.append(f"heat_pipe m{i}: h{a} -> h{b} {{ {limits}, direction = {direction} }}")

    bus, gas, heat = (lambda p=p, n=n: node(p, n) for p, n in (("b", buses), ("g", gas_nodes), ("h", heat_nodes)))
    text += [
        f"load town at {bus()} {{ demand = {series(0.2, 1.5)} MW, reactive = {size(0, 0.4, 'Mvar')} }}",
        f"load works at {bus()} {{ demand = {series(0, 0.8)} MW, shed_cost = 300 USD/MWh }}",
        f"load cookers at {gas()} {{ demand = {series(0.5, 3)} MW }}",
        f"load homes at {heat()} {{ demand = {series(0.2, 1)} MW }}",
        f"grid utility at b1 {{ price = {series(-20 if chance(0.3) else 20, 120, 1)} USD/MWh, "
        f"p_max = {size(1, 4)}, p_min = {size(-2, 0) if chance() else 0} }}",
        f"gas_source gate at g1 {{ price = {number(20, 50)} USD/MWh }}",
        f"gas_source well at {gas()} {{ price = {number(15, 60)} USD/MWh, gas_max = {size(1, 5)} }}",
        f"gas_boiler boiler at {gas()}, {heat()} {{ heat_max = {size(1, 2)}, efficiency = 90 % }}",
        f"wind farm at {bus()} {{ capacity = {size(0.5, 4)}, forecast = {series(0, 1, 1)}, "
        f"curtailment_cost = {rng.choice([0, 50])} USD/MWh{', power_factor = 0.95' if chance() else ''} }}",
    ]
    optional = [
        f"chp plant at {bus()}, {gas()}, {heat()} {{ p_min = {size(0.1, 0.5)}, p_max = {size(0.6, 1.5)}, "
        f"efficiency = 40 %, heat_ratio = 1, commit = true, cost_start = {size(0, 20, 'USD')}, power_factor = 0.9, "
        f"cost_quadratic = {number(0, 9) / scale!r} USD/MW^2/h, firm = {str(chance(0.2)).lower()} }}",
        f"storage store at {rng.choice([bus(), gas(), heat()])} {{ capacity = {size(0.5, 2, 'MWh')}, "
        f"charge_max = {size(0.2, 1)}, discharge_max = {size(0.2, 1)}, charge_efficiency = 90 % }}",
        f"heat_pump pump at {bus()}, {heat()} {{ p_max = {size(0.1, 0.4)}, cop = 3 }}",
        f"p2g cell at {bus()}, {gas()} {{ p_max = {size(0.1, 0.6)}, efficiency = 60 % }}",
        f"scenario calm {{ probability = 0.3, farm.forecast = {series(0, 0.5, 1)} }}\n"
        f"scenario cold {{ probability = 0.7, cookers.demand = {series(0.5, 3)} MW }}\n"
        f"uncertainty {{ ambiguity = {rng.choice(['l1(radius = 0.2)', 'worst_case', 'kl(radius = 0.05)'])} }}",
    ]
    return "\n".join(text + [line for line in optional[: -1 if plain else None] if chance()]) + "\n"
