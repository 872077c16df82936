"""Helpers for the tests of the importers."""

import json
from pathlib import Path

import numpy as np

import cegh_dsl
from cegh_dsl._formats import import_files

SAMPLES = Path(__file__).parent / "formats"


def import_texts(folder, texts, encoding="utf-8", **options):
    """`texts` are by file name."""
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode(encoding))
    return import_files([folder / name for name in texts], **options)


def sample(name, *changes):
    """Its text, with pairs of old and new."""
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def solved(imported):
    """The verified result, and its one step by component and quantity."""
    result = cegh_dsl.solve(cegh_dsl.loads(imported.text))
    assert result.physics.verified, result
    return result, {name: {key: series[0] for key, series in part.items()} for name, part in result.schedule.items()}


def first(component, *names):
    return [None if (value := getattr(component, name)) is None else np.ravel(value)[0] for name in names]


def table(saved, name):
    """The rows of a table in pandapower's or pandapipes' JSON, by index."""
    frame = json.loads(saved["_object"][name]["_object"])
    rows = zip(frame["index"], frame["data"], strict=True)
    return {index: dict(zip(frame["columns"], row, strict=True)) for index, row in rows}


def with_cell(saved, name, row, column, value):
    """The JSON text with one cell changed, or one column added."""
    frame = json.loads(saved["_object"][name]["_object"])
    if column not in frame["columns"]:
        frame = {**frame, "columns": [*frame["columns"], column], "data": [[*cells, None] for cells in frame["data"]]}
    frame["data"][row][frame["columns"].index(column)] = value
    fields = {**saved["_object"], name: {**saved["_object"][name], "_object": json.dumps(frame)}}
    return json.dumps({**saved, "_object": fields}, indent=1)


def unread(imported):
    """The names in the note on data that no importer used."""
    start = "Left out: data that is not imported ("
    return next((note[len(start) : -1].split(", ") for note in imported.notes if note.startswith(start)), [])


def loaded(imported, folder, **options):
    """The case, with its CSV files beside it."""
    for name, text in {"case.cegh": imported.text, **imported.files}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return cegh_dsl.load(folder / "case.cegh", **options)
