"""Short ways to read a case in a test."""

import pytest

from cegh_dsl._language import CaseError, loads

NODES = "bus b\ngas_node g\nheat_node h\n"


def component(text, name="x", **options):
    return loads(NODES + text, **options).components[name]


def errors(text, **options):
    with pytest.raises(CaseError) as caught:
        loads(text, **options)
    return [each for each in caught.value.diagnostics if each.severity == "error"]


def marked(diagnostic):
    """The text that a diagnostic points at."""
    start = diagnostic.location.column - 1
    return diagnostic.source_line[start : start + diagnostic.location.length]


def said(diagnostic):
    return f"{diagnostic.message} {diagnostic.hint}"


def assert_one_error(text, at, says, **options):
    found = errors(text, **options)
    assert len(found) == 1, [said(each) for each in found]
    assert says in said(found[0]), said(found[0])
    assert marked(found[0]) == at, marked(found[0])


def warnings(text, **options):
    """All but those about the nodes that a test leaves unused."""
    found = loads(text, **options).warnings
    return [said(each) for each in found if not each.message.startswith("nothing is connected")]
