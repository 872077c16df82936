"""`check` reads again only what a variant can change, and must find what a full reading finds."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cegh_dsl._language import CaseError, load, load_variants
from cegh_dsl._language.attributes.reading import AttributeReader

CASE = """
horizon { steps = hours }
power { base_power = base }
param hours = 2
param base = 10 MVA
param size = 2 MW
param least = size / 2
param nominal = 20 kV
param tariff = 50 EUR/MWh
param plants = [engine]
defaults bus { voltage = nominal }
defaults generator { p_min = least }
bus a
bus b { v_min = 19 kV }
bus c
line ab: a -> b { x = 1 ohm }
line bc: b -> c { x = 1 ohm }
grid market at a { price = tariff, p_max = 0.5 pu, p_min = 1 MW }
generator engine at b { p_max = 3 MW, cost = 30 EUR/MWh }
load homes at c { demand = [1, 2] MW }
constraint cap for g in plants for t in time: g.p[t] <= homes.demand[t]
"""
CHANGES = [
    *("hours = 3", "horizon.steps = 3", "base = 1 MVA", "power.base_power = 1 MVA", "power.flow = dc"),
    *("size = 8 MW", "size = 3 MW", "size = 1 MWh", "least = 4 MW", "nominal = 10 kV", "b.voltage = 10 kV"),
    *("tariff = 50 USD/MWh", "tariff = 60 EUR/MWh", "engine.cost = 1 USD/MWh", "engine.p_max = 0.5 MW"),
    *("remove = [bc]", "remove = [c]", "remove = [engine]", "remove = [market]", "remove = [homes]"),
    *("plants = [homes]", "market.export_price = 1 EUR/MWh", "homes.demand = [1, 2, 3] MW", "c.v_max = 20"),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("variants") / "case.cegh"


def assert_agrees(path, changes, overrides):
    path.write_text(f"{CASE}variant first {{ size = 1 MW, remove = [bc] }}\nvariant v {{ {', '.join(changes)} }}")
    variants = load_variants(path, overrides)
    variants.warnings("first")
    quick = variants.warnings("v")
    try:
        full = load(path, variant="v", set=overrides).warnings
    except CaseError:
        assert quick is None
    else:
        assert quick is None or {*quick, *variants.case.warnings} == {*full, *variants.case.warnings}


@pytest.mark.parametrize("change", CHANGES)
def test_one_change(path, change):
    assert_agrees(path, [change], {})


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(CHANGES), min_size=2, max_size=3, unique_by=lambda change: change.split()[0]),
    st.sampled_from([{}, {"engine.p_max": "5 MW - size"}, {"size": "1 MW"}]),
)
def test_changes_together(path, changes, overrides):
    assert_agrees(path, changes, overrides)


def test_only_what_a_variant_reaches_is_read_again(path, monkeypatch):
    path.write_text(f"{CASE}variant v {{ size = 3 MW, c.v_max = 20 }}")
    variants, read, fill = load_variants(path, {}), set(), AttributeReader.fill
    monkeypatch.setattr(AttributeReader, "fill", lambda self, draft: (read.add(draft.name), fill(self, draft)))
    (warning,) = variants.warnings("v")
    assert "v_max" in warning.message
    assert read & variants.case.components.keys() == {"engine", "c", "bc", "homes"}
