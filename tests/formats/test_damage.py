"""Whatever a file holds, it is imported or refused with a reason."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from importers import import_texts, sample, table, with_cell

from cegh_dsl import CaseError
from cegh_dsl._formats import import_files

NUMBERS = ["0", "-1", "1e15", "1e-15", "1e308", "1e-320", "Inf", "NaN", "2", "0.5", "", "x"]
MARKS = [*"[]{}<>/\"';,%=\n\\", "&a;", "null", "<!--"]
CELLS = [None, 0, -1, 1, 2, 0.5, 1e15, -1e15, 1e-15, 1e300, 1e-320, float("inf"), True, "", "pi", "b", [], [[1]], {}]
FILES = (["small.net", "small.scn"], ["small.scn", "small.net"], ["small_gas.m"], ["recorded/open_water.json"])
seeded = settings(derandomize=True, max_examples=100, deadline=None)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.fixture(scope="module", params=["everything", "market", "gas_colebrook", "district"])
def saved(request):
    if request.param in ("everything", "market"):
        save = pytest.importorskip("pandapower").to_json
        return json.loads(save(getattr(pytest.importorskip("pandapower_networks"), request.param)()))
    return json.loads(sample(f"recorded/{request.param}.json"))


def assert_imported_or_refused(folder, texts):
    try:
        text = import_texts(folder, texts).text
    except CaseError as error:
        assert error.diagnostics[0].severity == "error"
        assert not re.search(r"`-?(nan|inf)`", error.diagnostics[0].message.partition("once imported")[2])
    else:
        assert "\ncegh 1\n" in text


@pytest.mark.parametrize("names", FILES, ids=lambda names: names[0])
@seeded
@given(data=st.data())
def test_damaged_text(folder, names, data):
    damaged, *others = (sample(name) for name in names)
    pieces = re.split(r"([\w.]+)", damaged)
    position = data.draw(st.integers(0, len(pieces) - 1))
    pieces[position] = data.draw(st.sampled_from(NUMBERS if position % 2 else MARKS))
    assert_imported_or_refused(folder, {f"file{i}": text for i, text in enumerate(["".join(pieces), *others])})


@settings(seeded, max_examples=50)
@given(data=st.data())
def test_damaged_cells(folder, saved, data):
    frames = (name for name, v in saved["_object"].items() if isinstance(v, dict) and v.get("_class") == "DataFrame")
    name = data.draw(st.sampled_from([name for name in frames if not name.startswith("res_") and table(saved, name)]))
    rows = list(table(saved, name).values())
    row, column = data.draw(st.integers(0, len(rows) - 1)), data.draw(st.sampled_from(list(rows[0])))
    text = with_cell(saved, name, row, column, data.draw(st.sampled_from(CELLS)))
    assert_imported_or_refused(folder, {"net.json": text})


NET = '{"_class": "pandapowerNet", "_object": {"bus": %s}}'


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "", "is empty"),
        (lambda: "\n" * 1_000_001, "limit of 1,000,000 lines"),
        (lambda: NET % ("[" * 100_000), "nested too deeply"),
        (lambda: NET % ("[" + "0," * 20_000_000 + "0]"), "limit of 20,000,000 values"),
        (lambda: NET % ("[" + "[]," * 2_000_000 + "0]"), "limit of 2,000,000 lists and objects"),
        (lambda: NET % json.dumps({"columns": [], "index": [0] * 100_001, "data": [[]] * 100_001}), "100,000 rows"),
        (lambda: "<network>" + "<a>" * 40, "nested more than 32 deep"),
        (lambda: "<network>" + "<a/>" * 1_000_000, "limit of 1,000,000 tags"),
        (lambda: '<!DOCTYPE n [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><network>&b;</network>', "document type"),
        (lambda: "mgc.junction = " + "[" * 40, "nested more than 32 deep"),
        (lambda: "mgc.junction = [" + "1;" * 100_001, "limit of 100,000 rows"),
        (lambda: "mgc.junction = [];" + "mgc.a = 1;" * 10_000, "limit of 10,000 statements"),
    ],
)
def test_limits(tmp_path, make, message):
    with pytest.raises(CaseError, match=message):
        import_texts(tmp_path, {"large": make()})


def test_the_limit_on_size(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(CaseError, match="limit of 200 MB"):
        import_files([tmp_path / "large"])
