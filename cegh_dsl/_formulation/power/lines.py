"""MATPOWER's branch model in branch-flow variables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._case import Carrier
from ..._program import Affine, LawForm, Mask, Use
from ..model import fixed
from .switches import behind_switch

if TYPE_CHECKING:
    from .ac import AcNetwork


class Lines:
    """`p` and `q` enter the series impedance behind the tap, and `current` is squared: `(p^2 + q^2) / v`.

    Powers are in MW, so impedances are in pu per MW and admittances in MW at 1 pu. Voltages are squared,
    and are 0 while the line is open.
    """

    def __init__(self, network: AcNetwork, dead: Mask) -> None:
        model, lines, blocks, taps = network.model, network.lines, network.line_blocks, network.taps
        builder, base, base_power = model.builder, model.base[Carrier.POWER], model.case.power.base_power
        self.r, self.x = fixed(lines, "r") / base_power, fixed(lines, "x") / base_power
        self.half_b = fixed(lines, "b") * base_power / 2
        self._ratio = np.where(taps.free, 1.0, taps.low)
        low, high, tails, heads = network.v_low, network.v_high, network.tails, network.heads
        self.v_from_range = low[tails] / taps.high**2, high[tails] / taps.low**2
        self.v_from = behind_switch(network, "from", taps.behind, *self.v_from_range)
        self.v_to = behind_switch(network, "to", network.v[heads], low[heads], high[heads])

        impedance = np.hypot(self.r, self.x)
        self.has_current = ((impedance > 0) | np.isfinite(model.gather(lines, "i_max"))) & ~dead
        most = np.where(dead, 0.0, np.inf)
        self.p = builder.variables("line.p", blocks.shape, -most, most, scale=base, block=blocks)
        self.q = builder.variables("line.q", blocks.shape, -most, most, scale=base, block=blocks)
        self.current = builder.variables("line.current_squared", blocks.shape, -most, most, scale=base**2, block=blocks)
        self.loss = self.r * self.current
        # V_from times the conjugate of V_to, across the series impedance.
        self.cosine = self.v_from - self.r * self.p - self.x * self.q
        self.sine = self.x * self.p - self.r * self.q

        drop = 2 * (self.r * self.p + self.x * self.q) - impedance**2 * self.current
        builder.equate("line.voltage_drop", self.v_from - self.v_to, drop, where=network.topology.may_close)
        power, current = [self.p / base, self.q / base], self.current / base**2
        if network.radiality is None:  # Else each direction has a cone of its own.
            builder.cone("line.current", power, current, self.v_from, where=self.has_current, use=Use.RELAXED)
        builder.law("line.current", LawForm.PRODUCT, [current, self.v_from, *power], impedance * base, self.has_current)

        p, q, _ = self.terminals()["from"]
        model.report(lines, "p", p)
        model.report(lines, "q", q)
        model.report(lines, "loss", self.loss)

    def terminals(self) -> dict[str, tuple[Affine, Affine, Affine]]:
        """The active power, reactive power and squared current that enter at each end.

        Where the ratio is a decision, the current at `from` is that behind the tap.
        """
        half_b, q_arriving = self.half_b, self.q - self.x * self.current
        return {
            "from": (
                self.p,
                self.q - half_b * self.v_from,
                (self.current + half_b**2 * self.v_from - 2 * half_b * self.q) / self._ratio**2,
            ),
            "to": (
                self.loss - self.p,
                -q_arriving - half_b * self.v_to,
                self.current + half_b**2 * self.v_to + 2 * half_b * q_arriving,
            ),
        }
