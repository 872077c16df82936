"""What `export_to_netcdf` writes: netCDF 4, which is HDF5, with a variable for each column and each series."""

from __future__ import annotations

import io
import re
from datetime import datetime, timedelta
from typing import Any

import h5py
import numpy as np

from ..source import Source
from .tables import KINDS, Tables, cell_of
from .unused import is_result

_SAVE_AGAIN = "load it in PyPSA, and save it with `export_to_netcdf` or `export_to_csv_folder`"
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6}
_SECONDS["nanoseconds"] = 1e-9


def read(source: Source) -> Tables:
    try:
        with h5py.File(io.BytesIO(source.hdf5), "r") as file:
            return _Reader(source, file).read()
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise source.error(None, f"this netCDF file is damaged or cut short ({error})"[:200], _SAVE_AGAIN) from None


class _Reader:
    def __init__(self, source: Source, file: h5py.File) -> None:
        self.source, self.file, self.tables = source, file, Tables(source)
        self.waiting = dict.fromkeys(file)

    def read(self) -> Tables:
        source, tables = self.source, self.tables
        if "buses_i" not in self.waiting:
            raise source.error(None, "this is HDF5, but no PyPSA network in netCDF", _SAVE_AGAIN)
        for name, what in (("scenario", "scenarios"), ("investment_periods", "investment periods")):
            if name in self.waiting and len(self._take(name)):
                tables.refuse_several(what)
        self._columns("investment_periods", 0)
        attributes = {name: _plain(np.ravel(value)[:1]) for name, value in self.file.attrs.items()}
        for name in attributes:
            if not name.startswith("network_"):
                tables.skip(name)
        own = {
            name.removeprefix("network_"): values for name, values in attributes.items() if name.startswith("network_")
        }
        tables.set_attributes(source, {name: values[0] for name, values in own.items() if values})
        if "snapshots" in self.waiting:
            labels = self._cells("snapshots", "snapshot")
            columns = {"snapshot": labels} | self._columns("snapshots", len(labels))
            tables.set_snapshots(source, ((1, cells) for cells in _by_row(columns, len(labels))))
        for table in KINDS:
            if f"{table}_i" in self.waiting:
                self._add_table(table)
        for name in self.waiting:
            tables.skip(re.sub(r"^(shapes|sub_networks|shunt_impedances)_.*|(_attr)?_i$", r"\1", name))
        return tables.finish()

    def _add_table(self, table: str) -> None:
        names = self._names(f"{table}_i")
        rows = _by_row(self._columns(table, len(names)), len(names))
        self.tables.add_table(self.source, table, ((1, name, cells) for name, cells in zip(names, rows, strict=True)))
        for variable in [name for name in self.waiting if name.startswith(f"{table}_t_")]:
            column = variable.removeprefix(f"{table}_t_")
            if variable not in self.waiting or f"{variable}_i" not in self.waiting:
                continue
            if is_result(table, column):
                del self.waiting[variable], self.waiting[f"{variable}_i"]
                continue
            owners, values = self._names(f"{variable}_i"), self._take(variable)
            if values.ndim != 2 or values.shape[1] != len(owners) or values.dtype.kind not in "fiub":
                raise self.source.error(None, f"`{variable[:60]}` is no table of numbers by snapshot", _SAVE_AGAIN)
            self.tables.add_series(self.source, table, column, owners, values.astype(float))

    def _columns(self, table: str, count: int) -> dict[str, list[Any]]:
        columns = {}
        for name in [name for name in self.waiting if re.match(f"{table}_(?!t_|pw_)", name)]:
            column = name.removeprefix(f"{table}_")
            columns[column] = self._cells(name, column)
            if len(columns[column]) != count:
                raise self.source.error(None, f"`{name[:60]}` does not have a value for each row", _SAVE_AGAIN)
        return columns

    def _names(self, variable: str) -> list[str]:
        return [
            f"{name:.15g}" if isinstance(name, float) else str(name or "") for name in self._cells(variable, "name")
        ]

    def _cells(self, variable: str, column: str) -> list[Any]:
        values = _plain(self._take(variable).ravel())
        units = str(next(iter(_plain(np.ravel(self.file[variable].attrs.get("units", "")))), ""))
        if (counted := re.fullmatch(r"(\w+) since (.+)", units)) and counted[1] in _SECONDS:
            origin = datetime.fromisoformat(counted[2])
            return [origin + timedelta(seconds=round(value * _SECONDS[counted[1]], 3)) for value in values]
        return [cell_of(column, value) if isinstance(value, str) else value for value in values]

    def _take(self, name: str) -> np.ndarray:
        """HDF5 can point at other files, and can unpack to any size. Neither is followed."""
        del self.waiting[name]
        is_here = isinstance(self.file.get(name, getlink=True), h5py.HardLink)
        variable = self.file[name] if is_here else None
        if not isinstance(variable, h5py.Dataset) or variable.external or variable.is_virtual or not variable.ndim:
            raise self.source.error(None, f"`{name[:60]}` is no plain variable of this file", _SAVE_AGAIN)
        self.tables.spend(variable.size * max(variable.dtype.itemsize // 8, 1))
        values = np.asarray(variable[()])
        if values.dtype.kind in "fiu":
            values = np.where(np.isin(values, variable.attrs.get("_FillValue", [])), np.nan, values)
            values = values * variable.attrs.get("scale_factor", 1.0) + variable.attrs.get("add_offset", 0.0)
        return values


def _plain(values: np.ndarray) -> list[Any]:
    if values.dtype.kind in "fiub":
        return list(values.astype(float).tolist())
    return [value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value) for value in values.tolist()]


def _by_row(columns: dict[str, list[Any]], count: int) -> list[dict[str, Any]]:
    return [{name: values[place] for name, values in columns.items()} for place in range(count)]
