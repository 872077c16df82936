"""Turns declarations into drafts, connected to their nodes, and drafts into the case's components."""

from __future__ import annotations

from collections.abc import Mapping

from ..._case import KINDS, Branch, Bus, Carrier, Component, Device, HeatPipe, Node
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
    for draft in nodes.values():
        draft.carrier = draft.kind.carrier
    # Nodes go first: a line's values in ohm are converted by its bus's voltage.
    for name, draft in (nodes | drafts).items():
        if name in kept:
            continue
        if name not in nodes:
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
    values, nodes = dict(draft.values), draft.nodes or ()
    if issubclass(draft.kind, Branch):
        values |= {"from_node": nodes[0].name, "to_node": nodes[1].name}
    elif issubclass(draft.kind, Device):
        values["connections"] = draft.connections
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
    return kind.ports[0].carrier if issubclass(kind, Device) else getattr(kind, "carrier", None)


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
    advice = f"declare it: `{keyword} {name.text}`" if keyword else "declare it as a `bus`, `gas_node` or `heat_node`"
    raise outline.unknown(name, "node", nodes, advice)


def _check_ends(kind: type[Branch], written: tuple[syntax.Name, ...], found: list[Draft]) -> None:
    for name, node in zip(written, found, strict=True):
        if node.carrier is not kind.carrier:
            message = (
                f"a {kind.keyword} joins two of `{_NODES[kind.carrier]}`, and `{name.text}` is a {node.kind.keyword}"
            )
            usual = {"bus": "line", "gas_node": "pipe", "heat_node": "heat_pipe"}[node.kind.keyword]
            hint = f"did you mean `{usual}`?" if found[0].carrier is found[1].carrier else None
            raise Mistake(message, hint, name.span, once=(name.text, kind.keyword))
    if found[0] is found[1]:
        raise Mistake(f"this {kind.keyword} joins `{found[0].name}` to itself", span=written[1].span)


def _check_ports(kind: type[Device], written: tuple[syntax.Name, ...], found: list[Draft]) -> None:
    hint = f"it goes at {describe_ports(kind)}"
    free = list(kind.ports)
    for name, node in zip(written, found, strict=True):
        port = next((port for port in kind.ports if port.accepts(node.kind.carrier)), None)
        if port is None:
            raise Mistake(f"this {kind.keyword} cannot be at the {node.kind.keyword} `{name.text}`", hint, name.span)
        if port not in free and port.carrier is None:
            raise Mistake(f"this {kind.keyword} can be at only one node", span=name.span)
        if port not in free:
            raise Mistake(f"this {kind.keyword} cannot be at a second {node.kind.keyword}", hint, name.span)
        free.remove(port)
    if missing := [_NODES[port.carrier] for port in free if port.carrier and not port.optional]:
        span = written[0].span.to(written[-1].span)
        raise Mistake(f"this {kind.keyword} also needs a {' and a '.join(missing)}", hint, span)


def describe_ports(kind: type[Device]) -> str:
    ports = [f"a `{_NODES[port.carrier]}`{' (optional)' * port.optional}" for port in kind.ports if port.carrier]
    return " and ".join([", ".join(ports[:-1]), ports[-1]] if ports[1:] else ports) or "any one node"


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
