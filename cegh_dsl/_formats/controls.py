"""Which of a network's controls an import turns into decisions."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable

from .._text.wording import listing
from .draft import Draft, Measure
from .source import refusal
from .topology import reach

TAPS, CAPACITORS, SWITCHES = CONTROLS = ("taps", "capacitors", "switches")


def chosen_controls(written: str | None) -> frozenset[str]:
    words = frozenset(word.strip() for word in written.split(",")) if written is not None else frozenset()
    if unknown := sorted(words - {"all", *CONTROLS}):
        raise refusal(f"--controls cannot be `{unknown[0]}`", f"give `all`, or some of {listing(CONTROLS)} with commas")
    return frozenset(CONTROLS) if "all" in words else words


def keep_radial(
    draft: Draft,
    buses: Collection[Hashable],
    feeding: Collection[Hashable],
    closed: Iterable[tuple[Hashable, Hashable]],
) -> None:
    """A network that is run as trees, each from one feeding point, must stay so."""
    closed = list(closed)
    if len(reach(feeding, closed)) == len(buses) == len(closed) + len(feeding):
        draft.settings.setdefault("power", {})["radial"] = "true"
    else:
        draft.notes.remark("the network is not radial as it stands, so the switches may close loops")


def give_a_purpose(draft: Draft) -> None:
    if not draft.has_costs():
        draft.settings.setdefault("power", {})["loss_cost"] = Measure(1, f"{draft.currency}/MWh")
        draft.notes.remark("nothing has a cost, so the controls minimise the losses")
