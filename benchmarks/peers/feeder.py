"""SimBench's rural medium-voltage grid on a summer day in quarter-hours, with a battery and surplus sun."""

import re
from pathlib import Path

import pandas as pd

from .copies import CASE, Row, write_import

_GRID, _DAYS = "1-MV-rural--0-sw", ("06-04", "06-06", "06-23", "07-19", "05-07", "08-16")
_MORE = """
solar park at b47 { capacity = 12 MW, forecast = min(1, 1.5 * profile_PV3) }
storage battery at b47 {
  capacity = 8 MWh, charge_max = 2 MW, discharge_max = 2 MW, charge_efficiency = 95 %, discharge_efficiency = 95 %
}
"""


def write(data: Path, seed: int, folder: Path) -> None:
    import pandapower
    import simbench

    pandapower.to_json(simbench.get_simbench_net(_GRID), folder / "grid.json")
    day = _DAYS[seed % len(_DAYS)]
    spot = pd.read_csv(data / "district" / "2023.csv", index_col=0, parse_dates=True).tz_convert("Europe/Berlin")
    prices = spot.loc[f"2023-{day}", "spot [EUR/MWh]"].clip(lower=5).repeat(4).tolist()
    write_import(folder / "grid.json", folder, _MORE)
    text = (folder / CASE).read_text(encoding="utf-8").replace('"2016-01-01 00:00"', f'"2016-{day} 00:00"')
    market = f"grid market at b0 {{ price = {prices} EUR/MWh, p_min = -1000 MW }}"
    (folder / CASE).write_text(re.sub(r"table grid \{.*?\}", market, text, flags=re.S), encoding="utf-8")


ROWS = {"simbench": Row(write, 1e-2, "the last release")}
