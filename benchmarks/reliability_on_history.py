"""Whether a promise from past days holds on others, with Elia's and RTS-GMLC's wind, and what `conditional` saves.

    python benchmarks/reliability_on_history.py DATA [--asked "90 %"]

DATA has the folders `elia` and `rts_gmlc`. A 100 MW load is met in the hour from 18:00 by a 100 MW farm and by what is
bought the day before. So a plan counts on some wind, and its reserve is the rest of the forecast. A plan is made for
each multiple of 10 MW of forecast. An unseen day counts on what lies between its two neighbours' plans, and is served
if that much wind came.
"""

import argparse
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

import cegh_dsl
from cegh_dsl._solve import make_plan

CASE = """
horizon {{ start = "2024-01-10 18:00", timezone = "{zone}", steps = 1 }}
solve {{ backend = direct }}
bus b
load town at b {{ demand = 100 MW }}
wind farm at b {{ capacity = 100 MW, forecast = 50 MW }}
grid ahead at b {{ price = 100 USD/MWh, firm = true }}
uncertainty {{
  farm.forecast ~ history(forecast = {forecast}, actual = {actual}, scale = {scale} MW, conditional = true)
  scenarios = 1, ambiguity = empirical, reliability = {asked}
}}
"""
SOURCES = {
    "Elia": {
        "zone": "Europe/Brussels",
        "forecast": 'read("{data}/elia/*.xls", column = "Day-ahead forecast [MW]")',
        "actual": 'read("{data}/elia/*.xls", column = "Measured & upscaled [MW]", missing = interpolate)',
        "scale": "5300",
    },
    "RTS-GMLC": {
        "zone": "UTC",
        "forecast": 'read("{data}/rts_gmlc/DAY_AHEAD_wind.csv", column = "317_WIND_1", unit = "MW")',
        "actual": 'read("{data}/rts_gmlc/REAL_TIME_wind.csv", column = "317_WIND_1", unit = "MW")',
        "scale": "799.1",
    },
}
LEVELS = np.arange(10.0, 101.0, 10.0)
TRAINING = {
    "October to December": lambda day: day.month < 10,
    "alternate weeks": lambda day: (day - date(day.year, 1, 1)).days // 7 % 2 == 0,
}


def planned(case, history, level):
    farm = replace(case.components["farm"], forecast=np.array([level]))
    uncertainty = replace(case.uncertainty, histories=(history,))
    case = replace(case, components={**case.components, "farm": farm}, uncertainty=uncertainty)
    result, plan = make_plan(case, case.settings, prices=False)
    return 100 - plan["ahead.p"][0], result.reliability.at_least


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--asked", default="90 %")
    arguments = parser.parse_args()
    print("data      unseen               errors       trained on  promised  served      mean reserve [MW]")
    for name, source in SOURCES.items():
        stated = {key: text.format(data=arguments.data.resolve().as_posix()) for key, text in source.items()}
        case = cegh_dsl.loads(CASE.format(**stated, asked=arguments.asked))
        (history,) = case.uncertainty.histories
        for unseen, trains in TRAINING.items():
            known = np.array(list(map(trains, history.dates)))
            dates = tuple(filter(trains, history.dates))
            past = replace(history, dates=dates, errors=history.errors[known], forecasts=history.forecasts[known])
            forecasts, errors = history.forecasts[~known, 0], history.errors[~known, 0]
            for kind, learnt in (("all alike", replace(past, forecasts=None)), ("conditional", past)):
                winds, promises = np.array([planned(case, learnt, level) for level in LEVELS]).T
                counted_on = np.interp(forecasts, [0.0, *LEVELS], [0.0, *winds])
                served, reserve = (np.maximum(forecasts + errors, 0) >= counted_on - 1e-6).sum(), forecasts - counted_on
                facts = f"{len(dates):10}  {promises.min():8.1%}  {served:3} of {len(errors):3}  {reserve.mean():17.1f}"
                print(f"{name:8}  {unseen:19}  {kind:11}  {facts}", flush=True)


if __name__ == "__main__":
    main()
