"""Plain words for why a run ended short of a proven optimum, and what would help."""

from ..._case import Case
from ..._program import LawForm
from ..attempts import Conclusion
from ..bounds import Ending
from ..numerics.tangents import broken_laws
from ..search import Search

_LOOSE = 1e-5


def why_no_schedule(ending: Ending | None, stopped_by: str, failure: str, diagnosed: bool) -> tuple[str, ...]:
    if ending is None:
        return (f"Stopped by {stopped_by} before any schedule had passed the check.",)
    if ending is Ending.LOOSE:
        return (
            "The cone model has an answer, but no schedule was found that obeys the exact physics, "
            "nor a proof that there is none. "
            + ("The diagnosis shows the nearest that was found. " if diagnosed else "")
            + "`--relaxed` shows where the cone model cheats.",
        )
    return (_failure(failure),)


def why_the_gap_is_wide(case: Case, conclusion: Conclusion, stopped_by: str) -> tuple[str, ...]:
    if conclusion.doubt:
        return (f"The schedule is checked, but there is no bound on the best cost: {conclusion.doubt}.",)
    search, ending = conclusion.attempt.search, conclusion.attempt.ending
    notes = _looseness(case, search)
    if ending is None:
        notes.insert(0, f"Stopped by {stopped_by}; this is the best checked schedule so far.")
    elif ending in (Ending.FAILED, Ending.INFEASIBLE, Ending.UNBOUNDED):
        notes.insert(0, _failure(search.failure))
    return tuple(notes) or ("The solvers' accuracy allows no narrower gap on this case.",)


def _failure(message: str) -> str:
    return (
        f"A solver failed ({message or 'no reason given'}), which does not mean that the case is infeasible. "
        "If the cause is numerical, look for values that differ by many orders of magnitude, or try another `--solver`."
    )


def _looseness(case: Case, search: Search) -> list[str]:
    relaxed, waste = search.bounds.best, search.formulation.waste
    if relaxed is None:
        return []
    loose = broken_laws(search.formulation.program, relaxed.settled, _LOOSE)
    notes = []
    if LawForm.PRODUCT in loose and waste.loss_cost_needed > 1.1 * case.power.loss_cost.min():
        needed = f"{waste.loss_cost_needed:.4g} {case.currency}/MWh"
        notes.append(
            "The bound is low because the cone model burns surplus power in line losses that do not exist. "
            f"The schedule is real, and its cost has no surcharge. `power {{ loss_cost = {needed} }}` "
            "would stop the waste from paying, and should close the gap."
        )
    elif LawForm.PRODUCT in loose:
        notes.append(
            "The bound is low because the cone model uses current that does not flow, to hold voltages down or to "
            "shed a surplus. The schedule is a local optimum of the exact equations. A higher `loss_cost` or `v_max`, "
            "or tighter limits on `q`, would narrow the gap."
        )
    if LawForm.ANGLE in loose:
        has_semidefinite_cones = search.parts.relaxation.solvers.has_semidefinite_cones
        notes.append(
            "The bound is low because the relaxation does not fully hold the voltage angles around loops. The schedule "
            "is a local optimum of the exact equations, and the best lies somewhere between the two. "
            "`power { flow = dc }` has no such gap."
            + " A backend with semidefinite cones, such as `direct`, would narrow it."
            * (not has_semidefinite_cones)
        )
    if LawForm.SIGNED_SQUARE in loose and search.formulation.linepack_states:
        notes.append(
            "The bound is low because the cone model lets the pipes store a little more gas than they can. "
            "The schedule is a local optimum of the exact equations. A `direction` on the pipes, or narrower "
            "pressure limits, would narrow the gap."
        )
    elif LawForm.SIGNED_SQUARE in loose:
        notes.append(
            "The bound is low because the cone model lets gas pressure fall by more than the flow explains. "
            "Narrower pressure limits, or a `direction` and `flow_max` on the pipes, would narrow the gap."
        )
    return notes
