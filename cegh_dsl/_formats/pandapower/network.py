"""A pandapower network as a draft."""

from __future__ import annotations

from collections.abc import Sequence

from ..draft import Draft, Notes, Options
from ..frames import Frames, names_class
from ..source import Source
from . import limits
from .branches import add_branches
from .controls import finish_controls
from .devices import Devices
from .grid import Grid
from .profiles import Profiles, has_profiles
from .scheduled import ScheduledDevices
from .unused import declare_unused

_CLASS = "pandapowerNet"


def recognises(source: Source) -> bool:
    return names_class(source, _CLASS)


def convert(sources: Sequence[Source], options: Options) -> Draft:
    (source,) = sources
    frames, draft = Frames(source, _CLASS), Draft(currency="EUR")
    if "sn_kva" in frames.fields:
        raise source.error(None, "this is from pandapower 1, in kW", "load it in a newer one, and save it again")
    problem = options.problem or _usual_problem(frames)
    grid = Grid(frames, draft, problem != "flow", options.controls)
    add_branches(grid, frames.record("network", {"f_hz": frames.fields.get("f_hz")}).positive("f_hz", 50.0))
    slacks = [
        (row, bus)
        for table in ("ext_grid", "gen")
        for row in frames.table(table).values()
        if row.flag("in_service", True) and row.flag("slack", table == "ext_grid") and (bus := grid.bus(row, "bus"))
    ]
    if not slacks:
        raise source.error(None, "nothing in service is a slack", "add an ext_grid, or set `slack` on a gen")
    grid.keep_supplied(slacks)
    if problem == "profiles":
        profiles = Profiles(frames, draft)
        ScheduledDevices(grid, profiles).add_all()
        profiles.finish()
        limits.keep_all(grid)
    elif problem == "opf":
        Devices(grid).add_all()
        limits.keep_those_of_runopp(grid)
    else:
        Devices(grid).add_all()
        if options.controls:
            limits.keep_all(grid)  # The controls are there to keep what the set points break.
        else:
            limits.keep_those_respected(grid, {bus for _, bus in slacks})
    if options.controls:
        finish_controls(grid, {bus for _, bus in slacks})
    grid.finish()
    declare_unused(source.ledger, grid.is_opf)
    _note_the_rest(frames, draft.notes, problem)
    return draft


def _usual_problem(frames: Frames) -> str:
    if has_profiles(frames):
        return "profiles"
    return "opf" if frames.table("poly_cost") or frames.table("pwl_cost") else "flow"


def _note_the_rest(frames: Frames, notes: Notes, problem: str) -> None:
    if problem == "profiles":
        notes.remark("this is a schedule over the profiles; --problem flow or opf takes one step at the set points")
    elif problem == "opf":
        notes.remark("this is the optimal power flow (runopp); --problem flow takes the set points instead")
    else:
        notes.left_out("costs and the limits of devices, as this is the power flow (runpp); --problem opf takes them")
    if problem != "profiles" and has_profiles(frames):
        notes.left_out("the profiles; --problem profiles takes them")
        frames.source.ledger.declare_irrelevant({"a note says that they are left out": "profiles *.profile"})
    for row in frames.table("controller").values():
        if "object" in row.cells.unread:
            notes.row_left_out("controllers; what they would move stays at its set point", row)
