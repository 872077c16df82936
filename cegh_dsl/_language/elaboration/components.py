"""Turns declarations into drafts, connected to their nodes, and drafts into the case's components."""

from __future__ import annotations

from collections.abc import Mapping

from ..._case import KINDS, Branch, Bus, Carrier, Component, Device, HeatPipe, Hub, Link, Node, Variable, fields_of
from ..._case.algebra import SWITCHES
from ..._text.wording import listing
from .. import syntax
from ..attributes.draft import Draft
from ..attributes.precedence import apply_defaults
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..structure.outline import Declaration, Outline
from ..vocabulary import ATTRIBUTES

_NODES = {kind.carrier: keyword for keyword, kind in KINDS.items() if issubclass(kind, Node)}


def draft_components(outline: Outline, reader: AttributeReader, kept: Mapping[str, Draft]) -> dict[str, Draft]:
    """In source order. Those in `kept` are complete already."""
    drafts = {
        name: kept.get(name)
        or Draft(each.kind, name, each.span, ATTRIBUTES[each.kind.keyword], each.settings, each.table)
        for name, each in outline.components.items()
    }
    nodes = {name: draft for name, draft in drafts.items() if issubclass(draft.kind, Node)}
    for draft in drafts.values():
        if not issubclass(draft.kind, Branch | Device):
            draft.carrier = draft.kind.carrier
    # Nodes go first: a line's values in ohm are converted by its bus's voltage.
    for name, draft in (nodes | drafts).items():
        if name in kept:
            continue
        if issubclass(draft.kind, Branch | Device):
            _connect(draft, outline.components[name], nodes, outline, reader)
        apply_defaults(draft, outline.defaults.get(draft.kind.keyword, {}), reader)
        reader.fill(draft)
    _check_idle_defaults(outline, drafts, reader)
    if unrated := reader.measures.unrated:
        first = min(unrated.values(), key=reader.report.position)
        message = f"to turn this into pu, `voltage` is needed on {listing(unrated)}"
        reader.report.error(first, message, "to set it on every bus, write `defaults bus { voltage = 20 kV }`")
    return drafts


def finished(draft: Draft) -> Component:
    assert draft.span is not None
    fields, nodes = fields_of(draft.kind), draft.nodes or ()
    values = {fields[name].name: value for name, value in draft.values.items()}
    if issubclass(draft.kind, Branch):
        values |= {"from_node": nodes[0].name, "to_node": nodes[1].name}
    elif issubclass(draft.kind, Device):
        values["connections"] = draft.connections
    if draft.kind is Link:
        values["carrier"] = draft.carrier
    if draft.kind is Bus and values["v_set"] is not None:
        values["v_min"] = values["v_max"] = values["v_set"]
    if draft.kind is HeatPipe:
        if values["loss"] is not None:
            values["length"] = None
        if values["flow_max"] is not None:
            values["diameter"] = None
    return draft.kind(name=draft.name, location=draft.span.location, **values)


def _connect(
    draft: Draft, declaration: Declaration, nodes: dict[str, Draft], outline: Outline, reader: AttributeReader
) -> None:
    kind, written = draft.kind, declaration.nodes or ()
    draft.carrier, draft.nodes = _main_carrier(kind), None
    found = []
    for name in written:
        with reader.report:
            found.append(_node(name, nodes, outline, draft))
    if not written or len(found) < len(written):
        return
    with reader.report:
        if issubclass(kind, Branch):
            _check_ends(kind, written, found)
        else:
            _check_ports(kind, written, found)
            draft.connections = kind.connect([(node.name, node.kind.carrier) for node in found])
            found = [nodes[connection.node] for connection in draft.connections]
        draft.carrier, draft.nodes = found[0].carrier, tuple(found)


def _main_carrier(kind: type[Component]) -> Carrier | None:
    """None if it depends on the nodes."""
    if issubclass(kind, Device):
        return kind.ports[0].carrier if kind.ports else None
    return getattr(kind, "carrier", None)


def _node(name: syntax.Name, nodes: dict[str, Draft], outline: Outline, user: Draft) -> Draft:
    if name.text in nodes:
        return nodes[name.text]
    if name.text in outline.removed:
        if outline.is_repeated("node", name.text):
            raise AlreadyReported
        users = (each for each in outline.components.values() if any(at.text == name.text for at in each.nodes or ()))
        message = f"`{name.text}` is removed, but still used by {listing(each.name for each in users)}"
        raise Mistake(message, "remove what is connected to it as well", outline.removed[name.text])
    keyword = _NODES[user.carrier] if user.carrier and len(getattr(user.kind, "ports", ())) < 2 else None
    advice = (
        f"declare it: `{keyword} {name.text}`" if keyword else "declare it as a `bus`, `gas_node`, `heat_node` or `hub`"
    )
    raise outline.unknown(name, "node", nodes, advice)


def _check_ends(kind: type[Branch], written: tuple[syntax.Name, ...], found: list[Draft]) -> None:
    if kind is Link:
        _check_one_carrier(written, found)
    for name, node in zip(written, found, strict=True):
        if kind is not Link and node.carrier is not kind.carrier:
            message = (
                f"a {kind.keyword} joins two of `{_NODES[kind.carrier]}`, and `{name.text}` is a {node.kind.keyword}"
            )
            usual = {"bus": "line", "gas_node": "pipe", "heat_node": "heat_pipe"}.get(node.kind.keyword, "link")
            hint = f"did you mean `{usual}`?" if found[0].carrier is found[1].carrier else None
            raise Mistake(message, hint, name.span, once=(name.text, kind.keyword))
    if found[0] is found[1]:
        raise Mistake(f"this {kind.keyword} joins `{found[0].name}` to itself", span=written[1].span)


def _check_one_carrier(written: tuple[syntax.Name, ...], found: list[Draft]) -> None:
    def described(node: Draft) -> str:
        if node.kind is not Hub:
            return f"a {node.kind.keyword}"
        return "a hub with no `carrier`" if node["carrier"] is None else f"a hub of `{node['carrier']}`"

    origin, destination = map(described, found)
    if origin != destination:
        message = f"a link joins two nodes of one carrier, but `{found[0].name}` is {origin}"
        hint = "a `converter` turns one carrier into another"
        if found[0].kind is found[1].kind:
            hint = f"give both hubs the same `carrier`; {hint}"
        raise Mistake(f"{message} and `{found[1].name}` is {destination}", hint, written[1].span)


def _check_own_ports(kind: type[Device], written: tuple[syntax.Name, ...]) -> None:
    """Each node gives its name to a quantity."""
    taken, seen = (*kind.quantities, *SWITCHES, *Variable.quantities), set()
    for name in written:
        if name.text in seen:
            raise Mistake(f"this {kind.keyword} is at `{name.text}` twice", "add its two flows there", name.span)
        if name.text in taken:
            message = f"a {kind.keyword}'s flows are named after its nodes, and `{name.text}` has another meaning"
            raise Mistake(message, "rename the node", name.span)
        seen.add(name.text)


def _check_ports(kind: type[Device], written: tuple[syntax.Name, ...], found: list[Draft]) -> None:
    if not kind.ports:
        _check_own_ports(kind, written)
        return
    hint = f"it goes at {describe_ports(kind)}"
    free = list(kind.ports)
    for name, node in zip(written, found, strict=True):
        port = next((port for port in kind.ports if port.accepts(node.kind.carrier)), None)
        if port is None:
            raise Mistake(f"this {kind.keyword} cannot be at the {node.kind.keyword} `{name.text}`", hint, name.span)
        if port not in free and port.carrier is None:
            raise Mistake(f"this {kind.keyword} can be at only one node", span=name.span)
        if port not in free:
            taken = {each.kind.keyword: None for each in found if port.accepts(each.kind.carrier)}
            raise Mistake(f"this {kind.keyword} cannot be at a second {' or '.join(taken)}", hint, name.span)
        free.remove(port)
    if missing := [_NODES[port.carrier] for port in free if port.carrier and not port.optional]:
        span = written[0].span.to(written[-1].span)
        raise Mistake(f"this {kind.keyword} also needs a {' and a '.join(missing)}", hint, span)


def describe_ports(kind: type[Device]) -> str:
    ports = [f"a `{_NODES[port.carrier]}`{' (optional)' * port.optional}" for port in kind.ports if port.carrier]
    if not ports:
        return "any one node" if kind.ports else "any nodes"
    or_hub = "; a `hub` can be its gas node" * any(port.carrier is Carrier.GAS for port in kind.ports)
    return " and ".join([", ".join(ports[:-1]), ports[-1]] if ports[1:] else ports) + or_hub


def _check_idle_defaults(outline: Outline, drafts: dict[str, Draft], reader: AttributeReader) -> None:
    """Check the units and ranges of defaults that no component uses, which would otherwise never be read."""
    taken = {setting.key for draft in drafts.values() for setting in draft.settings.values()}
    for keyword, settings in outline.defaults.items():
        kind = KINDS[keyword]
        attributes = ATTRIBUTES[kind.keyword]
        nobody = Draft(kind, keyword, None, attributes, settings, nodes=None, carrier=_main_carrier(kind))
        for name, setting in settings.items():
            if setting.key not in taken:
                with reader.report:
                    reader.read(setting, name, attributes[name], nobody)
