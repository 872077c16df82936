"""pandapipes networks saved with `to_json`: gas, or water that carries heat."""

from __future__ import annotations

from collections.abc import Sequence

from ..draft import Draft, Options
from ..frames import Frames, names_class
from ..source import Source

__all__ = ["convert", "recognises"]

_CLASS = "pandapipesNet"


def recognises(source: Source) -> bool:
    return names_class(source, _CLASS)


def convert(sources: Sequence[Source], options: Options) -> Draft:
    # These load SciPy, which no other format needs.
    import numpy as np

    from . import gas, heat
    from .network import Network

    network = Network(Frames(sources[0], _CLASS))
    with np.errstate(all="ignore"):  # a steady state that is not finite is refused where it is found
        draft = gas.convert(network, options) if network.fluid.is_gas else heat.convert(network)
    network.frames.note_unread(draft.notes, harmless=())
    return draft
