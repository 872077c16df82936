"""What each kind of component remembers from one horizon to the next. `--after` and `simulate` carry just this."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .case import Case
from .declaration import Component, Series, attributes_of
from .device import Unit
from .devices import Capacitor, Grid, Storage
from .horizon import Horizon
from .markets import Reserve
from .networks import GasNode, HeatNode, HeatPipe, Line, Pipe

State = Mapping[str, Any]
"""Fields of one component, as plain numbers and lists."""

# A solver leaves a value that is at a limit within this share of it.
_NOISE = 5e-7
_ZERO_CELSIUS = 273.15
_ROUNDING = 1e-7
_HOUR = timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Past:
    """A schedule, of which the first `steps` lie before the next horizon."""

    horizon: Horizon
    schedule: Mapping[str, Mapping[str, Any]]
    initial_state: Mapping[str, State]
    """Before its own first step."""
    steps: int
    limits: Mapping[str, State] = dataclasses.field(default_factory=dict)
    """What `carried_limits` gave for its case."""


class Unknown(Exception):
    """The past does not tell a component's state. The message says what it lacks."""


@dataclass(frozen=True, eq=False)
class Recall:
    """The past of one component, as the next case sees it."""

    name: str
    past: Past
    case: Case

    @property
    def earlier(self) -> State:
        return self.past.initial_state.get(self.name, {})

    def whole(self, quantity: str) -> Series:
        """Also in the steps that lay ahead, whose end is the start of a cycle."""
        values = np.array(self.past.schedule.get(self.name, {}).get(quantity, [None]), dtype=float)
        if not np.isfinite(values).all():
            raise Unknown(f"`{self.name}.{quantity}`")
        return values

    def so_far(self, quantity: str) -> Series:
        return self.whole(quantity)[: self.past.steps]

    def last(self, quantity: str, otherwise: Any) -> Any:
        values = self.so_far(quantity)
        return float(values[-1]) if values.size else otherwise

    def in_this(self, period: str) -> NDArray[np.bool_]:
        """Whether the initial state, and then each step, is of the day or month in which the next horizon starts."""
        before, start = self.past.horizon, self.case.horizon.start
        steps = np.r_[0, np.arange(self.past.steps), self.past.steps]
        if before.start is None or start is None:
            days = np.floor((before.hours_before + steps * before.step) / 24 + 1e-9)
            return (days == days[-1])[:-1] | (period == "month")
        times = replace(before, steps=self.past.steps + 1, start=before.start.astimezone(start.tzinfo)).calendar_times()
        parts = 3 if period == "day" else 2
        return np.array([time.timetuple()[:parts] == start.timetuple()[:parts] for time in times])[steps[:-1]]


@dataclass(frozen=True)
class Memory:
    kind: type
    fields: tuple[str, ...]
    """Those that hold the state before step 1, or that change once it is carried in."""
    recall: Callable[[Any, Recall], State]
    """Their values for the next horizon. Empty for a component on which the past has no bearing."""
    anchors: tuple[str, ...] = ()
    """Starting values that stay as the case states them, since its end is measured against them."""
    applies: Callable[[Any], bool] = lambda _: True
    limits: Callable[[Any, float], State] | None = None
    """Those of a step, given its length, that reach into the next. A result keeps them, as the next case lacks them."""


MEMORIES: list[Memory] = []


def _remembers(kind: type, *fields: str, **more: Any) -> Callable[[Any], None]:
    return lambda recall: MEMORIES.append(Memory(kind, fields, recall, **more))


@_remembers(Unit, "initial")
def _output(unit: Unit, past: Recall) -> State:
    limits = [each[0] * past.case.horizon.step for each in unit.ramps if each is not None]
    if not limits and unit.stop_max is None:
        return {}
    output = past.last(unit.quantities[0], past.earlier.get("initial"))
    if output is None or (unit.commit and past.last("on", 1.0) < 0.5):
        return {"initial": output and 0.0}
    # A unit that had come down to where it may stop must not be kept on by a rounding error.
    limits += [abs(each[0]) for each in (*unit.rated, unit.stop_max) if each is not None]
    size = next((limit for limit in limits if math.isclose(limit, abs(output), rel_tol=_NOISE)), output)
    return {"initial": math.copysign(size, output)}


def stop_limits(unit: Unit, hours: float) -> State:
    """On the size of the output in a last step on, above and below 0. One value stands for every step."""
    if not unit.commit:
        return {}
    (least, most), (up, down), found = unit.rated, unit.ramps, {}
    for side, ramp, reached in (("stop_above", down, most > 0), ("stop_below", up, least < 0)):
        limit = unit.stop_max
        if limit is None and ramp is not None:
            limit = np.maximum(np.maximum(least, -most), ramp * hours)
        if limit is not None and reached.any():
            found[side] = limit[: 1 if (limit == limit[0]).all() else None].tolist()
    return found


@_remembers(Unit, "stop_excess", limits=stop_limits)
def _stop(unit: Unit, past: Recall) -> State:
    """None where `initial` and the limit of step 1 say the same."""
    steps, now = past.past.steps, stop_limits(unit, past.case.horizon.step)
    if not now:
        return {}
    if not steps:
        return {"stop_excess": past.earlier.get("stop_excess")}
    on, output = past.whole("on") > 0.5, past.last(unit.quantities[0], None)
    if not on[steps - 1]:
        return {"stop_excess": None}
    held = {"up": 0.0, "down": 0.0}
    for reserve in past.case.of(Reserve):
        if (shares := past.past.schedule.get(reserve.name, {}).get(unit.name)) is not None:
            held[reserve.direction] += shares[steps - 1] or 0.0
    rise, fall = (held["up"], held["down"])[:: 1 if unit.can_supply(unit.connections[0]) else -1]
    excess = _beyond(past.past.limits.get(unit.name, {}), steps - 1, output + rise, output - fall)
    if not on[steps : steps + 1].all():
        excess = 0.0  # The earlier plan stops just here, so it has met the limit, whether or not that is recorded.
    return {"stop_excess": None if math.isclose(excess, _beyond(now, 0, output, output)) else excess}


def _beyond(limits: State, step: int, highest: float, lowest: float) -> float:
    excess = 0.0
    for side, size in (("stop_above", highest), ("stop_below", -lowest)):
        if side in limits and size > (limit := limits[side][min(step, len(limits[side]) - 1)]) * (1 + _NOISE):
            excess = max(excess, size - limit)
    return excess


@_remembers(Unit, "on_for", "off_for")
def _time_in_state(unit: Unit, past: Recall) -> State:
    if not unit.commit:
        return {}
    on, was_on = past.so_far("on") > 0.5, past.earlier.get("on_for") is not None
    changes, hours = np.flatnonzero(np.diff(on, prepend=was_on)), past.past.horizon.step
    is_on = on[-1] if on.size else was_on
    lasted = past.earlier.get("on_for" if was_on else "off_for")
    if changes.size:
        lasted = float((len(on) - changes[-1]) * hours)
    elif lasted is not None:
        lasted += len(on) * hours
    return {"on_for": lasted if is_on else None, "off_for": None if is_on else lasted}


@_remembers(Unit, "starts_today")
def _starts(unit: Unit, past: Recall) -> State:
    if not unit.commit:
        return {}
    starts = np.r_[past.earlier.get("starts_today", 0.0), np.round(past.so_far("start"))]
    return {"starts_today": float(starts[past.in_this("day")].sum())}


@_remembers(Grid, "peak_initial")
def _peak(grid: Grid, past: Recall) -> State:
    if grid.demand_charge is None:
        return {}
    imports = np.r_[past.earlier.get("peak_initial", 0.0), past.so_far("p")]
    return {"peak_initial": float(imports[past.in_this("month")].max(initial=0.0))}


@_remembers(Storage, "level_initial", "level_final", "cyclic", "value_final")
def _level(store: Storage, past: Recall) -> State:
    """What it must end with does not follow the level that it starts from, so that it cannot drift."""
    levels, earlier = past.whole("level"), past.earlier
    opening = levels[-1] if earlier.get("cyclic") else earlier.get("level_initial")
    level = past.last("level", opening)
    if level is None:
        raise Unknown(f"`{store.name}.level_initial`")
    state = {"level_initial": _within(level, store.capacity), "level_final": store.least_final}
    if store.cyclic:
        turning = levels[-1] if earlier.get("cyclic") else earlier.get("level_final", levels[-1])
        final = max(min(_within(turning, store.capacity), float(store.level_max[-1])), store.level_final or 0.0)
        return state | {"level_final": final, "cyclic": False, "value_final": None}
    return state


def _within(level: float, capacity: float) -> float:
    return max(float(level), 0.0) if level < capacity or level > capacity * (1 + 10 * _NOISE) else capacity


@_remembers(Reserve, "held_before")
def _held(reserve: Reserve, past: Recall) -> State:
    horizon = past.case.horizon
    if horizon.start is None or past.past.horizon.start is None or not reserve.follows_the_clock:
        return {}
    a_second_before = (horizon.start.astimezone(UTC) - timedelta(seconds=1)).astimezone(horizon.start.tzinfo)
    if reserve.block_of_step(Horizon(2, 1 / 3600, a_second_before))[1]:
        return {}
    return {"held_before": past.last("held", past.earlier.get("held_before"))}


@_remembers(Line, "closed_initial", applies=lambda line: line.is_free)
def _switch(line: Line, past: Recall) -> State:
    closed = past.last("closed", past.earlier.get("closed_initial"))
    return {"closed_initial": None if closed is None else closed > 0.5}


@_remembers(Line, "may_switch_in", applies=lambda line: line.is_free)
def _switching_period(line: Line, past: Recall) -> State:
    every, before, start = past.case.power.switch_every, past.past.horizon, past.case.horizon.start
    if every is None:
        return {}
    first, elapsed = past.earlier.get("may_switch_in", 0.0), past.past.steps * before.step
    if not elapsed:
        return {"may_switch_in": first or None}
    by_clock = elapsed
    if before.start and start:
        by_clock = (start.replace(tzinfo=None) - before.start.astimezone(start.tzinfo).replace(tzinfo=None)) / _HOUR
    # A day of 23 or 25 hours must not shift the periods of all the days after it.
    if by_clock > 0 and abs(math.remainder(by_clock - first, every)) < _ROUNDING:
        return {"may_switch_in": None}
    following = first + every * (math.floor((elapsed - before.step - first) / every + _ROUNDING) + 1)
    return {"may_switch_in": round(following - elapsed, 9) or None}


@_remembers(Line, "ratio", applies=lambda line: line.changes_taps)
def _tap(line: Line, past: Recall) -> State:
    ratio = past.last("ratio", past.earlier.get("ratio", 1.0))
    ratios = line.tap_ratios() if line.ratio_step else np.clip([ratio], line.ratio_min, line.ratio_max)
    return {"ratio": float(ratios[np.abs(ratios - ratio).argmin()])}


@_remembers(Capacitor, "position_initial")
def _position(bank: Capacitor, past: Recall) -> State:
    position = past.last("position", past.earlier.get("position_initial", 0.0))
    return {"position_initial": min(float(round(position)), bank.steps)}


@_remembers(Pipe, "linepack_before")
def _linepack(pipe: Pipe, past: Recall) -> State:
    if not past.case.gas.linepack:
        return {}
    stocks, opening = past.whole("linepack"), past.earlier.get("linepack_before")
    if past.past.steps:
        return {"linepack_before": [float(stocks[past.past.steps - 1])]}
    is_cyclic = all(node.pressure_initial is None for node in past.case.of(GasNode))
    return {"linepack_before": opening or ([float(stocks[-1])] if is_cyclic else None)}


@_remembers(GasNode, anchors=("pressure_initial",))
def _pressure(node: GasNode, past: Recall) -> State:
    """The pipes hold the state."""
    return {}


@_remembers(
    HeatNode,
    "temperature_before",
    "return_temperature_before",
    anchors=("temperature_initial", "return_temperature_initial"),
)
def _temperatures(node: HeatNode, past: Recall) -> State:
    """As far back as water can still be in one of the node's pipes."""
    case, step = past.case, past.past.horizon.step
    pipes = [pipe for pipe in case.of(HeatPipe) if node.name in (pipe.from_node, pipe.to_node)]
    if not case.heat.dynamic or not pipes:
        return {}
    depth = math.ceil(max(_longest_stay(pipe, case) for pipe in pipes) / timedelta(hours=case.horizon.step)) + 1
    ends, state = np.arange(depth + 1) * case.horizon.step / step, {}
    for quantity in node.dynamic_quantities:
        stated, count = getattr(node, f"{quantity}_initial"), math.ceil(ends[-1])
        earlier = past.earlier.get(f"{quantity}_before") or (stated and [stated - _ZERO_CELSIUS])
        before = np.pad(earlier, (0, count), "edge") if earlier else np.resize(past.whole(quantity)[::-1], count)
        latest_first = np.r_[past.so_far(quantity)[::-1], before][:count]
        if step != case.horizon.step:
            latest_first = np.diff(np.interp(ends, np.arange(count + 1), np.r_[0, latest_first.cumsum()])) / ends[1]
        state[f"{quantity}_before"] = latest_first[:depth].tolist()
    return state


def _longest_stay(pipe: HeatPipe, case: Case) -> timedelta:
    """A wall gives its heat back slowly, and after twenty times its delay nothing is left."""
    assert pipe.length and pipe.diameter and pipe.mass_flow
    water = case.heat.density * math.pi * pipe.diameter**2 / 4
    mass = pipe.length * (water + 20 * pipe.wall_capacity / case.heat.specific_heat)
    return timedelta(seconds=mass / abs(pipe.mass_flow))


def _memories(component: object) -> list[Memory]:
    return [memory for memory in MEMORIES if isinstance(component, memory.kind) and memory.applies(component)]


def remembered_fields(component: object) -> list[str]:
    return [field for memory in _memories(component) for field in memory.fields]


def recalled(component: Component, past: Past, case: Case) -> State:
    """Raises `Unknown`."""
    recall = Recall(component.name, past, case)
    return {field: value for each in _memories(component) for field, value in each.recall(component, recall).items()}


def starting_from(case: Case, states: Mapping[str, State]) -> Case:
    components = dict(case.components)
    for name, state in states.items():
        changes = {field: _as_field(value, getattr(components[name], field)) for field, value in state.items()}
        components[name] = replace(components[name], **changes) if changes else components[name]
    return replace(case, components=components)


def _as_field(value: Any, usual: Any) -> Any:
    if not isinstance(value, list) and not isinstance(usual, np.ndarray):
        return value
    series = np.array(value, dtype=float) if isinstance(value, list) else np.full(len(usual), value)
    series.flags.writeable = False
    return series


def continued(case: Case, past: Past) -> Case:
    """The case, starting from the state that `past` has reached. Raises `Unknown`."""
    return starting_from(case, {name: recalled(each, past, case) for name, each in case.components.items()})


def initial_state(case: Case) -> dict[str, State]:
    """What a result must keep for the next horizon, since its schedule does not show it. Defaults are left out."""
    states: dict[str, State] = {}
    for name, component in case.components.items():
        state = {}
        for field in remembered_fields(component):
            value = getattr(component, field)
            if isinstance(value, np.ndarray):
                value = value.tolist() if field.endswith("_before") else float(value[0])
            if value is not None and value != _default(component, field):
                state[field] = value
        if state:
            states[name] = state
    return states


def carried_limits(case: Case) -> dict[str, State]:
    """The other thing that a result must keep, for every step, since the next horizon can start after any."""
    found: dict[str, State] = {}
    for name, component in case.components.items():
        for memory in _memories(component):
            if memory.limits and (limits := memory.limits(component, case.horizon.step)):
                found[name] = {**found.get(name, {}), **limits}
    return found


def restored(case: Case, states: Mapping[str, State]) -> Case:
    """The case with what `initial_state` gave."""
    defaults = {
        name: {field: _default(each, field) for field in remembered_fields(each)}
        for name, each in case.components.items()
    }
    return starting_from(case, {name: {**each, **states.get(name, {})} for name, each in defaults.items()})


def _default(component: Component, field: str) -> float | bool | list[float] | None:
    if isinstance(component, HeatNode):
        # As a carried start, stated temperatures also bind the water that is left for the next horizon.
        stated = getattr(component, field.replace("_before", "_initial"))
        return stated and [stated - _ZERO_CELSIUS]
    kind: type = type(component)
    attribute = attributes_of(kind).get(field)
    return None if attribute is None else {"0": 0.0, "1": 1.0, "false": False}.get(attribute.default or "")
