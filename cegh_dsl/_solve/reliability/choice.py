"""Which of the days that fail are to be kept. It is a guess at what costs least, and no promise rests on it."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..._program import Indices
from ...backend import Vector
from ..replay import Shortfalls

# A choice is made among this many of the worst days, by what it does for about this many of all.
_CANDIDATES, _SAMPLE = 150, 500
_SPARED_SHARES = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.0)
# So many days may be left uncovered for each that may fail. On the main example, a sixth to a half of them then did.
_UNCOVERED = 2.5


def worst_first(shortfalls: Shortfalls, strain: Vector, barred: Collection[int]) -> Indices:
    """The days that fail and may be kept. `strain` orders those whose shortfalls are alike."""
    rows = np.setdiff1d(np.flatnonzero(shortfalls.short), list(barred))
    return rows[np.lexsort((-strain[rows].sum(axis=1), -shortfalls.totals[rows]))]


def days_to_keep(shortfalls: Shortfalls, failing: Indices, spared: int, most: int) -> list[int]:
    """The worst `spared` of the `failing` are given up, since they would cost most to serve.

    Of the rest, each day is chosen for how much of the others' shortfall it covers in the same steps: a plan that
    serves a calm evening serves the milder ones too, but not a calm morning.
    """
    wanted = failing[min(spared, len(failing) - 1) :]
    candidates = shortfalls.by_step[wanted[:_CANDIDATES]]
    sample = shortfalls.by_step[wanted[:: 1 + len(wanted) // _SAMPLE]]
    covered, chosen = np.zeros(candidates.shape[1]), list[int]()
    while len(chosen) < most and (shortfalls.by_step[failing] > covered).any(axis=1).sum() > spared * bool(chosen):
        left = np.maximum(sample - covered, 0.0)
        gains = np.array([np.minimum(left, np.maximum(each - covered, 0.0)).sum() for each in candidates])
        if not gains.any():
            break
        chosen.append(int(wanted[gains.argmax()]))
        covered = np.maximum(covered, candidates[gains.argmax()])
    return chosen


def days_for_one_round(shortfalls: Shortfalls, failing: Indices, spared: int, most: int) -> list[int]:
    """For a case that is slow to solve: give up fewer days, until those kept are likely to be enough.

    The next plan fails fewer days than those that the kept ones do not cover, since units come whole.
    """
    by_step = shortfalls.by_step[failing]
    enough = np.clip(len(failing) / 4, spared / 2, _UNCOVERED * spared)
    for share in _SPARED_SHARES:
        fewer = min(int(share * spared), len(failing) - 1)
        candidates, chosen = failing[fewer:][:_CANDIDATES], days_to_keep(shortfalls, failing, fewer, most)
        for place in [*range(len(chosen))] * 2:  # Swap each for the day that goes best with the others.
            others = shortfalls.by_step[chosen[:place] + chosen[place + 1 :]].max(axis=0, initial=0.0)
            left = by_step[(by_step > others).any(axis=1)]
            uncovered = [(left > np.maximum(others, shortfalls.by_step[row])).any(axis=1).sum() for row in candidates]
            chosen[place] = int(candidates[np.argmin(uncovered)])
        if min(uncovered) <= enough:
            break
    return list(dict.fromkeys(chosen))


def without_milder(kept: list[int], new: list[int], strain: Vector) -> list[int]:
    """A kept day is needless once a new one is at least as hard in every step."""
    return [row for row in kept if not (strain[new] >= strain[row]).all(axis=1).any()] + new
