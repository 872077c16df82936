"""No importer can skip data without listing it, whatever the format gains that the importer has never heard of."""

import json

import pytest
from importers import import_texts, sample, table, unread, with_cell

from cegh_dsl._formats.ledger import Ledger


def test_the_ledger_lists_what_is_neither_read_nor_blank_nor_declared():
    ledger = Ledger()
    cells = {"x": 1.0, "seen": 2.0, "zero": 0.0, "empty": None, "colour": "red", "scaling": 1.0, "share": 1.0}
    first, second = ledger.track("line", cells), ledger.track("line", cells | {"share": 0.5})
    ledger.track("valve", {"a": 1.0, "b": 2.0}, is_one_thing=True)
    ledger.track("line", {"dropped": 1.0}).settle()
    ledger.declare_irrelevant({"a label": "*.colour"})
    ledger.declare_defaults({"*.scaling line.share": 1})
    assert (first["x"], second.get("x"), first.peek("seen"), "seen" in second) == (1, 1, 2, True)
    assert ledger.unread() == ["line.seen", "line.zero", "line.share", "valve"]


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("small.m", "mpc.version", "mpc.novel = 0.5; mpc.note = 'a'; mpc.version", ["novel", "note"]),
        ("small.m", "[2 0 0 2 7 0]", "[2 0 0 2 7 0 99]", ["dclinecost.column 7"]),
        ("small.m", "0.5\t0.05;", "0.5 0.05 1 1 1 1 1 1 0 8;", ["dcline.column 25"]),
        ("small_gas.m", "mgc.units", "mgc.novel = 0;\nmgc.units", ["novel"]),
        ("small_gas.m", "1 3 6 1\n", "1 3 6 1 0.7 'line' 5\n", ["valve.flow_coefficient", "valve.column 7"]),
        ("small_gas.m", "\nend", "\n%column_names% age\nmgc.valve_data = [30];\nend", ["valve.age"]),
        ("small.net", '<valve id="gate"', '<valve shut="1" id="gate"', ["connections.valve.shut"]),
        ("small.net", "<length ", '<length scale="2" ', ["pipe.length.scale"]),
        ("small.net", "</pipe>", '<speedLimit value="3" unit="m_per_s"/></pipe>', ["pipe.speedLimit"]),
        ("small.net", "</pipe>", '<length2/><owner>us</owner></pipe>', ["pipe.length2", "pipe.owner"]),
        ("small.net", 'to="d"/>', 'to="d"><length value="1"/></valve>', ["valve.length"]),
        ("small.net", "</network>", '<extra><part a="1"/></extra></network>', ["extra.part"]),
        ("small.scn", "</node>", '<contractPressureMin value="3"/></node>', ["node.contractPressureMin"]),
    ],
)  # fmt: skip
def test_additions_to_text_files(tmp_path, name, old, new, expected):
    texts = {each: sample(each) for each in (("small.net", "small.scn") if name[-2:] != ".m" else (name,))}
    before = unread(import_texts(tmp_path, texts))
    assert before == (["ne_pipe"] if name == "small_gas.m" else [])
    after = unread(import_texts(tmp_path, texts | {name: sample(name, old, new)}))
    assert [each for each in after if each not in before] == expected


@pytest.fixture(scope="module", params=["everything", "market", "gas_colebrook", "district", "open_water"])
def saved(request):
    if request.param in ("everything", "market"):
        save = pytest.importorskip("pandapower").to_json
        return json.loads(save(getattr(pytest.importorskip("pandapower_networks"), request.param)()))
    return json.loads(sample(f"recorded/{request.param}.json"))


def test_additions_to_saved_networks(tmp_path, saved):
    assert unread(import_texts(tmp_path, {"net.json": json.dumps(saved)})) == []
    frames = (name for name, v in saved["_object"].items() if isinstance(v, dict) and v.get("_class") == "DataFrame")
    names = [name for name in frames if not name.startswith("res_") and "characteristic" not in name]
    names = [name for name in names if table(saved, name)]
    for name in names:
        saved = json.loads(with_cell(saved, name, 0, "novel", 0))
    fields = saved["_object"] | {"table": saved["_object"][names[0]], "number": 3, "nested": {"a": [1]}}
    fields["user_pf_options"] = fields.get("user_pf_options", {}) | {"novel": False}
    found = unread(import_texts(tmp_path, {"net.json": json.dumps(saved | {"_object": fields})}))
    assert set(found) == {"table", "number", "nested", *(f"{name}.novel" for name in (*names, "user_pf_options"))}
