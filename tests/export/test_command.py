import re

import pytest
from exported import FEEDER, by_highs, export
from markdown_it import MarkdownIt
from places import CASES, EXAMPLES
from random_cases import random_case

SETS = str(CASES / "uncertainty/ambiguity_sets.cegh")


@pytest.mark.parametrize(
    ("options", "cost"), [((), 140), (("--variant", "no_plant"), 190), (("--set", "fuel=40 EUR/MWh"), 170)]
)
def test_variants_and_values_apply(cli, town, options, cost):
    outcome = cli("export", "town.cegh", "-o", "new/town.LP", *options)
    assert outcome.status == 0
    assert "linear" in outcome.out and "not checked" in outcome.out
    assert by_highs((town.parent / "new/town.LP").rename("town.lp"))[0] == pytest.approx(cost)


def test_nothing_is_overwritten_unasked(cli, town):
    target = town.with_suffix(".lp")
    target.write_text("mine")
    outcome = cli("export", "town.cegh", "-o", "town.lp")
    assert (outcome.status, target.read_text()) == (2, "mine")
    assert "--force" in outcome.err
    assert cli("export", "town.cegh", "-o", "town.lp", "--force").status == 0
    assert "Minimize" in target.read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("town.cegh", "-o", "town.txt"), ".lp, .mps or .md"),
        (("town.cegh", "-o", "town.cegh/town.lp"), "cannot write"),
        (("absent.cegh", "-o", "town.lp"), "cannot read"),
        (("case.md", "-o", "case.md", "--force"), "the case's own files"),
        (
            (SETS, "-o", "a.lp", "--set", "uncertainty.ambiguity=hausdorff(radius=0.1, points=values)"),
            "not a convex set",
        ),
    ],
)
def test_refusals_write_nothing(cli, town, words, message):
    town.with_name("case.md").write_text(town.read_text())
    outcome = cli("export", *words)
    assert outcome.status == 2
    assert message in outcome.err
    assert {path.read_text() for path in town.parent.iterdir()} == {town.read_text()}


def test_kl_is_called_an_approximation(cli, town):
    outcome = cli("export", SETS, "-o", "kl.mps", "--set", "uncertainty.ambiguity=kl(radius = 0.05)")
    assert "inner approximation" in outcome.err
    assert "inner approximation" in town.with_name("kl.mps").read_text()


def test_equations_are_only_those_in_use(tmp_path):
    text = export(tmp_path, FEEDER, ".md").read_text()
    assert re.findall(r"^## (.*)", text, re.MULTILINE) == ["Objective", "Electricity", "Devices", "Symbols", "Data"]
    assert "P_t^2 + Q_t^2 = L_t W_t" in text
    assert "| `cable` | `near` | `far` | 0 | 0.01 | 1 |" in text
    assert "rating" not in text
    with_limit = export(tmp_path, FEEDER, ".md", "--set", "cable.rating=2500 kVA").read_text()
    assert "Apparent power, at both ends. For `cable`" in with_limit
    assert "| `cable` | `near` | `far` | 0 | 0.01 | 1 | 2.5 |" in with_limit


def test_the_users_algebra_comes_with_the_params_in_force(tmp_path):
    algebra = "param kept = 98.5 %\ncost upkeep: 4 USD/MWh * sum(kept * utility.p[t] * dt for t in time)"
    text = export(tmp_path, FEEDER + algebra, ".md", "--set", "kept=90 %").read_text()
    assert "param kept = 90 %" in text and "98.5" not in text
    assert "cost upkeep: 4 USD/MWh * sum(kept * utility.p[t] * dt for t in time)" in text
    removed = export(tmp_path, EXAMPLES / "spinning_reserve.cegh", ".md", "--variant", "no_reserve").read_text()
    assert "constraint headroom" in removed and "constraint reserve" not in removed


@pytest.mark.parametrize(
    ("ambiguity", "formula"),
    [
        ("hausdorff(radius = 0.06)", r"\sum_s |\rho_s - \hat\rho_s| \le 0.18"),
        ("hausdorff(radius = 0.06, average = false)", r"\max_s |\rho_s - \hat\rho_s| \le 0.06"),
        ("hausdorff(radius = 0.06, points = values)", "between the values"),
        ("cvar(level = 0.6)", "(1 - 0.6)"),
        ("wasserstein(radius = 0.1)", r"\hat\rho) \le 0.1"),
        ("l1_linf(confidence = 0.9)", r"\le 0.00204717"),  # ln(60) / 2000
    ],
)
def test_the_ambiguity_set_is_stated(tmp_path, ambiguity, formula):
    path = CASES / "uncertainty/ambiguity_sets.cegh"
    assert formula in export(tmp_path, path, ".md", "--set", f"uncertainty.ambiguity={ambiguity}").read_text()


@pytest.mark.parametrize("seed", range(8))
def test_every_symbol_is_explained(tmp_path, seed):
    text = export(tmp_path, random_case(seed), ".md").read_text()
    formulas, symbols = re.findall(r"\$\$\n(.*)\n\$\$", text), text.partition("## Symbols")[2]
    assert len(formulas) > 20
    for formula in formulas:
        assert formula.count("{") == formula.count("}") and "@" not in formula
        assert all(f"${each}$" in symbols for each in re.findall(r"\\mathsf{\w+}(?:_{\\mathsf{[\w,]+}})?", formula))


def test_names_stay_text(tmp_path):
    path = tmp_path / "`<img src=x>*a*.cegh"
    path.write_text("bus __b__\ngrid _u_ at __b__ { price = 1 USD/MWh }\nconstraint c: (_u_.p[1] # ```<b>\n <= 1 MW)")
    html = MarkdownIt().enable("table").render(export(tmp_path, path, ".md").read_text())
    assert "<code>__b__</code>" in html and "&lt;img src=x&gt;*a*" in html
    assert not re.search("<(img|b|strong)[ >]", html)
