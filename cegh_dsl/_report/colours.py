"""Colours from the palettes of Okabe and Ito and of Paul Tol, which colour-blind readers can tell apart."""

from __future__ import annotations

from collections import defaultdict

from .._case import Carrier, Case, Device, Load, Storage

INK, MUTED, RULE = "#1c2733", "#5b6878", "#e3e8ee"
BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0d442"
ORANGE, VERMILION, PINK = "#e69f00", "#d55e00", "#cc79a7"
INDIGO, WINE, OLIVE, SAND, GREY = "#332288", "#882255", "#999933", "#ddcc77", "#aab4c0"

SERIES = (BLUE, ORANGE, GREEN, VERMILION, SKY, PINK, INDIGO, OLIVE)
CARRIERS = {Carrier.POWER: BLUE, Carrier.GAS: GREEN, Carrier.HEAT: VERMILION, Carrier.HUB: WINE}
VOLTAGE_SCALE = [[0, "#b35806"], [0.25, "#f1a340"], [0.5, "#f7f7f2"], [0.75, "#74add1"], [1, "#1d4f91"]]
PRESSURE_SCALE = [[0, "#f7fcdc"], [0.5, "#78c6a3"], [1, "#005a45"]]
INTENSITY_SCALE = [[0, "#fdf8e8"], [0.5, "#f3b95f"], [0.8, "#cf5a3c"], [1, "#6b1248"]]


def of_devices(case: Case) -> dict[str, str]:
    """Each device has a shade of its kind's colour, the same in every figure."""
    alike = defaultdict(list)
    for device in case.of(Device):
        alike[device.colour, device.carrier if isinstance(device, Storage | Load) else None].append(device.name)
    return {
        name: _lighter(colour, 0.6 * (i % 4) / max(2, min(len(names), 4) - 1))
        for (colour, _), names in alike.items()
        for i, name in enumerate(names)
    }


def translucent(colour: str, opacity: float) -> str:
    return "rgba({},{},{},{})".format(*bytes.fromhex(colour[1:]), opacity)


def _lighter(colour: str, share: float) -> str:
    return "#" + bytes(round(part + share * (255 - part)) for part in bytes.fromhex(colour[1:])).hex()
