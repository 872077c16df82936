"""Tap changers and phase shifters. Arrays are shaped (line, 1 or outcome, step)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._case import Line
from ..._program import Affine, LawForm, Mask, Use, stack
from ...backend import Vector
from ..model import Model, fixed, root
from .positions import Positions, planned

if TYPE_CHECKING:
    from .ac import AcNetwork


def _continuous_setting(model: Model, line: Line, quantity: str) -> Affine:
    name = f"{line.name}.{quantity}"
    least, most = getattr(line, f"{quantity}_min"), getattr(line, f"{quantity}_max")
    if (values := planned(model, name)) is not None or least == most:
        setting = Affine.of(np.full(model.steps, least) if values is None else np.clip(values, least, most))
    else:
        setting = model.builder.variables(name, (model.steps,), least, most, scale=most - least, day_ahead=True)
    model.decide(name, setting)
    model.report([line], quantity, setting)
    return setting


class PhaseShifts:
    """In radians: the `angle` of each line, which is between `low` and `high`."""

    def __init__(self, model: Model, lines: Sequence[Line]) -> None:
        self.low = self.high = np.radians(fixed(lines, "shift"))
        self.angle = Affine.of(self.low)
        if any(line.shifts_phase for line in lines):
            shifts = [_continuous_setting(model, line, "shift") if line.shifts_phase else line.shift for line in lines]
            self.angle = stack(shifts)[:, None] * np.radians(1.0)
            self.low, self.high = self.angle.range(*model.builder.column_bounds())


def stated_ratios(model: Model, lines: Sequence[Line]) -> Vector:
    """Reports those that are a series. Under DC flow, which has no voltages to control, tap changers rest too."""
    for line in lines:
        if (not model.ac) if line.changes_taps else np.ptp(line.ratio):
            model.report([line], "ratio", Affine.of(line.ratio))
    return model.gather(lines, "ratio")


class Taps:
    """The ratio of each line is between `low` and `high`. `behind` is the squared voltage `v / ratio^2`."""

    def __init__(self, network: AcNetwork) -> None:
        model = self._model = network.model
        self._network, self._continuous = network, list[tuple[int, Affine, Affine]]()
        self.low = stated_ratios(model, network.lines)
        self.high = self.low.copy()
        self.squared: dict[int, Affine] = {}
        """The squared ratio of each line that has a choice."""
        chosen = {i: self._add_changer(i, line) for i, line in enumerate(network.lines) if line.changes_taps}
        self.free: Mask = np.isin(np.arange(len(network.lines)), list(self.squared))[:, None, None]
        self.behind = network.v[network.tails] / self.low**2
        if self.squared:
            self.behind = stack([chosen.get(i) or self.behind[i] for i in range(len(network.lines))])

    def _add_changer(self, index: int, line: Line) -> Affine | None:
        """Returns the squared voltage behind the tap, if the ratio is not known."""
        assert line.ratio_min is not None and line.ratio_max is not None
        model, network, bus = self._model, self._network, self._network.tails[index]
        if line.ratio_step is None:
            ratio, ratios = _continuous_setting(model, line, "ratio"), np.array([line.ratio_min, line.ratio_max])
        else:
            ratios, start = line.tap_ratios(), (line.ratio[0] - line.ratio_min) / line.ratio_step
            positions = Positions(model, line.name, len(ratios) - 1, start, line.cost_tap)
            model.report([line], "ratio", ratio := positions.select(ratios))
        if not ratio.terms:
            self.low[index] = self.high[index] = ratio.constant
            return None
        self.low[index], self.high[index] = ratios[0], ratios[-1]
        v, low, high = network.v[bus], network.v_low[bus], network.v_high[bus]
        limits = low / ratios[-1] ** 2, high / ratios[0] ** 2
        block = network.line_blocks[index]
        behind = model.builder.variables(f"{line.name}.v_squared_behind_tap", model.shape, 0.0, block=block)
        model.builder.require(f"{line.name}.behind_tap", behind, *limits, use=Use.RELAXED)
        if line.ratio_step is None:
            self._add_continuous(index, ratio, v, behind, limits)
        else:
            model.builder.equate(f"{line.name}.tap", behind, positions.times(ratios**-2.0, v, low, high))
            self.squared[index] = positions.select(ratios**2)
        return behind

    def _add_continuous(self, index: int, ratio: Affine, v: Affine, behind: Affine, limits: Sequence[Vector]) -> None:
        """`behind * ratio^2 = v`, relaxed by McCormick's planes. They lose nothing unless scenarios share the ratio."""
        model, builder, name = self._model, self._model.builder, self._network.lines[index].name
        least, most = self.low[index, 0, 0], self.high[index, 0, 0]
        squared = builder.variables(f"{name}.ratio_squared", model.shape, block=self._network.line_blocks[index])
        builder.law(f"{name}.ratio_squared", LawForm.TAP, [Affine.of(1.0), ratio, squared])
        builder.law(f"{name}.tap", LawForm.TAP, [behind, ratio, v])
        builder.at_most(f"{name}.ratio_chord", squared, (least + most) * ratio - least * most, use=Use.RELAXED)
        for number, at in enumerate(np.linspace(least, most, 5), start=1):
            builder.at_most(f"{name}.ratio_tangent{number}", 2 * at * ratio - at**2, squared, use=Use.RELAXED)
        for i, at_ratio in enumerate((least**2, most**2)):
            for j, at_voltage in enumerate(limits):
                plane, sign = at_ratio * behind + at_voltage * (squared - at_ratio), 1.0 if i == j else -1.0
                builder.at_most(f"{name}.tap_plane{2 * i + j + 1}", sign * plane, sign * v, use=Use.RELAXED)
        self.squared[index] = squared
        self._continuous.append((index, ratio, behind))

    def complete(self, x: Vector) -> None:
        """A continuous ratio is the one that the forecast's voltages imply."""
        for index, ratio, behind in self._continuous:
            v, inner = self._network.v[self._network.tails[index]](x)[0], behind(x)[0]
            implied = root(np.divide(v, inner, out=ratio(x) ** 2, where=inner > 1e-6))
            if np.abs(implied - ratio(x)).max() > 1e-8:
                ratio.assign(x, np.clip(implied, self.low[index, 0], self.high[index, 0]))
            self.squared[index].assign(x, ratio(x) ** 2)
