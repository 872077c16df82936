"""A case with linepack as one nonlinear program in pressures and mass flows, solved locally by IPOPT.

It takes only its data from `cegh_dsl`. It knows DC power flow, the devices without commitment, and listed scenarios
at their stated probabilities.
"""

import math

import casadi
import numpy as np

_SMOOTHING = 1e-2
"""In kg/s: `m |m|` is taken as `m sqrt(m^2 + this^2)`."""
_SCALE = 50.0


class _Program:
    def __init__(self, steps):
        self.steps, self.columns, self.rows, self.cost = steps, [], [], 0

    def variable(self, least=-np.inf, most=np.inf, size=None):
        symbol = casadi.SX.sym("x", size or self.steps)
        self.columns.append((symbol, least / _SCALE, np.inf if most is None else most / _SCALE))
        return _SCALE * symbol

    def require(self, expression, least=0.0, most=0.0):
        self.rows.append((expression, least, most))

    def solve(self):
        def joined(entries):
            limits = ([np.broadcast_to(entry[i], entry[0].numel()) for entry in entries] for i in (1, 2))
            return casadi.vertcat(*(entry[0] for entry in entries)), *map(np.concatenate, limits)

        (x, lbx, ubx), (g, lbg, ubg) = joined(self.columns), joined(self.rows)
        options = {"ipopt": {"sb": "yes", "print_level": 0, "max_iter": 1000}, "print_time": False}
        solver = casadi.nlpsol("direct", "ipopt", {"x": x, "f": self.cost / 1e3, "g": g}, options)
        bounded = np.isfinite(lbx) & np.isfinite(ubx)
        start = (np.where(bounded, lbx, 0.0) + np.where(bounded, ubx, 0.0)) / 2
        found = solver(x0=start, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        return 1e3 * float(found["f"]) if solver.stats()["success"] else None


def least_cost(case):
    """None if IPOPT finds no schedule."""
    program, listed = _Program(case.horizon.steps), case.uncertainty.listed if case.uncertainty else ()
    pipes = [each for each in case.components.values() if each.keyword == "pipe"]
    starts = {}
    for pipe in pipes:
        ends = [case.components[node].pressure_initial for node in (pipe.from_node, pipe.to_node)]
        starts[pipe.name] = program.variable(0, 200, size=1) if None in ends else sum(ends) / 2
    is_cyclic = not isinstance(starts[pipes[0].name], float)
    _add_outcome(program, case, 0.0 if listed else 1.0, starts, is_cyclic)
    for scenario in listed:
        _add_outcome(
            program, case.under(scenario), scenario.probability, starts, is_cyclic and case.gas.ending != "total"
        )
    return program.solve()


def _add_outcome(program, case, weight, starts, ends_as_begun):
    gas, dt, gained = case.gas, case.horizon.step, 0
    sound_squared = gas.compressibility * 287.05 / gas.relative_density * gas.temperature
    per_kg = gas.heating_value * 3.6 / (1.293 * gas.relative_density)  # MW for each kg/s
    state, net = {}, {}
    for node in case.components.values():
        if node.keyword in ("bus", "gas_node"):
            state[node.name] = program.variable(
                *(() if node.keyword == "bus" else (node.pressure_min, node.pressure_max))
            )
            net[node.name] = casadi.SX(program.steps, 1)
    for bus in [each for each in case.components.values() if each.keyword == "bus"][:1]:
        program.require(state[bus.name])

    def pay(price, amount):
        program.cost += weight * dt * casadi.dot(casadi.DM(price * np.ones(program.steps)), amount)

    for each in case.components.values():
        if hasattr(each, "from_node"):
            a, b = state[each.from_node], state[each.to_node]
            if each.keyword == "line":
                entering = leaving = (a - b) / each.x
                program.require(entering, -each.p_max, each.p_max)
            elif each.keyword == "pipe":
                entering, leaving = (
                    per_kg * program.variable(0 if each.direction == "forward" else -np.inf) for _ in "io"
                )
                area, mass, mean = math.pi * each.diameter**2 / 4, (entering + leaving) / 2 / per_kg, (a + b) / 2
                resistance = each.friction * each.length * sound_squared / (each.diameter * area**2) / 1e10
                program.require((a**2 - b**2 - resistance * mass * casadi.sqrt(mass**2 + _SMOOTHING**2)) / _SCALE**2)
                per_bar = area * each.length * 1e5 / sound_squared / 3600
                change = mean - casadi.vertcat(starts[each.name], mean)[:-1]
                program.require(per_bar * change - dt * (entering - leaving) / per_kg)
                gained += per_bar * (mean[-1] - starts[each.name])
                if ends_as_begun:
                    program.require(mean[-1] - starts[each.name])
            else:
                entering = leaving = per_kg * program.variable(-np.inf if each.keyword == "valve" else 0)
                program.require(b - getattr(each, "ratio_max", 1) * a, -np.inf)
                if each.keyword != "regulator":
                    program.require(getattr(each, "ratio_min", 1) * a - b, -np.inf)
                entering = entering * (1 + getattr(each, "fuel", 0))
            net[each.from_node] -= entering
            net[each.to_node] += leaving
        elif hasattr(each, "connections"):
            node = each.connections[0].node
            if each.keyword == "load":
                demand = each.demand * each.profile
                shed = program.variable(0, demand * (each.shed_cost is not None))
                net[node] += shed - demand
                pay(0 if each.shed_cost is None else each.shed_cost, shed)
            elif each.keyword == "wind":
                net[node] += program.variable(0, each.forecast)
            else:
                limits = (each.gas_min, each.gas_max) if each.keyword == "gas_source" else (each.p_min, each.p_max)
                output = program.variable(*limits)
                net[node] += output
                pay(each.cost + getattr(each, "price", 0), output)
                pay(each.cost_quadratic, output**2)
                if each.ramp is not None:
                    most = np.max(each.ramp) * dt
                    program.require(casadi.diff(output), -most, most)
                if each.keyword == "gas_turbine":
                    net[each.connections[1].node] -= output / each.efficiency
    if not ends_as_begun:
        program.require(gained, 0, np.inf)
    for balance in net.values():
        program.require(balance / 100)
