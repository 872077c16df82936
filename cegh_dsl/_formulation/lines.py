"""MATPOWER's branch model in branch-flow variables."""

from collections.abc import Sequence

import numpy as np

from .._case import Carrier, Line
from .._program import Affine, Indices, LawForm, Mask, Use
from .model import Model, fixed


class Lines:
    """`p` and `q` enter the series impedance behind the tap, and `current` is squared: `(p^2 + q^2) / v`.

    Powers are in MW, so impedances are in pu per MW and admittances in MW at 1 pu. Voltages are squared.
    """

    def __init__(
        self, model: Model, lines: Sequence[Line], v_from: Affine, v_to: Affine, blocks: Indices, dead: Mask
    ) -> None:
        builder, base, base_power = model.builder, model.base[Carrier.POWER], model.case.power.base_power
        self.r, self.x = fixed(lines, "r") / base_power, fixed(lines, "x") / base_power
        self.half_b = fixed(lines, "b") * base_power / 2
        self.ratio, self.shift = fixed(lines, "ratio"), np.radians(fixed(lines, "shift"))
        self.v_from, self.v_to = v_from / self.ratio**2, v_to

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
        builder.equate("line.voltage_drop", self.v_from - self.v_to, drop)
        power, current = [self.p / base, self.q / base], self.current / base**2
        builder.cone("line.current", power, current, self.v_from, where=self.has_current, use=Use.RELAXED)
        builder.law("line.current", LawForm.PRODUCT, [current, self.v_from, *power], impedance * base, self.has_current)

        p, q, _ = self.terminals()["from"]
        model.report(lines, "p", p)
        model.report(lines, "q", q)
        model.report(lines, "loss", self.loss)

    def terminals(self) -> dict[str, tuple[Affine, Affine, Affine]]:
        """The active power, reactive power and squared current that enter at each end."""
        half_b, q_arriving = self.half_b, self.q - self.x * self.current
        return {
            "from": (
                self.p,
                self.q - half_b * self.v_from,
                (self.current + half_b**2 * self.v_from - 2 * half_b * self.q) / self.ratio**2,
            ),
            "to": (
                self.loss - self.p,
                -q_arriving - half_b * self.v_to,
                self.current + half_b**2 * self.v_to + 2 * half_b * q_arriving,
            ),
        }
