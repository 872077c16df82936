"""Dispatches that obey the exact equations, under a commitment whose relaxed dispatch does not."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._program import LawForm, Mask
from ...backend import Vector
from ..decomposition import Decomposition
from ..numerics.problems import Fixing
from ..numerics.tangents import blocks_with_squares, broken_laws, invented_loss, longest_step
from ..strategies import Strategy
from ..subproblems import Dispatch, Subproblem

_NEWTON_STEPS = 12
# Where many dispatches cost the same, Newton's steps wander unless each is held to this share of the last.
_CONTRACTION = 0.2
# Up to this many columns IPOPT is quick, and it is surer than Newton's steps.
_SMALL = 10_000
# The penalty on invented losses starts at this many usual prices, and grows where a block stays inexact.
_FIRST_PENALTY, _PENALTY_GROWTH, _PENALTY_ROUNDS = 3.0, 4.0, 6


class DispatchRecovery:
    def __init__(self, parts: Decomposition) -> None:
        self._parts, self._dispatch = parts, parts.subproblems.dispatch
        self._formulation = parts.relaxation.formulation
        self._waste = self._formulation.waste
        self._waste_moves = False
        """Whether a surcharge in some steps has been seen to move the waste to others, as a store lets it."""

    def candidates(self, commitment: Fixing, relaxed: Dispatch, start: Vector | None = None) -> Iterator[Dispatch]:
        """Dispatches that may be exact, the cheapest to find first."""
        pays, latest = self._where_waste_pays(relaxed), relaxed
        for latest in self._with_losses_surcharged(commitment, relaxed, pays):
            yield latest
        if (stepped := self._by_newton_steps(commitment, latest)) is not None:
            yield (latest := stepped)
        for penalised in self._with_current_penalised(commitment, latest, pays):
            yield (latest := penalised)
        surcharge = latest.subproblem.surcharge
        same_objective = np.array_equal(surcharge, self._waste.curtailment_surcharge * (surcharge > 0))
        if latest is relaxed or not same_objective or latest.settled.inexact.any():
            yield from self._by_local_solves(commitment, pays, latest.settled.x if start is None else start)

    def _with_losses_surcharged(self, commitment: Fixing, relaxed: Dispatch, pays: Mask) -> Iterator[Dispatch]:
        """The cones are tight once losses cost more than wasting power saves."""
        waste, everywhere = self._waste, np.ones_like(pays)
        if not (pays & relaxed.settled.inexact[waste.blocks]).any() or relaxed.subproblem.surcharge.any():
            return
        for charged in [everywhere] if self._waste_moves or pays.all() else [pays, everywhere]:
            found = self._dispatch(Subproblem(commitment, waste.surcharge * charged))
            if found is None:
                return
            yield found
            if not (self._where_waste_pays(found) & ~charged).any():
                return
            self._waste_moves = True

    def _by_newton_steps(self, commitment: Fixing, dispatch: Dispatch) -> Dispatch | None:
        """Where only gas is inexact in a large case, a few convex solves are far quicker than IPOPT."""
        program, inexact = self._formulation.program, dispatch.settled.inexact
        if program.width <= _SMALL or not self._parts.uses(Strategy.NEWTON):
            return None
        if not inexact.any() or (inexact & ~blocks_with_squares(program)[:-1]).any():
            return None
        radius, steps, surcharge = np.inf, 0, dispatch.subproblem.surcharge
        for _ in range(_NEWTON_STEPS):
            found = self._dispatch(Subproblem(commitment, surcharge, tangents_at=dispatch.x, radius=radius))
            if found is None and np.isfinite(radius):
                radius /= np.sqrt(_CONTRACTION)
                continue
            if found is None or not found.settled.inexact.any():
                return found
            steps += 1
            radius = _CONTRACTION * longest_step(program, dispatch.x, found.x) if steps > 1 else np.inf
            dispatch = found
        return None

    def _with_current_penalised(self, commitment: Fixing, dispatch: Dispatch, pays: Mask) -> Iterator[Dispatch]:
        """The penalty convex-concave procedure, where a large case breaks only the lines' cones.

        Each solve pays for current above its tangent at the last one's flows. That makes the cones tight, and
        unlike a surcharge it leaves real losses at their true cost.
        """
        program, duals = self._formulation.program, dispatch.solution.row_duals
        if program.width <= _SMALL or not self._parts.uses(Strategy.NEWTON) or duals is None:
            return
        if broken_laws(program, dispatch.settled) != {LawForm.PRODUCT}:
            return
        surcharge = self._waste.curtailment_surcharge * (pays | (dispatch.subproblem.surcharge > 0))
        rows = self._formulation.balance_rows
        price = max(float(np.quantile(np.abs(duals[rows]), 0.9)), 1e-2)
        weights, exact = np.zeros(program.blocks + 1), 0
        for _ in range(_PENALTY_ROUNDS):
            inexact = np.append(dispatch.settled.inexact, False)
            weights[inexact] = np.maximum(_FIRST_PENALTY * price, _PENALTY_GROWTH * weights[inexact])
            found = self._dispatch(
                Subproblem(commitment, surcharge, penalty=invented_loss(program, dispatch.x, weights))
            )
            if found is None:
                return
            dispatch = found
            if not found.settled.inexact.any():
                yield found
                if (exact := exact + 1) == 2:
                    return

    def _by_local_solves(self, commitment: Fixing, pays: Mask, start: Vector) -> Iterator[Dispatch]:
        if (found := self._solve_locally(commitment, pays, start)) is not None:
            yield found
        # Where waste pays the exact problem has many local optima, so a flat start is worth trying even after that.
        if found is None or (pays.any() and not self._waste.curtailment_surcharge.any()):
            from_flat = self._solve_locally(commitment, pays, self._formulation.flat_start())
            if from_flat is not None:
                yield from_flat

    def _solve_locally(self, commitment: Fixing, pays: Mask, start: Vector) -> Dispatch | None:
        """Losses are surcharged wherever raising them would lower the curtailment bill."""
        surcharge = self._waste.curtailment_surcharge
        for attempt in range(3):
            found = self._dispatch(Subproblem(commitment, surcharge * pays, start))
            if found is None or not (unprotected := self._where_waste_pays(found) & ~pays & (surcharge > 0)).any():
                break
            pays = pays | unprotected if attempt == 0 else np.ones_like(pays)
        return found

    def _where_waste_pays(self, dispatch: Dispatch) -> Mask:
        duals = dispatch.solution.row_duals
        return np.ones(self._waste.blocks.shape, dtype=bool) if duals is None else self._waste.pays(duals)
