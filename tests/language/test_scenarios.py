import pytest
from language.reading import assert_one_error, warnings

from cegh_dsl._case import Ambiguity
from cegh_dsl._language import loads

CASE = """horizon { steps = 2 }
param share = 0.5
param size = 4 MW
param output = share * size
bus b
grid u at b { price = 10 USD/MWh }
wind farm at b { capacity = size, forecast = output }
table load {
  name, at, demand [kW]
  town, b, 1000 * share
}
"""
LISTED = CASE + "scenario usual { probability = 2/3 }\nscenario calm { probability = 1/3, farm.forecast = [0, 0.25] }\n"
DRAWN = CASE + "uncertainty { farm.forecast ~ normal(sigma = 20 %, correlation = 0.9) }\n"


def values(scenario):
    return {".".join(target): list(series) for target, series in scenario.values.items()}


def test_listed_scenarios():
    uncertainty = loads(LISTED).uncertainty
    usual, calm = uncertainty.listed
    assert (usual.name, values(usual), values(calm)) == ("usual", {}, {"farm.forecast": [0, 1]})
    assert calm.probability == pytest.approx(1 / 3)
    assert (uncertainty.samples, uncertainty.scenarios, uncertainty.ambiguity) == (None, 2, Ambiguity("empirical"))


def test_a_param_in_a_scenario_reaches_all_that_it_feeds():
    case = loads(
        CASE + "scenario a { probability = 0.5, share = share / 2 }\n"
        "scenario c { probability = 0.5, share = 1, town.demand = share * 7 MW }"
    )
    first, second = case.uncertainty.listed
    assert values(first) == {"farm.forecast": [1, 1], "town.demand": [0.25, 0.25]}
    assert values(second) == {"farm.forecast": [4, 4], "town.demand": [7, 7]}
    assert list(case.components["farm"].forecast) == [2, 2]


def test_probabilities_can_be_set_and_scenarios_removed():
    listed = loads(LISTED, set={"usual.probability": 0.1, "calm.probability": "90 %"}).uncertainty.listed
    assert [each.probability for each in listed] == [0.1, 0.9]
    assert len(loads(LISTED, set={"remove": "calm", "usual.probability": 1}).uncertainty.listed) == 1


def test_what_is_said_about_a_removed_component_is_dropped():
    assert [values(each) for each in loads(LISTED, set={"remove": "[farm]"}).uncertainty.listed] == [{}, {}]
    assert loads(DRAWN, set={"remove": "[farm]"}).uncertainty is None


def test_a_distribution():
    uncertainty = loads(DRAWN).uncertainty
    (error,) = uncertainty.errors
    assert (error.target, list(error.sigma), error.correlation) == (("farm", "forecast"), [0.2, 0.2], 0.9)
    assert (uncertainty.samples, uncertainty.scenarios, uncertainty.accounting) == (1000, 5, "expected")
    assert uncertainty.ambiguity == Ambiguity("hausdorff", confidence=0.9)


def test_a_variant_replaces_a_distribution():
    (error,) = loads(DRAWN + "variant v { farm.forecast ~ normal([0.1, 0.3]) }", variant="v").uncertainty.errors
    assert (list(error.sigma), error.correlation) == ([0.1, 0.3], 0)


def test_a_block_with_nothing_that_varies():
    assert loads(CASE + "uncertainty { samples = 10 }").uncertainty is None
    assert "no effect" in warnings(CASE, set={"uncertainty.seed": 3})[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hausdorff", Ambiguity("hausdorff", confidence=0.9)),
        (
            "hausdorff(radius = 0.06, points = values, average = false)",
            Ambiguity("hausdorff", radius=0.06, points="values", average=False),
        ),
        ("hausdorff(confidence = 50 %, sets = 3)", Ambiguity("hausdorff", confidence=0.5, sets=3)),
        ("l1(confidence = 0.8, calibrate = true)", Ambiguity("l1", confidence=0.8, calibrate=True)),
        ("linf(radius = 0)", Ambiguity("linf", radius=0)),
        ("l1_linf(radius = 0.2, radius_linf = 0.05)", Ambiguity("l1_linf", radius=0.2, radius_linf=0.05)),
        ("l1_linf(radius = 0.2)", Ambiguity("l1_linf", radius=0.2, radius_linf=0.2)),
        ("kl(radius = share)", Ambiguity("kl", radius=0.5)),
        ("wasserstein(confidence = 0.8)", Ambiguity("wasserstein", confidence=0.8, calibrate=True)),
        ("cvar(0.6)", Ambiguity("cvar", level=0.6)),
        ("empirical()", Ambiguity("empirical")),
        ("worst_case", Ambiguity("worst_case")),
    ],
)
def test_ambiguity_sets(text, expected):
    assert loads(DRAWN, set={"uncertainty.ambiguity": text}).uncertainty.ambiguity == expected


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("hausdorf", "hausdorf", "did you mean `hausdorff`"),
        ("hausdorff", "hausdorff", "samples"),
        ("l1(radius = 0.1, confidence = 0.9)", "confidence", "together with `radius`"),
        ("l1(radius = 0.1, calibrate = true)", "calibrate", "together with `radius`"),
        ("l1(radus = 0.1)", "radus", "did you mean `radius`"),
        ("l1(0.1)", "0.1", "needs its name"),
        ("l1(radius = -1)", "-1", "0 or more"),
        ("kl(confidence = 90)", "90", "did you mean `90 %`"),
        ("l1_linf(radius_linf = 0.1)", "radius_linf", "needs `radius`"),
        ("wasserstein(calibrate = false)", "calibrate", "always calibrated"),
        ("cvar", "cvar", "needs a `level`"),
        ("cvar(level = 1)", "1", "below 1"),
        ("empirical(radius = 1)", "radius = 1", "no arguments"),
    ],
)
def test_wrong_ambiguity_sets(text, at, says):
    assert_one_error(LISTED + f"uncertainty {{ ambiguity = {text} }}", at, says)


@pytest.mark.parametrize(
    ("text", "at", "says"),
    [
        ("scenario s { probability = 0.9 }", "0.9", "add up to 0.9"),
        ("scenario s", "s", "needs a `probability`"),
        ("scenario s { probability = 1, farm.capacity = 1 MW }", "farm.capacity", "cannot vary"),
        ("scenario s { probability = 1, power.loss_cost = 0 }", "power.loss_cost", "cannot vary"),
        ("scenario s { probability = 1, size = 1 MW }", "size", "`farm.capacity` uses it"),
        ("scenario s { probability = 1, farm.forecast = 5 MW }", "farm.forecast", "above `capacity`"),
        ("scenario s { probability = 1, share = 2 }", "share", "above `capacity`"),
        ("scenario s { probability = 1, fram.forecast = 0 }", "fram", "did you mean `farm`"),
        ("scenario s { probability = 1, farm.forcast = 0 }", "forcast", "did you mean `forecast`"),
        ("scenario s { probability = 1, town.shed_cost = 0 }", "town.shed_cost", "has no `shed_cost`"),
        ("scenario s { probability = 1 }\nuncertainty { u.price ~ normal(0.1) }", "u.price", "not both"),
        ("uncertainty { u.p_max ~ normal(0.1) }", "u.p_max", "cannot vary"),
        ("uncertainty { u.price = normal(0.1) }", "u.price", "follows `~`"),
        ("uncertainty { u.price ~ normal(sigma = 20) }", "20", "`20 %`"),
        ("uncertainty { u.price ~ normal(sigma = 1 MW) }", "1 MW", "plain number"),
        ("uncertainty { u.price ~ normal(correlation = 0.5) }", "normal(correlation = 0.5)", "needs `sigma`"),
        ("uncertainty { u.price ~ normal(0.1, correlation = 2) }", "2", "from -1 to 1"),
        ("uncertainty { u.price ~ normal(0.1), samples = 3, scenarios = 4 }", "scenarios", "3 samples"),
        ("uncertainty { u.price ~ normal(0.1), accounting = aditive }", "aditive", "did you mean `additive`"),
        (
            "uncertainty { u.price ~ normal(0.1), ambiguity = hausdorff(points = values) }\n"
            "solve { method = extensive }",
            "method",
            "convex",
        ),
    ],
)
def test_wrong_uncertainty(text, at, says):
    assert_one_error(CASE + text, at, says)
