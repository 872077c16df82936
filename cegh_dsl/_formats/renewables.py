"""Telling wind farms and solar plants from the labels that other tools give them."""

from __future__ import annotations

import re

_KINDS = {"wind": re.compile(r"wind|(?<![a-z])wp(?![a-z])"), "solar": re.compile(r"solar|photovolt|pv(?![a-z])")}


def renewable_kind(*labels: str) -> str | None:
    """As `wind` or `solar`, a plant reports its curtailment and its forecast can be uncertain."""
    text = " ".join(labels).lower()
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(text)), None)
