"""A pandapower network as a draft."""

from __future__ import annotations

from collections.abc import Sequence

from ..draft import Draft, Notes, Options
from ..frames import Frames, names_class
from ..source import Source
from . import limits
from .branches import add_branches
from .devices import add_devices
from .grid import Grid
from .unused import declare_unused

_CLASS = "pandapowerNet"


def recognises(source: Source) -> bool:
    return names_class(source, _CLASS)


def convert(sources: Sequence[Source], options: Options) -> Draft:
    (source,) = sources
    frames, draft = Frames(source, _CLASS), Draft(currency="EUR")
    if "sn_kva" in frames.fields:
        raise source.error(None, "this is from pandapower 1, in kW", "load it in a newer one, and save it again")
    has_costs = bool(frames.table("poly_cost") or frames.table("pwl_cost"))
    grid = Grid(frames, draft, is_opf=options.problem == "opf" if options.problem else has_costs)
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
    add_devices(grid)
    if grid.is_opf:
        limits.keep_those_of_runopp(grid)
    else:
        limits.keep_those_respected(grid, {bus for _, bus in slacks})
    grid.finish()
    declare_unused(source.ledger, grid.is_opf)
    _note_the_problem(draft.notes, grid.is_opf)
    return draft


def _note_the_problem(notes: Notes, is_opf: bool) -> None:
    if is_opf:
        notes.remark("this is the optimal power flow (runopp); --problem flow takes the set points instead")
    else:
        notes.left_out("costs and the limits of devices, as this is the power flow (runpp); --problem opf takes them")
