"""The formulation of pglib-uc (Knueven, Ostrowski and Watson, 2020), written out apart from the product."""

from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array


class Milp:
    """Columns are named by tuples, and are at least 0. Those whose name begins with a capital are binary."""

    def __init__(self):
        self.rows, self.costs = [], defaultdict(float)

    def require(self, terms, least=-float("inf"), most=float("inf")):
        self.rows.append((list(terms), least, most))

    def arrays(self):
        """The costs, which columns are binary, the matrix, and the rows' limits."""
        place = defaultdict(lambda: len(place))
        entries = [(factor, row, place[name]) for row, (terms, *_) in enumerate(self.rows) for factor, name in terms]
        factors, *where = zip(*entries, strict=True)
        limits = np.array([row[1:] for row in self.rows], dtype=float).T.copy()
        costs, binary = [self.costs[name] for name in place], [name[0].isupper() for name in place]
        return np.array(costs), np.array(binary), csr_array((factors, where), dtype=float), *limits


def add_thermal(model, g, unit, last):
    """`above` is the output above the minimum. Period 0 is the state before."""
    least, most, was_on = unit["power_output_minimum"], unit["power_output_maximum"], unit["unit_on_t0"]
    start_cut, stop_cut = (max(most - unit[f"ramp_{way}_limit"], 0) for way in ("startup", "shutdown"))
    lags, points = [tier["lag"] for tier in unit["startup"]], unit["piecewise_production"]
    before = was_on * (unit["power_output_t0"] - least)
    for name, value in (("ON", was_on), ("above", before), ("spare", 0)):
        model.require([(1, (name, g, 0))], value, value)
    owed = unit["time_up_minimum"] - unit["time_up_t0"] if was_on else unit["time_down_minimum"] - unit["time_down_t0"]
    for t in range(1, last + 1):
        on, start, stop, above, spare = ((name, g, t) for name in ("ON", "START", "STOP", "above", "spare"))
        model.require([(1, on), (-1, ("ON", g, t - 1)), (-1, start), (1, stop)], 0, 0)
        model.require([(1, on)], max(unit["must_run"], was_on * (t <= owed)), was_on if t <= owed else 1)
        for switch, sign, limit, way in (("START", -1, 0, "up"), ("STOP", 1, 1, "down")):
            if t >= (length := min(unit[f"time_{way}_minimum"], last)):
                model.require([(sign, on), *((1, (switch, g, t - back)) for back in range(length))], most=limit)
        model.require([(1, above), (1, spare), (least - most, on), (start_cut, start)], most=0)
        earlier = [(1, ("above", g, t - 1)), (1, ("spare", g, t - 1)), (least - most, ("ON", g, t - 1))]
        model.require([*earlier, (stop_cut, stop)], most=0)
        model.require([(1, above), (1, spare), (-1, ("above", g, t - 1))], most=unit["ramp_up_limit"])
        model.require([(-1, above), (1, ("above", g, t - 1))], most=unit["ramp_down_limit"])
        shares = [("share", g, t, place) for place in range(len(points))]
        model.require([(-1, on), *((1, share) for share in shares)], 0, 0)
        model.require([(-1, above), *((p["mw"] - least, share) for p, share in zip(points, shares, strict=True))], 0, 0)
        model.costs |= {share: point["cost"] for point, share in zip(points, shares, strict=True)}
        kinds = [("KIND", g, t, place) for place in range(len(lags))]
        model.require([(-1, start), *((1, kind) for kind in kinds)], 0, 0)
        model.costs |= {kind: tier["cost"] for tier, kind in zip(unit["startup"], kinds, strict=True)}
        for kind, lag, next_lag in zip(kinds, lags, lags[1:], strict=False):
            if t >= next_lag:
                model.require([(1, kind), *((-1, ("STOP", g, t - back)) for back in range(lag, next_lag))], most=0)
            elif t > next_lag - unit["time_down_t0"]:
                model.require([(1, kind)], most=0)


def library_model(data):
    model, units, last = Milp(), data["thermal_generators"], data["time_periods"]
    for name, unit in units.items():
        add_thermal(model, name, unit, last)
    for t, (demand, reserve) in enumerate(zip(data["demand"], data["reserves"], strict=True), start=1):
        supply = [(1, ("above", g, t)) for g in units]
        supply += [(unit["power_output_minimum"], ("ON", g, t)) for g, unit in units.items()]
        for name, plant in data["renewable_generators"].items():
            supply.append((1, ("p", name, t)))
            model.require(supply[-1:], plant["power_output_minimum"][t - 1], plant["power_output_maximum"][t - 1])
        model.require(supply, demand, demand)
        model.require([(1, ("spare", g, t)) for g in units], reserve)
    return model


def library_optimum(data):
    costs, binary, *rows = library_model(data).arrays()
    bounds, options = Bounds(0, np.where(binary, 1, np.inf)), {"mip_rel_gap": 1e-9}
    return milp(costs, constraints=LinearConstraint(*rows), integrality=binary, bounds=bounds, options=options).fun
