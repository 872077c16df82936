"""The report of a comparison: its verdict and its table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._output.wording import figure, money, percent
from .._text.wording import count, share_at_least
from .figures import money_unit
from .page import Document, Page, Row, Section, Table, Tile, render
from .reliability import risk_charts
from .side_by_side import out_of_sample_charts, side_by_side_charts
from .sweeps import sweep_charts
from .verdict import CHECKED, record_of, tone_of

_MOST_NOTES = 200


def compare_report(document: Document) -> str:
    """Of what `compare --json` prints."""
    return render(compare_page(document))


def compare_page(document: Document) -> Page:
    runs, currency = document["runs"], document["currency"]
    # A variant may change the currency, and one axis has room for only one.
    comparable = [run for run in runs if run.get("cost") is not None and run.get("currency") in (currency, None)]
    notes = [f"Disagreement: {each['message']}." for each in document["disagreements"]]
    if document["interrupted"]:
        notes.append("The study was interrupted. The same command, with the same folder, resumes it.")
    if any(run.get("cost") is not None and run.get("currency") not in (currency, None) for run in runs):
        notes.append(f"Runs that are not priced in {money_unit(currency)} are left out of the figures.")
    return Page(
        kind="Comparison",
        title=document["case"],
        subtitle=" · ".join([count(len(runs), "run"), *(f"over {name}" for name in document["sweeps"])]),
        tiles=list(_tiles(document, [run for run in comparable if run["status"] in CHECKED])),
        notes=notes,
        leading=[_table(runs, currency)],
        sections=[
            Section("Sweeps", [*risk_charts(comparable, currency), *sweep_charts(runs, comparable, currency)]),
            Section("Side by side", list(side_by_side_charts(comparable, currency))),
            Section("Unseen days", list(out_of_sample_charts(comparable, currency))),
            Section("Messages", tables=list(_messages(runs))),
        ],
        record=record_of(_shared_provenance(runs)),
    )


def _tiles(document: Document, checked: Sequence[Document]) -> Iterator[Tile]:
    runs = document["runs"]
    good = sum(run["status"] in CHECKED for run in runs)
    tone = "good" if good == len(runs) else "warn" if good else "bad"
    yield Tile("Checked schedules", f"{good:,} of {len(runs):,}", "Runs that pass the exact physics.", tone=tone)
    if checked:
        for title, pick in (("Lowest cost", min), ("Highest cost", max)):
            run = pick(checked, key=lambda each: each["cost"])
            yield Tile(title, money(run["cost"]), run["label"], document["currency"] or "")
        gaps = [run["gap"] for run in checked]
        widest = "Unknown" if None in gaps else percent(max(gaps))
        yield Tile("Widest gap", widest, "Smaller differences in cost prove nothing.")
    if document["disagreements"]:
        detail = f"{count(len(document['disagreements']), 'pair')} of runs cannot both be right."
        yield Tile("Solvers", "Disagree", detail, tone="bad")
    elif len({repr((run["variant"], run["sweep"])) for run in checked}) < len(checked):
        yield Tile("Solvers", "Agree", "No run contradicts another's bound.", tone="good")


def _table(runs: Sequence[Document], currency: str | None) -> Table:
    def amount(run: Document, value: float | None) -> str | None:
        foreign = f" {run['currency']}" if run.get("currency") not in (currency, None) else ""
        return None if value is None else money(value, run.get("cost")) + foreign

    def unseen(run: Document, key: str) -> Any:
        return (run["evaluation"] or {}).get(key)

    def shown(value: float | None, wording: Callable[[float], str]) -> str | None:
        return None if value is None else wording(value)

    unit = money_unit(currency)
    columns: dict[str, Callable[[Document], str | None]] = {
        f"Cost [{unit}]": lambda run: amount(run, run.get("cost")),
        f"Bound [{unit}]": lambda run: amount(run, run.get("bound")),
        "Gap": lambda run: shown(run.get("gap"), percent),
        "Curtailed [MWh]": lambda run: shown(run["curtailed"], lambda energy: figure(round(energy, 5))),
        "Voltage [pu]": lambda run: shown(run["voltage_min"], lambda low: f"{low:.3f} to {run['voltage_max']:.3f}"),
        "Serves at least": lambda run: shown((run.get("reliability") or {}).get("at_least"), share_at_least),
        "Iterations": lambda run: shown(len(run.get("iterations", ())) or None, str),
        "Time [s]": lambda run: shown(run.get("seconds", {}).get("total"), "{:.1f}".format),
        f"Unseen mean [{unit}]": lambda run: amount(run, unseen(run, "mean_cost")),
        f"Unseen 95 % [{unit}]": lambda run: amount(run, unseen(run, "p95_cost")),
        "Days short": lambda run: shown(unseen(run, "days") or None, lambda n: f"{unseen(run, 'days_short')} of {n}"),
    }
    columns = {title: cell for title, cell in columns.items() if any(map(cell, runs))}
    rows = [
        Row(
            [
                run["label"],
                run["status"].replace("_", " ") + ", disagrees" * run["disagrees"],
                *(cell(run) or "-" for cell in columns.values()),
            ],
            "bad" if run["disagrees"] else tone_of(run["status"]),
        )
        for run in runs
    ]
    return Table("Runs", ["Run", "Status", *columns], rows, numeric=range(2, 2 + len(columns)))


def _messages(runs: Sequence[Document]) -> Iterator[Table]:
    """Each message once, with the runs that have it."""
    labels: dict[str, list[str]] = {}
    for run in runs:
        found = [*run.get("errors", ()), *run.get("diagnosis", ())[:3], *run.get("warnings", ())]
        found += (run["evaluation"] or {}).get("warnings", ())
        for message in dict.fromkeys([*(each["message"] for each in found), *run.get("notes", ())]):
            labels.setdefault(message, []).append(run["label"])
    rows = [Row(["All" if len(who) == len(runs) else "; ".join(who), message]) for message, who in labels.items()]
    if rows:
        caption = f"The first {_MOST_NOTES} of {len(rows):,}." if len(rows) > _MOST_NOTES else ""
        yield Table("Errors, diagnoses and notes", ["Runs", "Message"], rows[:_MOST_NOTES], caption)


def _shared_provenance(runs: Sequence[Document]) -> dict[str, Any]:
    """Every input and version, and the options that all runs have in common."""
    records = [run["provenance"] for run in runs if run.get("provenance")]
    merged = {
        part: {key: value for record in records for key, value in record[part].items()}
        for part in ("inputs", "options", "versions")
    }
    options = merged["options"].items()
    common = {key: value for key, value in options if all(each["options"].get(key) == value for each in records)}
    return merged | {"options": common}
