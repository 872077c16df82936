"""Seeded random portfolios, each as a case's text and with its optimum found apart from the product.

The optimum tries every on/off pattern of the committed unit, judges the pattern by the manual's words, and hands the
rest to SciPy's `milp`, written the plain way and not the tight one.
"""

import itertools
import math
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

STEPS = 4
SIZE = 400
"""The most variables. An expression is a vector over them, and its last entry is the constant."""
ONE = np.eye(SIZE + 1)[-1]


class Milp:
    def __init__(self):
        self.columns, self.rows, self.cost = [], [], 0 * ONE

    def variable(self, low=0.0, high=np.inf, whole=False):
        self.columns.append((low, high, whole))
        return np.eye(1, SIZE + 1, len(self.columns) - 1)[0]

    def le(self, left, right):
        left, right = (side if np.ndim(side) else side * ONE for side in (left, right))
        if np.isfinite(right[-1]):
            self.rows.append(left - right)

    def eq(self, left, right):
        self.le(left, right)
        self.le(right, left)

    def solve(self):
        low, high, whole = np.array(self.columns, dtype=float).T
        rows, n = np.array(self.rows), len(low)
        found = milp(
            self.cost[:n],
            constraints=LinearConstraint(rows[:, :n], ub=-rows[:, -1]),
            bounds=Bounds(low, high),
            integrality=whole,
            options={"mip_rel_gap": 1e-9},
        )
        return found.fun + self.cost[-1] if found.success else math.inf


def written(value, unit=""):
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value if isinstance(value, str) else np.asarray(value).tolist()} {unit}".strip()


UNITS = {
    "MW": "p_min p_max initial start_max stop_max charge_max discharge_max drain flow_max points requirement",
    "MW/h": "ramp ramp_up ramp_down",
    "h": "min_up min_down on_for off_for response duration block",
    "EUR": "cost_start",
    "EUR/MWh": "cost price export_price value_final",
    "MWh": "capacity level_initial",
    "t/MWh": "emissions",
    "t": "cap",
}


def body(attributes, **more):
    units = {name: unit for unit, names in UNITS.items() for name in names.split()}
    stated = {name: written(v, units.get(name, "")) for name, v in vars(attributes).items() if v is not None}
    return "{ " + ", ".join(f"{name} = {text}" for name, text in (stated | more).items() if text) + " }"


class Portfolio:
    """A committed unit, a store and a wind farm beside a grid."""

    def __init__(self, seed, scenarios=False):
        self.random = random = np.random.default_rng(seed)
        self.dt = self.pick(1.0, 0.5, 12.0)
        self.demands = random.integers(2, 9, (3 if scenarios else 1, STEPS))
        self.weights = [0.0, 0.3, 0.7] if scenarios else [1.0]
        price = random.integers(-20, 120, STEPS)
        self.grid = SimpleNamespace(price=price, export_price=price - 10, p_min=-30, p_max=40)
        self.unit, self.store = self.random_unit(), self.random_store()
        self.drains = [self.store.drain * (1 - 0.25 * k) for k in range(len(self.weights))]
        self.wind_available = self.series(1, 1, 0.5, 0)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def series(self, *choices):
        return self.random.choice(choices, STEPS)

    def random_unit(self):
        pick, dt = self.pick, self.dt
        least, most = pick((2, 10), (4, 8), (0, 6), (-9, -3), (-5, 7))
        was_on = pick(True, False)
        return SimpleNamespace(
            p_min=least,
            p_max=most,
            cost=pick(20, 50, 70),
            commit=True,
            available=pick(np.ones(STEPS), self.series(1, 1, 1, 0.6, 0.25, 0)),
            ramp=pick(None, 1.5 / dt, 3 / dt),
            ramp_up=pick(None, None, 1 / dt, 4 / dt),
            ramp_down=pick(None, None, 1 / dt, 4 / dt),
            start_max=pick(None, None, 5),
            stop_max=pick(None, None, 4),
            min_up=pick(0, 2 * dt, 3 * dt),
            min_down=pick(0, 0, 2 * dt),
            on_for=dt if was_on else None,
            off_for=None if was_on else pick(None, dt, 2 * dt),
            initial=pick(None, least, most) if was_on else None,
            must_run=pick(np.zeros(STEPS), np.zeros(STEPS), self.series(0, 0, 1)),
            starts_per_day=pick(None, 1),
            starts_today=pick(0, 0, 1),
            cost_start=10 * dt,
            cost_start_after=pick(None, [[2 * dt, 60 * dt]], [[1.5 * dt, 30 * dt], [3 * dt, 150 * dt]]),
        )

    def random_store(self):
        end = self.pick("default", "cyclic", "valued")
        return SimpleNamespace(
            capacity=4 * self.dt,
            charge_max=self.pick(2, 9),
            discharge_max=self.pick(2, 9),
            charge_efficiency=0.9,
            discharge_efficiency=self.pick(1, 0.8),
            level_initial=None if end == "cyclic" else 2 * self.dt,
            cyclic=end == "cyclic",
            value_final=45 if end == "valued" else None,
            drain=self.pick(np.zeros(STEPS), self.series(0, 0.5, -0.5)),
            cost=self.pick(0, 7),
            available=self.pick(np.ones(STEPS), self.series(1, 1, 0.5, 0)),
        )

    def statements(self):
        tiers = ", ".join(f"[{hours} h, {cost} EUR]" for hours, cost in self.unit.cost_start_after or ())
        return [
            f"horizon {{ steps = {STEPS}, step = {self.dt} h }}",
            "bus b",
            f"load town at b {{ demand = {written(self.demands[0], 'MW')} }}",
            f"grid market at b {body(self.grid)}",
            f"generator unit at b {body(self.unit, cost_start_after=tiers and f'[{tiers}]')}",
            f"storage store at b {body(self.store)}",
            f"wind farm at b {{ capacity = 4 MW, forecast = 3 MW, available = {written(self.wind_available)} }}",
        ]

    @property
    def text(self):
        scenarios = [
            f"scenario s{k} {{ probability = {self.weights[k]}, town.demand = {written(self.demands[k], 'MW')}, "
            f"store.drain = {written(self.drains[k], 'MW')} }}"
            for k in range(1, len(self.weights))
        ]
        hedging = ["uncertainty { ambiguity = empirical }"] if scenarios else []
        return "\n".join([*self.statements(), *scenarios, *hedging])

    def optimum(self):
        """Infinite if there is no schedule."""
        initial = self.unit.initial
        if initial is not None and (self.unit.available < 1).any() and not self.can_follow():
            initial = None
        return min((starts + self.dispatch(on, initial).solve() for on, starts in self.commitments()), default=math.inf)

    def can_follow(self):
        """Whether the unit by itself gets from `initial` through its outages and deratings."""
        for on, _ in self.commitments():
            lp = Milp()
            self.output(lp, on, self.unit.initial)
            if math.isfinite(lp.solve()):
                return True
        return False

    def day(self, t):
        return t * self.dt // 24

    def limits(self, t):
        unit, share = self.unit, self.unit.available[t]
        return max(unit.p_min, share * unit.p_min), min(unit.p_max, share * unit.p_max)

    def commitments(self):
        """Each pattern that is allowed, with what its starts cost."""
        unit = self.unit
        out = [unit.available[t] == 0 or self.limits(t)[0] > self.limits(t)[1] for t in range(STEPS)]
        for on in itertools.product((0, 1), repeat=STEPS):
            state, lasted, carried = unit.on_for is not None, unit.on_for or unit.off_for or math.inf, True
            cost, starts = 0.0, {0: unit.starts_today}
            for t in range(STEPS):
                if on[t] if out[t] else unit.must_run[t] > on[t]:
                    break
                if on[t] != state:
                    if lasted < (unit.min_down if on[t] else 0 if carried and out[t] else unit.min_up):
                        break
                    if on[t]:
                        day = self.day(t)
                        starts[day] = starts.get(day, 0) + 1
                        if starts[day] > (unit.starts_per_day or math.inf):
                            break
                        cost += [unit.cost_start, *(c for h, c in unit.cost_start_after or () if lasted >= h)][-1]
                    state, lasted, carried = on[t], 0.0, False
                lasted += self.dt
            else:
                yield on, cost

    def ramps(self):
        return [(each or self.unit.ramp or math.inf) * self.dt for each in (self.unit.ramp_up, self.unit.ramp_down)]

    def output(self, lp, on, initial, above=(0,) * STEPS, below=(0,) * STEPS):
        """`above` and `below` are the reserves that it holds."""
        unit, (up, down) = self.unit, self.ramps()
        smallest = max(unit.p_min, -unit.p_max, 0)
        p = [lp.variable(-np.inf) for _ in range(STEPS)]
        for t in range(STEPS):
            high, low = p[t] + above[t], p[t] - below[t]
            was_on = on[t - 1] if t else unit.on_for is not None
            before = p[t - 1] if t else None if initial is None else initial * ONE
            lp.le(self.limits(t)[0] * on[t], low)
            lp.le(high, self.limits(t)[1] * on[t])
            if on[t] and was_on and before is not None:
                self.within(lp, high - before, low - before, up, down)
            if on[t] and not was_on:
                self.within(lp, high, low, *(unit.start_max or max(smallest, ramp) for ramp in (up, down)))
            if was_on and not on[t] and before is not None:
                ends = (before + above[t - 1], before - below[t - 1]) if t else (before, before)
                self.within(lp, *ends, *(unit.stop_max or max(smallest, ramp) for ramp in (down, up)))
        return p

    @staticmethod
    def within(lp, high, low, above, below):
        for value, limit in ((high, above), (-low, below)):
            if math.isfinite(limit):
                lp.le(value, limit)

    def dispatch(self, on, initial):
        lp, store, dt = Milp(), self.store, self.dt
        charging = [lp.variable(0, 1, whole=True) for _ in range(STEPS)]
        first = lp.variable(0, store.capacity) if store.cyclic else store.level_initial * ONE
        reserves = self.reserves(lp, on)
        for k, weight in enumerate(self.weights):
            day = SimpleNamespace(weight=weight, levels=[first], bought=[], net_discharge=[], wind=[])
            day.p = self.output(lp, on, initial, *reserves)
            others = self.others(lp, day)
            for t in range(STEPS):
                charge, discharge, bought, sold = lp.variable(), lp.variable(), lp.variable(0, 40), lp.variable(0, 30)
                wind, level = lp.variable(0, 3 * self.wind_available[t]), lp.variable(0, store.capacity)
                lp.le(charge, store.available[t] * store.charge_max * charging[t])
                lp.le(discharge, store.available[t] * store.discharge_max * (ONE - charging[t]))
                gain = store.charge_efficiency * charge - discharge / store.discharge_efficiency
                lp.eq(level, day.levels[-1] + dt * (gain - self.drains[k][t] * ONE))
                lp.eq(day.p[t] + wind + bought - sold + discharge - charge + others[t], self.demands[k][t])
                trade = self.grid.price[t] * bought - self.grid.export_price[t] * sold
                lp.cost += weight * dt * (trade + self.unit.cost * day.p[t] + store.cost * discharge)
                day.levels.append(level)
                day.bought.append(bought - sold)
                day.net_discharge.append(discharge - charge)
                day.wind.append(wind)
            if store.cyclic:
                lp.eq(day.levels[-1], first)
            elif store.value_final:
                lp.cost -= weight * store.value_final * (day.levels[-1] - first)
            else:
                lp.le(first, day.levels[-1])
            self.markets(lp, day)
        return lp

    def reserves(self, lp, on):
        return ()

    def others(self, lp, day):
        """What further plants feed into the bus."""
        return [0] * STEPS

    def markets(self, lp, day):
        pass


class Plants(Portfolio):
    """With a converter between the bus, a fuel hub and a heat node, and a link to a second bus."""

    def __init__(self, seed, scenarios=False):
        super().__init__(seed, scenarios)
        pick, count = self.pick, self.pick(1, 2, 3, 4)
        power = np.sort(self.random.choice(np.arange(1, 7), count, replace=False))
        convex = pick(True, False)
        fuel = -(2 * power + 0.2 * power**2) if convex else -2 * power - self.random.integers(0, 5, count)
        points = np.c_[power * pick(1, 1, -1), fuel, 0.5 * power if convex else self.random.integers(0, 4, count)]
        self.plant = SimpleNamespace(
            points=points[:: pick(1, -1)],
            shape=pick("curve", "curve", "region"),
            cost=pick(0, 3),
            commit=pick(True, False),
            firm=pick(False, False, True),
        )
        self.fuel = SimpleNamespace(price=pick(self.series(10, 25), self.series(-15, 10, 25)))
        self.link = SimpleNamespace(
            flow_max=pick(None, 3), efficiency=pick(1, 0.9, self.series(1, 0.8, 0)), direction=pick("forward", "both")
        )
        self.far = SimpleNamespace(price=self.random.integers(-20, 120, STEPS), p_min=-5, p_max=5)

    def statements(self):
        return [
            *super().statements(),
            "bus c",
            "hub wood",
            "heat_node h",
            f"source chips at wood {body(self.fuel)}",
            "source boiler at h { price = 40 EUR/MWh }",
            "load homes at h { demand = 3 MW }",
            f"converter plant at b, wood, h {body(self.plant)}",
            f"link cable: b -> c {body(self.link)}",
            f"grid far at c {body(self.far)}",
        ]

    def dispatch(self, on, initial):
        self.running, self.firm_output = None, {}
        return super().dispatch(on, initial)

    def others(self, lp, day):
        plant, link, fed = self.plant, self.link, []
        self.running = self.running or [lp.variable(0 if plant.commit else 1, 1, whole=True) for _ in range(STEPS)]
        for t in range(STEPS):
            weights = [lp.variable(0, 1) for _ in plant.points]
            lp.eq(sum(weights), self.running[t])
            if plant.shape == "curve" and len(weights) > 2:
                segments = [lp.variable(0, 1, whole=True) for _ in weights[1:]]
                lp.le(sum(segments), 1)
                for k, weight in enumerate(weights):
                    lp.le(weight, sum(segments[max(k - 1, 0) : k + 1]))
            power, fuel, heat = plant.points.T @ np.array(weights)
            if plant.firm:
                lp.eq(power, self.firm_output.setdefault(t, power))
            lp.le(heat, 3)

            efficiency = np.broadcast_to(link.efficiency, STEPS)[t]
            most = (link.flow_max or 20) * (efficiency > 0)
            there, back = lp.variable(0, most), lp.variable(0, most * (link.direction == "both"))
            going = lp.variable(0, 1, whole=True)
            lp.le(there, most * going)
            lp.le(back, most * (ONE - going))
            far = back - efficiency * there
            self.within(lp, far, far, 5, 5)

            own = plant.cost * np.sign(plant.points[0, 0]) * power
            bought = -self.fuel.price[t] * fuel + 40 * (3 * ONE - heat) + self.far.price[t] * far
            lp.cost += day.weight * self.dt * (own + bought)
            fed.append(power - there + efficiency * back)
        return fed


class Markets(Portfolio):
    """With a reserve each way, emissions, and a demand charge over the turn of a month."""

    def __init__(self, seed, scenarios=False):
        super().__init__(seed, scenarios)
        pick, dt = self.pick, self.dt
        self.unit.emissions, self.grid.emissions = pick(0.9, self.series(0.2, 0.8)), pick(None, 0.3)
        self.carbon = SimpleNamespace(price=pick(0, 40), cap=pick(None, 4 * dt))
        self.charge, self.peak_initial = pick(0, 60 * dt), pick(0, 3)
        self.products = [
            SimpleNamespace(
                direction=direction,
                providers=pick(["unit"], ["unit", "store"], ["store"], ["unit", "store", "farm"]),
                requirement=self.series(0, 0, 0.5, 1) if required else None,
                price=None if required and pick(True, False) else self.series(5, 30, 90),
                response=pick(None, 0.5 * dt),
                duration=pick(0.5 * dt, 2 * dt),
                block=pick(None, 2 * dt),
            )
            for direction, required in (("up", pick(True, False)), ("down", pick(False, False, True)), ("up", False))
        ]

    def statements(self):
        horizon, bus, load, _, *rest = super().statements()
        start = datetime(2026, 2, 1) - timedelta(hours=2 * self.dt)
        charges = {"demand_charge": f"{self.charge} EUR/MW", "peak_initial": f"{self.peak_initial} MW"}
        return [
            horizon.replace("{", f'{{ start = "{start:%Y-%m-%d %H:%M}",'),
            bus,
            load,
            f"grid market at b {body(self.grid, **charges)}",
            *rest,
            f"carbon {body(self.carbon, price=f'{self.carbon.price} EUR/t')}",
            *(
                f"reserve r{i} {body(each, providers=str(each.providers))}".replace("'", "")
                for i, each in enumerate(self.products)
            ),
        ]

    def day(self, t):
        return t // 2

    def reserves(self, lp, on):
        self.held = {}
        for i, product in enumerate(self.products):
            ramp = self.ramps()[product.direction == "down"] / self.dt
            for name, t in itertools.product(product.providers, range(STEPS)):
                most = ramp * product.response if name == "unit" and product.response else np.inf
                self.held[i, name, t] = lp.variable(0, most)
            totals = [sum(self.held[i, name, t] for name in product.providers) for t in range(STEPS)]
            for t, total in enumerate(totals):
                if product.requirement is not None:
                    lp.le(product.requirement[t], total)
                if product.price is not None:
                    lp.cost -= self.dt * product.price[t] * total
                if product.block:
                    lp.eq(total, totals[t - t % 2])
        return [[self.called("unit", direction, t) for t in range(STEPS)] for direction in ("up", "down")]

    def called(self, name, direction, t, energy=False):
        mine = [
            (i, each) for i, each in enumerate(self.products) if each.direction == direction and name in each.providers
        ]
        return sum((self.held[i, name, t] * (each.duration if energy else 1) for i, each in mine), 0 * ONE)

    def markets(self, lp, day):
        store, emitted = self.store, 0 * ONE
        peaks = [lp.variable(), lp.variable()]
        for t in range(STEPS):
            lp.le(day.net_discharge[t] + self.called("store", "up", t), store.available[t] * store.discharge_max)
            lp.le(self.called("store", "down", t) - day.net_discharge[t], store.available[t] * store.charge_max)
            for level in day.levels[t : t + 2]:
                lp.le(self.called("store", "up", t, energy=True) / store.discharge_efficiency, level)
                lp.le(level + self.called("store", "down", t, energy=True) * store.charge_efficiency, store.capacity)
            lp.le(day.wind[t] + self.called("farm", "up", t), 3 * self.wind_available[t])
            lp.le(self.called("farm", "down", t), day.wind[t])
            lp.le(day.bought[t] - self.peak_initial * (t < 2) * ONE, peaks[t // 2])
            factor = np.broadcast_to(self.unit.emissions, STEPS)[t]
            emitted += self.dt * (factor * day.p[t] + (self.grid.emissions or 0) * day.bought[t])
        lp.cost += day.weight * (self.carbon.price * emitted + self.charge * sum(peaks))
        if self.carbon.cap:
            lp.le(emitted, self.carbon.cap)
