"""A pandapower network as a draft."""

from __future__ import annotations

from collections.abc import Sequence

from ..draft import Draft, Notes, Options
from ..frames import Frames, names_class
from ..source import Source
from .branches import add_branches
from .devices import add_devices
from .grid import Grid

_CLASS = "pandapowerNet"
_HARMLESS_TABLES = ("measurement", "group", "characteristic", "q_capability_curve_table", "q_capability_characteristic")
_DEFAULT_OPTIONS = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "distributed_slack": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "tdpf": False,
    "trafo3w_losses": "hv",
    "trafo_model": "t",
    "voltage_depend_loads": True,
}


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
    grid.finish()
    _note_the_rest(frames, draft.notes, grid.is_opf)
    return draft


def _note_the_rest(frames: Frames, notes: Notes, is_opf: bool) -> None:
    if is_opf:
        notes.remark("this is the optimal power flow (runopp); --problem flow takes the set points instead")
    else:
        notes.left_out("limits and costs, as this is the power flow (runpp); --problem opf takes them instead")
    stored = frames.options().cells
    for name, default in _DEFAULT_OPTIONS.items():
        if stored.get(name, default) != default:
            notes.left_out("stored options of the power flow, whose defaults apply", name)
    frames.note_unread(notes, _HARMLESS_TABLES)
