"""Small seeded networks, and a power flow and a DC dispatch for them that share no code with the package."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


@dataclass
class Net:
    """In pu on 1 MVA. `demand` is complex, by bus and step."""

    ends: np.ndarray
    impedance: np.ndarray
    charging: np.ndarray
    demand: np.ndarray
    feeders: list = field(default_factory=lambda: [0])

    @property
    def size(self):
        return len(self.demand)

    def islands(self, closed):
        ends = self.ends[np.asarray(closed, dtype=bool)]
        return connected_components(coo_array((np.ones(len(ends)), ends.T), (self.size,) * 2), directed=False)[1]

    def text(self, power="", line=lambda i: "", v_min=0.9):
        """Each feeder holds 1 pu and sells at 1000 USD/MWh."""
        rows = [f"horizon {{ steps = {self.demand.shape[1]} }}", f"power {{ base_power = 1 MVA\n{power} }}"]
        for bus, demand in enumerate(self.demand):
            if bus in self.feeders:
                rows.append(
                    f"bus b{bus} {{ v_set = 1 }}\ngrid g{bus} at b{bus} {{ price = 1000 USD/MWh, p_min = -9 MW }}"
                )
            else:
                rows.append(f"bus b{bus} {{ v_min = {v_min}, v_max = 1.1 }}")
            if demand.any():
                p, q = demand.real.tolist(), demand.imag.tolist()
                rows.append(f"load d{bus} at b{bus} {{ demand = {p} MW, reactive = {q} Mvar }}")
        for i, ((a, b), z) in enumerate(zip(self.ends, self.impedance, strict=True)):
            rows.append(
                f"line l{i}: b{a} -> b{b} {{ r = {z.real} pu, x = {z.imag} pu, b = {self.charging[i]} pu\n{line(i)} }}"
            )
        return "\n".join(rows) + "\n"

    def power_flow(self, step=0, closed=True, ratio=1.0, shunt=0.0):
        """Voltages, and what the feeders supply; None if a load is cut off. Fixed-point iteration on the currents."""
        closed, ratio = (np.broadcast_to(each, len(self.ends)) for each in (closed, ratio))
        admittance = np.diag(1j * np.broadcast_to(shunt, self.size))
        for (a, b), z, charging, on, tap in zip(self.ends, self.impedance, self.charging, closed, ratio, strict=True):
            own = 1 / z + 0.5j * charging
            admittance[np.ix_([a, b], [a, b])] += on * np.array([[own / tap**2, -1 / z / tap], [-1 / z / tap, own]])
        island, demand = self.islands(closed), self.demand[:, step]
        live = np.isin(island, island[self.feeders])
        if demand[~live].any():
            return None
        others = live & ~np.isin(np.arange(self.size), self.feeders)
        inverse, fed = (
            np.linalg.inv(admittance[np.ix_(others, others)]),
            admittance[others][:, self.feeders].sum(axis=1),
        )
        v = live.astype(complex)
        for _ in range(40):
            v[others] = inverse @ (np.conj(-demand[others] / v[others]) - fed)
        return v, (v * np.conj(admittance @ v) + demand)[self.feeders].real.sum()


def random_net(seed, buses, loops, steps=1, charging=0.0):
    rng = np.random.default_rng(seed)
    ends = [(rng.integers(max(bus - 2, 0), bus), bus) for bus in range(1, buses)]
    ends += [rng.choice(buses, 2, replace=False) for _ in range(loops)]
    ends = np.array([end[:: rng.choice([1, -1])] for end in ends])
    impedance = np.round(rng.uniform(0.005, 0.03, len(ends)) + 1j * rng.uniform(0.01, 0.05, len(ends)), 4)
    demand = np.round(rng.uniform(0.05, 0.3, (buses, steps)) + 1j * rng.uniform(0.0, 0.15, (buses, steps)), 3)
    demand[0] = 0
    return Net(ends, impedance, np.round(charging * rng.uniform(0.5, 1, len(ends)), 4), demand)


def dc_cost(net, plants, rating, step=0, closed=True, emergency=None, shift=0.0):
    """The least cost of `plants`, each (bus, most, price), with a set of angles for the network and for each outage."""
    count, size = len(net.ends), net.size
    closed = np.broadcast_to(closed, count).astype(bool)
    states = [(closed, rating)]
    for lost in np.flatnonzero(closed) if emergency is not None else ():
        rest = closed & (np.arange(count) != lost)
        if net.islands(rest).max() == net.islands(closed).max():
            states.append((rest, emergency))
    incidence = np.eye(size)[net.ends[:, 0]] - np.eye(size)[net.ends[:, 1]]
    buses, most, prices = zip(*plants, strict=True)
    equal, upper, demand, limits = [], [], [], []
    for k, (on, limit) in enumerate(states):
        flow = np.kron(np.eye(len(states))[k], incidence * (on / net.impedance.imag)[:, None])
        offset = -np.radians(shift) * on / net.impedance.imag
        equal.append(np.hstack([np.eye(size)[:, buses], -incidence.T @ flow]))
        demand.append(net.demand[:, step].real + incidence.T @ offset)
        upper += [np.hstack([np.zeros((count, len(plants))), sign * flow]) for sign in (1, -1)]
        limits += [limit - offset, limit + offset]
    angles = size * len(states)
    found = linprog(
        np.r_[prices, np.zeros(angles)],
        np.vstack(upper),
        np.concatenate(limits),
        np.vstack(equal),
        np.concatenate(demand),
        bounds=[(0, each) for each in most] + [(None, None)] * angles,
    )
    return found.fun if found.status == 0 else np.inf


def cheapest_path(costs, moves, first_moves):
    """Dynamic programming over `costs` by step and state, with the cost of each change of state."""
    best = first_moves + costs[0]
    for each in costs[1:]:
        best = (best[:, None] + moves).min(axis=0) + each
    return best.min()
