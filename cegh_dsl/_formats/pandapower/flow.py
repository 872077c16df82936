"""The power flow at a network's set points, which tells whether they respect its limits."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import block_array, coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from .elements import Branch, Bus

_MOST_STEPS = 30
_TOLERANCE = 1e-8
"""Of a step in voltage or angle, in pu and radians."""
_LEAST_IMPEDANCE = 1e-9


@dataclass(frozen=True)
class Flow:
    voltages: dict[Bus, float]
    currents: dict[Branch, float]
    """The larger of the two ends, as MVA at nominal voltage."""


def at_set_points(buses: Sequence[Bus], branches: Sequence[Branch], slacks: Collection[Bus]) -> Flow | None:
    """By Newton's method. None if it does not converge."""
    place = {bus: index for index, bus in enumerate(buses)}
    tails, heads = (np.array([place[getattr(b, end)] for b in branches], dtype=int) for end in ("tail", "head"))
    series = np.array([1 / (branch.series or 1j * _LEAST_IMPEDANCE) for branch in branches], dtype=complex)
    at_tail, at_head, ratio, shift = (
        np.array([getattr(branch, name) for branch in branches]) for name in ("at_tail", "at_head", "ratio", "shift")
    )
    tap = ratio * np.exp(1j * np.radians(shift))

    def by_branch(from_tail: NDArray[np.generic], from_head: NDArray[np.generic]) -> csr_array:
        where = np.tile(np.arange(len(branches)), 2), np.r_[tails, heads]
        return coo_array((np.r_[from_tail, from_head], where), shape=(len(branches), len(buses))).tocsr()

    into_tail = by_branch((series + at_tail) / ratio**2, -series / tap.conj())
    into_head = by_branch(-series / tap, series + at_head)
    ones = np.ones(len(branches))
    admittance = by_branch(ones, 0 * ones).T @ into_tail + by_branch(0 * ones, ones).T @ into_head
    admittance = (admittance + diags_array(np.array([bus.shunt for bus in buses]))).tocsr()

    free_angles = np.flatnonzero([bus not in slacks for bus in buses])
    free_sizes = np.flatnonzero([bus.held is None for bus in buses])
    size, angle = np.array([bus.held or 1.0 for bus in buses]), np.radians([bus.angle or 0.0 for bus in buses])
    wanted = np.array([bus.injected for bus in buses])
    try:
        # The start is the flow without losses, since transformers turn the angles by as much as 150 degrees.
        across, stiffness = by_branch(ones, -ones), diags_array(np.abs(series))
        pull = wanted.real + across.T @ stiffness @ (np.radians(shift) - across @ angle)
        angle[free_angles] += _solve((across.T @ stiffness @ across)[free_angles][:, free_angles], pull[free_angles])
        for _ in range(_MOST_STEPS):
            voltage = size * np.exp(1j * angle)
            power = voltage * (admittance @ voltage).conj()
            own, mutual = diags_array(power), diags_array(voltage) @ (admittance @ diags_array(voltage)).conj()
            by_angle = (1j * (own - mutual)).tocsr()[:, free_angles]
            by_size = ((own + mutual) @ diags_array(1 / size)).tocsr()[:, free_sizes]
            slopes = [[part.real[free_angles] for part in (by_angle, by_size)]]
            slopes += [[part.imag[free_sizes] for part in (by_angle, by_size)]]
            lack = wanted - power
            step = _solve(block_array(slopes), np.r_[lack.real[free_angles], lack.imag[free_sizes]])
            if np.abs(step).max(initial=0.0) < _TOLERANCE:
                currents = np.maximum(np.abs(into_tail @ voltage), np.abs(into_head @ voltage))
                return Flow(dict(zip(buses, size, strict=True)), dict(zip(branches, currents, strict=True)))
            angle[free_angles] += step[: len(free_angles)]
            size[free_sizes] += step[len(free_angles) :]
    except RuntimeError:  # a singular matrix
        pass
    return None


def _solve(matrix: csr_array, right: NDArray[np.float64]) -> NDArray[np.float64]:
    if not (np.isfinite(matrix.data).all() and np.isfinite(right).all()):
        raise RuntimeError
    return splu(matrix.tocsc()).solve(right) if len(right) else right
