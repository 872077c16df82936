"""Plotly figures as plain data, in one style. Text from a case must pass through `literal`."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .colours import INK, MUTED, RULE
from .page import Figure

Trace = dict[str, Any]
_Values = NDArray[np.float64] | Sequence[Any] | float
"""Numbers in any shape, where None is unknown."""

_DIGITS = 6
_LONGEST_LABEL = 40


def literal(text: str) -> str:
    """Plotly reads tags, entities and `%{...}` in any text."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    """For a legend or an axis, which a very long name would fill."""
    half = longest // 2
    return literal(text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}")


def largest(arrays: Iterable[_Values]) -> float:
    """The largest finite magnitude, or 0."""
    sizes = (np.abs(np.asarray(each, dtype=float)) for each in arrays)
    return max((float(each.max(initial=0.0, where=np.isfinite(each))) for each in sizes), default=0.0)


def numbers(values: _Values, beside: float | None = None) -> Any:
    """Lists for JSON, rounded to six digits of `beside` or of the largest, which drops the solver's noise."""
    array = np.asarray(values, dtype=float)
    size = largest([array]) if beside is None else beside
    rounded = np.asarray(np.round(array, _DIGITS - math.ceil(math.log10(max(size, 1e-6)))) + 0.0)
    entries = rounded.astype(object)
    entries[~np.isfinite(rounded)] = None
    return entries.tolist()


def padded(low: float, high: float) -> list[float]:
    """An axis range with some air, which a constant has too."""
    air = 0.06 * (high - low) if high - low > 1e-4 * abs(high) else 0.06 * abs(high) or 1.0
    return [low - air if low or not high else 0.0, high + air]


def axis(title: str, unit: str | None = None, /, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": literal(f"{title} [{unit}]" if unit else title), "standoff": 10, "font": {"size": 12}},
        "automargin": True,
        "gridcolor": RULE,
        "zerolinecolor": MUTED,
        "tickfont": {"color": MUTED},
        "exponentformat": "power",
        "minexponent": 7,
        "separatethousands": True,
        **options,
    }


def name_axis(names: Sequence[str], title: str = "", longest: int = _LONGEST_LABEL, **options: Any) -> dict[str, Any]:
    """For traces that have positions 0, 1, ...; Plotly's own categories would merge names that read alike."""
    shown = range(0, len(names), math.ceil(len(names) / 36) or 1)
    ticks = {"tickvals": list(shown), "ticktext": [label(names[i], longest) for i in shown]}
    return axis(title, **ticks, showgrid=False, zeroline=False, ticklabelstandoff=4, **options)


def count_axis(title: str, most: int) -> dict[str, Any]:
    """For whole numbers from 1."""
    ticks = {"dtick": math.ceil(most / 12)} if most <= 24 else {}
    return axis(
        title, range=[0.5, most + 0.5], showgrid=False, zeroline=False, ticks="outside", tickcolor=RULE, **ticks
    )


def height_for(rows: int) -> int:
    return min(max(90 + 28 * rows, 200), 560)


def figure(traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 320, **layout: Any) -> Figure:
    return {
        "data": list(traces),
        "layout": {
            "xaxis": x,
            "yaxis": y,
            "height": height,
            "margin": {"l": 12, "r": 12, "t": 12, "b": 12},
            "font": {"family": "Helvetica, Arial, sans-serif", "size": 12, "color": INK},
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
            "hoverlabel": {"bgcolor": "white", "bordercolor": RULE, "font": {"color": INK}, "namelength": -1},
            **layout,
        },
    }


def colour_bar(title: str, unit: str) -> dict[str, Any]:
    return {"title": {"text": literal(f"{title} [{unit}]"), "side": "right"}, "thickness": 10, "outlinewidth": 0}


def per_mwh(currency: str | None) -> str:
    return f"{money_unit(currency)}/MWh"


def money_unit(currency: str | None) -> str:
    return currency or "currency"
