"""Each ambiguity set against published values, brute force and its own polyhedron."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import CASES
from scipy import optimize, stats

from cegh_dsl._language import loads
from cegh_dsl._uncertainty import ambiguity_set, scenarios_of

REFERENCE = re.findall(
    r"ambiguity=([^']*)'\n# expect cost = (\S+)",
    (CASES / "uncertainty" / "ambiguity_sets.cegh").read_text(),
)
CONVEX = [
    "hausdorff(radius = {r})",
    "hausdorff(radius = {r}, average = false)",
    "l1(radius = {r})",
    "linf(radius = {r})",
    "l1_linf(confidence = 0.9)",
    "kl(radius = {r})",
    "wasserstein(radius = {r})",
    "cvar(level = {r})",
    "empirical",
    "worst_case",
]


def build(ambiguity, nominal, samples=1000, demands=None):
    demands = np.array(demands if demands is not None else range(len(nominal)), dtype=float).reshape(len(nominal), -1)
    text = f"horizon {{ steps = {demands.shape[1]} }}\n"
    text += "bus b\ngrid g at b { price = 1 USD/MWh }\nload town at b { demand = 1 MW }\n"
    for k, (probability, demand) in enumerate(zip(nominal, demands.tolist(), strict=True)):
        text += f"scenario s{k} {{ probability = {probability}, town.demand = {demand} MW }}\n"
    case = loads(text + f"uncertainty {{ ambiguity = {ambiguity}{f', samples = {samples}' if samples else ''} }}")
    return ambiguity_set(case, scenarios_of(case))


def best_in(polyhedron, costs):
    objective = np.zeros(polyhedron.matrix.shape[1])
    objective[: len(costs)] = costs
    rows = optimize.LinearConstraint(polyhedron.matrix, polyhedron.lower, polyhedron.upper)
    return -optimize.milp(-objective, constraints=rows).fun


def hausdorff(left, right, average):
    """Between point sets of shape (..., points, coordinates), straight from the definition."""
    apart = np.linalg.norm(left[..., :, None, :] - right[..., None, :, :], axis=-1)
    combine = np.mean if average else np.max
    return np.maximum(combine(apart.min(axis=-1), axis=-1), combine(apart.min(axis=-2), axis=-1))


def simplex(count, parts):
    cuts = np.array(list(itertools.combinations_with_replacement(range(parts + 1), count - 1)))
    return np.diff(cuts, prepend=0, append=parts) / parts


@pytest.mark.parametrize(("ambiguity", "cost"), REFERENCE)
def test_reference_values(ambiguity, cost):
    costs = np.array([0, 50, 100])
    assert build(ambiguity, [0.5, 0.3, 0.2]).worst(costs) @ costs == pytest.approx(float(cost), abs=1e-4)


def definitions(p, p0):
    def labelled(values):
        return np.stack([np.broadcast_to(np.arange(3.0), values.shape), values], axis=-1)

    return {
        "hausdorff(radius = 0.07)": hausdorff(labelled(p), labelled(p0), True) <= 0.07,
        "hausdorff(radius = 0.07, average = false)": hausdorff(labelled(p), labelled(p0), False) <= 0.07,
        "hausdorff(radius = 0.07, points = values)": hausdorff(p[..., None], p0[:, None], True) <= 0.07,
        "hausdorff(radius = 0.07, points = values, average = false)": hausdorff(p[..., None], p0[:, None], False)
        <= 0.07,
        "l1(radius = 0.3)": abs(p - p0).sum(axis=1) <= 0.3,
        "linf(radius = 0.12)": abs(p - p0).max(axis=1) <= 0.12,
        "kl(radius = 0.1)": stats.entropy(p, p0, axis=1) <= 0.1,
        "cvar(level = 0.3)": (p <= p0 / 0.7).all(axis=1),
        # The scenarios lie on a line, at 0, 1/2 and 1.
        "wasserstein(radius = 0.1)": abs(np.cumsum(p - p0, axis=1)).sum(axis=1) / 2 <= 0.1,
    }


@pytest.mark.parametrize("nominal", [(0.5, 0.3, 0.2), (0.04, 0.48, 0.48), (0.7, 0.0, 0.3)])
def test_no_point_of_a_fine_grid_is_worse(nominal):
    grid, p0 = simplex(3, 301), np.array(nominal)
    for ambiguity, inside in definitions(grid, p0).items():
        region = build(ambiguity, nominal)
        for costs in np.array([[0, 0.3, 1], [1, 0.9, 0], [0.2, 1, 0]]):
            p = region.worst(costs)
            best_on_grid = (grid[inside] @ costs).max()
            assert best_on_grid - 1e-9 <= p @ costs <= best_on_grid + 0.01, ambiguity
            assert region.contains(p[None])[0], ambiguity
        assert (region.contains(grid[::97]) == inside[::97]).all(), ambiguity


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize("nominal", [(0.05, 0.1, 0.15, 0.3, 0.4), (0.1, 0.1, 0.1, 0.1, 0.6)])
def test_unlabelled_hausdorff_with_five_scenarios(nominal, average):
    grid, p0, costs = simplex(5, 40), np.array(nominal), np.array([0.5, 1, 0, 0.2, 0.9])
    region = build(f"hausdorff(radius = 0.05, points = values, average = {str(average).lower()})", nominal)
    p = region.worst(costs)
    inside = hausdorff(grid[..., None], p0[:, None], average) <= 0.05 + 1e-12
    assert p @ costs >= (grid[inside] @ costs).max() - 1e-9
    assert hausdorff(p[:, None], p0[:, None], average) <= 0.05 + 1e-9
    assert region.polyhedron() is None


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    ambiguity=st.sampled_from(CONVEX),
    radius=st.sampled_from([0, 1e-4, 0.02, 0.3, 0.95]),
    scenarios=st.lists(st.tuples(*[st.integers(0, 5)] * 4), min_size=1, max_size=7).filter(lambda s: s[0][0]),
    scale=st.sampled_from([1e-9, 1, 1e12]),
)
def test_the_worst_case_is_the_optimum_over_the_polyhedron(ambiguity, radius, scenarios, scale):
    table = np.array(scenarios, dtype=float)
    nominal, costs = table[:, 0] / table[:, 0].sum(), table[:, 1] / 5
    region = build(ambiguity.format(r=radius), nominal, samples=50, demands=table[:, 2:])
    p = region.worst(scale * (costs - 3))
    assert p.min() >= 0
    assert p.sum() == pytest.approx(1, abs=1e-12)
    assert region.contains(p[None])[0]
    shortfall = p @ costs - best_in(region.polyhedron(), costs)
    assert -1e-7 <= shortfall <= (1e-5 if region.kind == "kl" else 1e-7)


@pytest.mark.parametrize("ambiguity", CONVEX)
def test_a_hundred_scenarios(ambiguity):
    random = np.random.default_rng(0)
    nominal, costs = random.dirichlet(np.ones(100)), random.random(100)
    region = build(ambiguity.format(r=0.004), nominal, demands=random.random((100, 3)))
    assert region.worst(costs) @ costs == pytest.approx(best_in(region.polyhedron(), costs), abs=1e-5)


@pytest.mark.parametrize("ambiguity", [*CONVEX, "hausdorff(radius = {r}, points = values)"])
def test_equal_costs_leave_the_probabilities_alone(ambiguity):
    assert build(ambiguity.format(r=0.2), [0.25, 0.75]).worst([7, 7]).tolist() == [0.25, 0.75]


def test_costs_that_are_not_numbers_are_refused():
    with pytest.raises(ValueError, match="finite"):
        build("worst_case", [0.5, 0.5]).worst([1, np.inf])


@pytest.mark.parametrize(
    ("ambiguity", "radius"),
    [
        ("hausdorff(confidence = 0.5)", 0.025676),
        ("l1(confidence = 0.9)", np.log(40) / 1000),
        ("linf(confidence = 0.9)", np.log(40) / 2000),
        ("kl(confidence = 0.95)", 3.841 / 2000),
    ],
)
def test_radius_formulas(ambiguity, radius):
    assert build(ambiguity, [0.5, 0.5]).radius == pytest.approx(radius, rel=2e-4)


@pytest.mark.parametrize("kind", ["hausdorff", "l1", "linf"])
def test_coverage_is_the_binomial_probability(kind):
    region = build(f"{kind}(confidence = 0.9)", [0.4, 0.6])
    reach = int(1000 * region.radius / (2 if kind == "l1" else 1))
    exact = stats.binom.pmf(np.arange(400 - reach, 401 + reach), 1000, 0.4).sum()
    assert region.coverage() == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("kind", ["hausdorff", "l1", "linf", "l1_linf", "kl", "wasserstein"])
@pytest.mark.parametrize("nominal", [(0.4, 0.6), (0.4, 0.3, 0.2, 0.1)])
def test_a_calibrated_radius_delivers_its_confidence(kind, nominal):
    region = build(f"{kind}(confidence = 0.9{'' if kind == 'wasserstein' else ', calibrate = true'})", nominal)
    fresh = np.random.default_rng(7).multinomial(1000, nominal, size=3000) / 1000
    assert 0.87 <= region.contains(fresh).mean() <= 0.93
    assert 0.87 <= region.coverage() <= 0.93


@pytest.mark.parametrize("kind", ["hausdorff", "l1_linf", "kl", "wasserstein"])
def test_one_scenario_is_certain(kind):
    region = build(f"{kind}(confidence = 0.9)", [1.0])
    assert region.worst([5]).tolist() == [1]
    assert region.coverage() == 1


def test_coverage_needs_a_sample_size_and_a_radius():
    assert build("l1(radius = 0.1)", [0.5, 0.5], samples=None).coverage() is None
    assert build("cvar(level = 0.5)", [0.5, 0.5]).coverage() is None
