"""A case that gives a column its unit by multiplying, where the file implies one too."""

import pytest
from data.samples import THREE_HOURS, hourly, refusal, workbook, write

from cegh_dsl._language import load_variants, loads

HEAD = f"horizon {{ {THREE_HOURS} }}\nbus b\n"


def priced(expression):
    return HEAD + f'param raw = read("f.csv")\ngrid u at b {{ price = {expression} }}\n'


@pytest.mark.parametrize("header", ["Price EUR/MWh", "Price in €/MWh", "Price (ct/kWh)", "Price $/MMBtu"])
@pytest.mark.parametrize(
    ("expression", "prices"),
    [("raw * 1 EUR/MWh", [1, 2, 3]), ("raw / 100 * 1 EUR/kWh", [10, 20, 30]), ("(raw + 2) * 1 EUR/MWh", [3, 4, 5])],
)
def test_the_cases_own_unit_stands_with_a_warning(header, expression, prices):
    write(hourly("2026-01-15", [1, 2, 3], f"time,{header}"))
    case = loads(priced(expression))
    assert case.components["u"].price == pytest.approx(prices)
    assert sum("is read as plain numbers" in each.message for each in case.warnings) == 1


def test_a_cells_format_and_an_upper_row_give_way_and_a_stated_unit_does_not():
    workbook("f.xlsx", S=[["load"], *([(value, '0 "kW"')] for value in (100, 200, 300))])
    write(",Wind [MW],,\n" + hourly("2026-01-15", ["1,5,10", "2,6,20", "3,7,30"], "time,Forecast,Actual,Load (kW)"))
    write(
        HEAD + "grid u at b { price = 0 }\n"
        'load x at b { demand = read("f.xlsx") * 1 kW + read("f.csv", column = "Actual") * 1 MW }\n'
        'load y at b { demand = read("f.csv", column = "Load") }',
        "f.cegh",
    )
    components = load_variants("f.cegh", {}).case.components
    assert components["x"].demand == pytest.approx([5.1, 6.2, 7.3])
    assert components["y"].demand == pytest.approx([0.01, 0.02, 0.03])


@pytest.mark.parametrize("header", ["Price [EUR/MWh]", "Price (EUR/MWh)", "Price [ct/kWh]"])
def test_a_second_unit_on_a_stated_one_is_an_error(header):
    write(hourly("2026-01-15", [1, 2, 3], f"time,{header}"))
    assert "currency^2" in refusal(priced("raw * 1 EUR/MWh"))


@pytest.mark.parametrize("expression", ["raw", "raw * 1 EUR/MWh"])
def test_another_error_is_the_only_one_shown(expression):
    write(hourly("2026-01-15", [1, 2, 3], "time,Price EUR/MWh"))
    assert "unknown param `nothing`" in refusal(priced(expression) + "load x at b { demand = nothing }")
