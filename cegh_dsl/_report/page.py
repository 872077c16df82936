"""What a report is made of, and its HTML. Every string here is plain text, which the template escapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

Figure = dict[str, Any]
"""Plotly's `data` and `layout`."""
Document = Mapping[str, Any]
"""What a command's `--json` prints, or a part of it."""


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""
    unit: str = ""
    tone: str = ""
    """good, warn or bad."""


@dataclass(frozen=True)
class Chart:
    name: str
    """Also names the saved file."""
    title: str
    caption: str
    figures: Sequence[Figure]
    """One, or one for each of the page's outcomes."""
    wide: bool = False
    role: str = ""
    """In a back-test: `one-day` shows the chosen day of its series, and a click in `days` chooses one."""


@dataclass(frozen=True)
class Row:
    cells: Sequence[str]
    tone: str = ""
    finding: int | None = None
    """The index of the finding that a click shows on the diagram."""
    day: int | None = None
    """The index of the day that a click shows."""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    numeric: Sequence[int] = ()
    """The columns to align as numbers."""


@dataclass(frozen=True)
class Section:
    title: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Page:
    kind: str
    title: str
    subtitle: str
    tiles: Sequence[Tile]
    notes: Sequence[str] = ()
    leading: Sequence[Table] = ()
    """Tables that belong to the verdict."""
    diagram: Mapping[str, Any] | None = None
    outcomes: Sequence[str] = ()
    """What the reader can choose between: the forecast, then the scenarios."""
    states: Sequence[Mapping[str, Any]] = ()
    """What the diagram shows in each outcome."""
    days: Sequence[Mapping[str, Any]] = ()
    """Of a back-test, for the reader to choose from: each with its `name`, `first` step, `times` and `text`."""
    sections: Sequence[Section] = ()
    record: Mapping[str, str] = field(default_factory=dict)
    """What is needed to repeat the work."""


def render(page: Page) -> str:
    from jinja2 import Environment, StrictUndefined
    from plotly.offline import get_plotlyjs

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    sections = [section for section in page.sections if section.charts or section.tables]
    charts = [chart for section in sections for chart in section.charts]
    shared = {
        "figures": {chart.name: chart.figures[0] for chart in charts if len(chart.figures) == 1},
        "diagram": page.diagram,
        "days": page.days,
    }
    outcomes = [
        {"figures": {chart.name: chart.figures[i] for chart in charts if len(chart.figures) > 1}, "state": state}
        for i, state in enumerate(page.states)
    ]
    scripts = (
        "plots.js",
        *(("labels.js", "findings.js", "diagram.js", "explorer.js") if page.diagram else ()),
        *(("days.js",) if page.days else ()),
        "page.js",
    )
    html = environment.from_string(_asset("page.html")).render(
        page=page,
        sections=sections,
        shared=shared,
        outcomes=outcomes,
        style=_asset("report.css"),
        scripts=[get_plotlyjs(), *map(_asset, scripts)],
    )
    # A file name that is not valid Unicode must not stop the page from being saved.
    return html.encode("utf-8", "replace").decode()


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")
