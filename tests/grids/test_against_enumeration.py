"""Every control against trying all its settings, on seeded networks."""

from itertools import product

import numpy as np
import pytest
from exported import by_highs, by_scip, export
from small_grids import cheapest_path, dc_cost, random_net
from solving import optimum, schedule_of, solve

DIRECT = {"backend": "direct"}
RATIOS = 0.95 + 0.025 * np.arange(5)


def ac_cost(net, v_min=0.9, **settings):
    found = net.power_flow(**settings)
    if found is None:
        return np.inf
    v = np.abs(np.delete(found[0], net.feeders))
    return 1000 * found[1] if (v[v > 0] >= v_min).all() and (v <= 1.1).all() else np.inf


def is_radial(net, closed):
    island = net.islands(closed)
    return sum(closed) == net.size - len(net.feeders) and sorted(island[net.feeders]) == list(range(island.max() + 1))


def series(result, quantity, count, step=0):
    return np.array([result.schedule[f"l{i}"][quantity][step] for i in range(count)])


def tapped_feeder(seed, steps):
    net = random_net(seed, 5, 0, steps, charging=0.02)
    tapped = seed % 4
    tap = "ratio_min = 0.95, ratio_max = 1.05, ratio_step = 0.025, cost_tap = 0.1 USD"
    text = net.text(line=lambda i: tap * (i == tapped), v_min=0.96)
    text += "capacitor bank at b4 { q_step = 0.1 Mvar, steps = 3, position_initial = 1, cost_switch = 0.2 USD }\n"
    states = np.array(list(product(range(5), range(4))))

    def settings(state):
        return {
            "ratio": np.where(np.arange(4) == tapped, RATIOS[state[0]], 1.0),
            "shunt": 0.1 * state[1] * np.eye(5)[4],
        }

    def least(costs):
        return cheapest_path(costs, np.abs(states[:, None] - states) @ [0.1, 0.2], np.abs(states - [2, 1]) @ [0.1, 0.2])

    def costs():
        return np.array([[ac_cost(net, 0.96, step=t, **settings(each)) for each in states] for t in range(steps)])

    return net, text, costs, least


@pytest.mark.parametrize("seed", range(2))
def test_taps_and_capacitors_agree_with_trying_every_position(seed):
    _, text, costs, least = tapped_feeder(seed, 3)
    assert optimum(text, **DIRECT).cost == pytest.approx(least(costs()), rel=2e-6)


@pytest.mark.parametrize("seed", [3])
def test_scenarios_share_the_positions(seed):
    net, text, costs, least = tapped_feeder(seed, 2)
    forecast, expected = costs(), 0.0
    for name, factor in (("low", 0.3), ("high", 1.6)):
        stated = net.demand[4].copy()
        net.demand[4] = stated.real * factor + 1j * stated.imag
        text += f"scenario {name} {{ probability = 0.5, d4.demand = {net.demand[4].real.tolist()} MW }}\n"
        expected, net.demand[4] = expected + costs() / 2, stated
    result = optimum(text + "uncertainty { ambiguity = empirical }", **DIRECT)
    assert result.cost == pytest.approx(least(np.where(np.isfinite(forecast), expected, np.inf)), rel=2e-6)


@pytest.mark.parametrize("scenarios", [False, True])
def test_a_continuous_tap_is_as_good_as_a_fine_scan(scenarios):
    net = random_net(1, 4, 0)
    tapped = int(np.flatnonzero((net.ends == 2).any(axis=1))[0])
    text = net.text(line=lambda i: "ratio_min = 0.85, ratio_max = 1.15" * (i == tapped))
    ratios = [np.where(np.arange(3) == tapped, ratio, 1.0) for ratio in np.linspace(0.85, 1.15, 601)]
    costs = np.array([ac_cost(net, ratio=each) for each in ratios])
    if scenarios:
        text += "scenario high { probability = 1, d2.demand = 0.9 MW }\n"
        net.demand[2] = 0.9 + 1j * net.demand[2].imag
        costs = np.where(np.isfinite(costs), [ac_cost(net, ratio=each) for each in ratios], np.inf)
    result = schedule_of(text, **DIRECT)
    assert result.bound <= result.cost <= costs.min() + 1e-6
    assert result.cost == pytest.approx(costs.min(), rel=2e-5)


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_the_radial_network_is_the_best_of_all_trees(seed):
    net = random_net(seed, 7, 3, charging=0.03 * (seed % 2))
    if seed >= 2:
        net.demand[3], net.demand[5] = -0.4, 0  # an island round a generator, or an idle bus, must still be fed
    if seed >= 4:
        net.feeders = [0, 6]
    fixed = seed % 3
    result = optimum(net.text("radial = true", lambda i: "closed = free" * (i >= fixed)), **DIRECT)
    trees = [each for each in product([0, 1], repeat=9) if all(each[:fixed]) and is_radial(net, each)]
    assert result.cost == pytest.approx(min(ac_cost(net, closed=each) for each in trees), rel=2e-6)
    v = net.power_flow(closed=series(result, "closed", 9))[0]
    reported = [result.schedule[f"b{bus}"] for bus in range(7)]
    assert [each["v"][0] * np.exp(1j * np.radians(each["angle"][0])) for each in reported] == pytest.approx(v, abs=1e-6)


@pytest.mark.parametrize("seed", [1])
def test_switches_change_between_periods_at_a_cost(seed):
    net = random_net(seed, 5, 2, steps=4)
    net.demand[2, :2] *= 4
    net.demand[4, 2:] *= 4
    initial = np.arange(6) < 4

    def switch(i):
        return f"closed = free, cost_switch = 0.1 USD, closed_initial = {str(initial[i]).lower()}"

    result = optimum(net.text("radial = true, switch_every = 2 h", switch, v_min=0.8), **DIRECT)
    trees = np.array([each for each in product([0, 1], repeat=6) if is_radial(net, each)])
    costs = np.array([[ac_cost(net, 0.8, step=t, closed=each) for each in trees] for t in range(4)])
    moves = 0.1 * np.abs(trees[:, None] - trees).sum(axis=2)
    least = cheapest_path(costs[::2] + costs[1::2], moves, 0.1 * np.abs(trees - initial).sum(axis=1))
    assert result.cost == pytest.approx(least, rel=2e-6)


@pytest.mark.parametrize("seed", range(2))
def test_switching_a_meshed_grid_is_bounded_by_every_topology(seed):
    net = random_net(seed, 5, 2, charging=0.3 * (seed > 0))
    net.demand[4] = 0
    result = schedule_of(net.text(line=lambda _: "closed = free"), gap=1e-4, **DIRECT)
    least = min(ac_cost(net, closed=each) for each in product([0, 1], repeat=6))
    assert result.bound <= least * (1 + 1e-7)
    assert result.cost == pytest.approx(least, rel=5e-4)
    assert result.cost == pytest.approx(ac_cost(net, closed=series(result, "closed", 6)), rel=1e-6)


def test_a_series_of_states_gives_each_step_its_own_network():
    net = random_net(3, 5, 2, steps=4, charging=0.05)
    net.demand[4] = 0
    closed = np.ones((6, 4), dtype=int)
    closed[4, 1] = closed[4:, 2] = 0
    closed[(net.ends == 4).any(axis=1), 3] = 0
    result = schedule_of(net.text(line=lambda i: f"closed = {closed[i].tolist()}"), **DIRECT)
    assert result.cost == pytest.approx(sum(ac_cost(net, step=t, closed=closed[:, t]) for t in range(4)), rel=1e-6)
    assert result.schedule["b4"]["v"][3] == 0


def transmission(seed, steps=1):
    net, rng = random_net(seed, 6, 3, steps), np.random.default_rng(seed)
    plants = [(0, 2.0, 10.0), *((bus, 0.5, float(rng.integers(20, 90))) for bus in range(1, 6))]
    rating = np.round(rng.uniform(0.15, 0.6, 8), 2)
    net.feeders = []
    text = "".join(
        f"generator g{bus} at b{bus} {{ p_max = {most} MW, cost = {price} USD/MWh }}\n" for bus, most, price in plants
    )
    return net, plants, rating, text


@pytest.mark.parametrize("seed", range(2))
def test_dc_switching_agrees_with_trying_every_topology(seed, tmp_path):
    net, plants, rating, text = transmission(seed)
    shift = 0.2 * (np.arange(8) == 6) * (seed % 2)
    text += net.text(
        "flow = dc", lambda i: f"rating = {rating[i]} MVA, shift = {shift[i]} deg\n" + "closed = free" * (i >= 3)
    )
    states = [(1, 1, 1, *each) for each in product([0, 1], repeat=5)]
    least = min(dc_cost(net, plants, rating, closed=each, shift=shift) for each in states)
    assert optimum(text, **DIRECT).cost == pytest.approx(least, rel=2e-6)
    assert by_highs(export(tmp_path, text, ".lp"))[0] == pytest.approx(least, rel=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_outages_agree_with_a_network_for_each(seed, tmp_path):
    net, plants, rating, text = transmission(seed, steps=2)
    closed, emergency = np.ones((8, 2), dtype=int), np.where(np.arange(8) % 2, rating, 1.2 * rating)
    closed[seed, 1], shift = 0, 0.1 * (np.arange(8) == 6) * (seed % 2)

    def line(i):
        stated = f"rating = {rating[i]} MVA, closed = {closed[i].tolist()}, shift = {shift[i]} deg\n"
        return stated + f"rating_emergency = {emergency[i]} MVA" * (i % 2 == 0)

    text += net.text("flow = dc, outages = all", line)

    def least():
        return sum(dc_cost(net, plants, rating, t, closed[:, t], emergency, shift) for t in range(2))

    result, secured = optimum(text, **DIRECT), least()
    assert result.cost == pytest.approx(secured, rel=1e-7)
    assert by_highs(export(tmp_path, text, ".mps"))[0] == pytest.approx(secured, rel=1e-7)
    net.demand[3, 0] += 1e-5
    assert result.schedule["b3"]["price"][0] == pytest.approx((least() - secured) / 1e-5, rel=1e-4)


@pytest.mark.parametrize("seed", [0])
def test_outages_with_commitment_and_scenarios(seed):
    net, plants, rating, text = transmission(seed)
    text += net.text("flow = dc, outages = all", lambda i: f"rating = {rating[i]} MVA")
    text = text.replace("p_max = 0.5 MW", "p_max = 0.5 MW, commit = true, cost_no_load = 2 USD/h")
    demands = (net.demand[3, 0].real, 0.02, 0.45)
    text += "".join(f"scenario s{k} {{ probability = 0.5, d3.demand = {demands[k]} MW }}\n" for k in (1, 2))
    least = np.inf
    for on in product([0, 1], repeat=5):
        running, costs = [plant for plant, runs in zip(plants, (1, *on), strict=True) if runs], []
        for net.demand[3, 0] in demands:
            costs.append(dc_cost(net, running, rating, emergency=rating))
            if np.isinf(costs[-1]):
                break
        else:
            least = min(least, 2 * sum(on) + np.mean(costs[1:]))
    assert solve(text + "uncertainty { ambiguity = empirical }", **DIRECT).cost == pytest.approx(least, rel=2e-6)


def test_a_phase_shifter_under_outages_is_as_good_as_a_fine_scan():
    net, plants, rating, text = transmission(1)
    shifter = "shift_min = -0.5 deg, shift_max = 0.5 deg"
    text += net.text("flow = dc, outages = all", lambda i: f"rating = {rating[i]} MVA\n" + shifter * (i == 6))
    result, which = optimum(text, **DIRECT), np.arange(8) == 6
    chosen = result.schedule["l6"]["shift"][0]
    costs = [
        dc_cost(net, plants, rating, emergency=rating, shift=at * which) for at in (chosen, *np.linspace(-0.5, 0.5, 21))
    ]
    assert result.cost == pytest.approx(costs[0], rel=1e-6)
    assert result.cost <= min(costs) + 1e-6 < max(costs)


def test_the_exported_cone_model_has_the_same_optimum(tmp_path):
    net = random_net(0, 4, 1)
    tap = "ratio_min = 0.95, ratio_max = 1.05, ratio_step = 0.05, "
    text = net.text("radial = true", lambda i: tap * (i == 1) + "closed = free")
    text += "capacitor bank at b3 { q_step = 0.1 Mvar, steps = 2, cost_switch = 0.1 USD }"
    assert by_scip(export(tmp_path, text, ".lp"))[0] == pytest.approx(optimum(text, **DIRECT).cost, rel=1e-4)
