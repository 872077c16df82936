"""A PyPSA network as a draft."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..draft import Draft, Options
from ..source import Source
from . import folder, grid, unused
from .builder import Builder
from .limits import add_limits
from .stores import add_stores
from .tables import Tables
from .units import add_generators, add_links


def recognises(source: Source) -> bool:
    return source.is_folder or bool(source.hdf5)


def convert(sources: Sequence[Source], options: Options) -> Draft:
    (source,) = sources
    source.ledger.declare_irrelevant(unused.RESULTS | unused.IRRELEVANT)
    source.ledger.declare_defaults(unused.DEFAULTS)
    tables = _read(source)
    if tables.attributes.flag("_multi_invest", False) or tables.attributes.flag("multi_invest", False):
        tables.refuse_several("investment periods")
    if not tables["buses"]:
        raise source.error(None, "there are no buses", "a network needs at least one")
    with np.errstate(all="ignore"):  # a number that is not finite is refused when it is written
        builder = Builder(tables)
        grid.add_buses(builder)
        outputs = add_generators(builder)
        levels = add_stores(builder)
        add_links(builder)
        grid.add_loads(builder)
        grid.add_branches(builder)
        add_limits(builder, outputs, levels, has_blocks=not options.to_include)
    return builder.draft


def _read(source: Source) -> Tables:
    if source.is_folder:
        return folder.read(source)
    from . import netcdf  # loads h5py, which no other format needs

    return netcdf.read(source)
