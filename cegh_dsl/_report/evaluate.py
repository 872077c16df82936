"""The report of a plan replayed on unseen days: its verdict and its tables."""

from __future__ import annotations

from collections.abc import Iterator

from .._output.wording import figure, money, percent
from .._text.wording import count
from .figures import money_unit
from .page import Document, Page, Row, Section, Table, Tile, render
from .replayed import daily_charts, distribution_charts
from .verdict import record_of, status_tile


def evaluate_report(document: Document) -> str:
    """Of what `evaluate --json` prints."""
    return render(evaluate_page(document))


def evaluate_page(document: Document) -> Page:
    plan = document["plan"]
    diagnosis = [Row([each["component"], each["message"]]) for each in plan.get("diagnosis", ())]
    return Page(
        kind="Evaluation",
        title=document["case"] + (f" ({document['variant']})" if document["variant"] else ""),
        subtitle=_subtitle(document),
        tiles=list(_tiles(document)),
        notes=list(_notes(document)),
        leading=[Table("Why there is no plan", ["Component", "Finding"], diagnosis)] if diagnosis else [],
        sections=[
            Section("Distribution of cost", list(distribution_charts(document))),
            Section("Day by day", list(daily_charts(document))),
            Section("Days to look at", tables=[*_troubled_days(document), *_changed_dates(document["source"])]),
        ],
        record=record_of(plan.get("provenance", {})),
    )


def _subtitle(document: Document) -> str:
    source, days = document["source"], count(document["days"], "day")
    if source["kind"] == "history":
        origin = f"{days} of history" + "".join(f" {word} {source[word]}" for word in ("from", "until") if source[word])
    else:
        origin = f"{days} drawn with seed {source['seed']}"
    return f"{origin} · imbalance at {money(document['imbalance_cost'])} {money_unit(document['currency'])}/MWh"


def _tiles(document: Document) -> Iterator[Tile]:
    plan, days, currency = document["plan"], document["days"], document["currency"] or ""
    status = status_tile(plan["status"], (plan.get("reliability") or {}).get("met"))
    if not days:
        yield status
        return
    planned, short, left = document["planned_cost"], document["days_short"], document["days_not_run"]
    gap = "" if plan["gap"] is None else f", with a gap of {percent(plan['gap'])}"
    detail = f"{count(short, 'day')} could not be balanced." if short else "The plan held on every day replayed."
    tone = "bad" if short else "warn" if left else "good"
    yield Tile("Days balanced", f"{days - short - left:,} of {days:,}", detail, tone=tone)
    yield Tile("Planned cost", money(planned), f"The plan is {status.value.lower()}{gap}.", currency)
    for title, key in (("Mean cost", "mean_cost"), ("95th percentile", "p95_cost"), ("Worst day", "worst_cost")):
        cost = document[key]
        if cost is None:
            yield Tile(title, "Unknown", "Some days have no cost.")
            continue
        detail = f"{money(abs(cost - planned), planned)} {'above' if cost > planned else 'below'} the plan."
        if key == "mean_cost" and document["mean_cost_error"] is not None:
            detail += f" Standard error {money(document['mean_cost_error'], planned)}."
        yield Tile(title, money(cost), detail, currency)


def _notes(document: Document) -> Iterator[str]:
    if document["days_not_run"]:
        left = count(document["days_not_run"], "day")
        yield f"The study was interrupted with {left} to go. The same command, with the same folder, resumes it."
    if document["days_seen"]:
        yield f"The plan was trained on {document['days_seen']:,} of these days, so they flatter it."
    yield from document["plan"].get("notes", ())
    yield from (f"Warning: {each['message']}" for each in document["warnings"])


def _troubled_days(document: Document) -> Iterator[Table]:
    days = [day for day in document["outcomes"] if day["status"] in ("short", "failed")]
    rows = [
        Row(
            [
                day["day"],
                money(day["cost"]),
                *("-" if day[key] is None else figure(day[key]) for key in ("shortfall", "surplus")),
                day["note"] or "",
            ],
            "bad" if day["status"] == "failed" else "",
        )
        for day in sorted(days, key=lambda day: (day["cost"] is not None, -(day["cost"] or 0.0)))
    ]
    if rows:
        header = ["Day", f"Cost [{money_unit(document['currency'])}]", "Shortfall [MWh]", "Surplus [MWh]", "Note"]
        yield Table("Days that could not be balanced", header, rows, "The dearest first.", numeric=(1, 2, 3))


def _changed_dates(source: Document) -> Iterator[Table]:
    rows = [Row([date, what, why]) for what in ("dropped", "adjusted") for date, why in source.get(what, {}).items()]
    if rows:
        yield Table("Dates of the history that were dropped or adjusted", ["Date", "Treatment", "Reason"], rows)
