"""Whatever has been typed so far, and wherever the cursor is, there is an answer that lies within the text."""

from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from pygls.workspace import PositionCodec

from cegh_dsl._lsp.document import Buffer, Document
from cegh_dsl._lsp.highlighting import semantic_tokens
from cegh_dsl._workspace import real

WORDS = """bus chp table line load variant param constraint cost variable uncertainty defaults include for in at from
b b1..b3 name p_max mode cost_curve x . , { } ( ) [ ] = ~ : -> <= * / 2 0.5 MW % ° read sum " # 𠮷 e\u0301"""
PIECES = st.lists(
    st.sampled_from([*WORDS.split(), *" " * 20, "\n", "\r\n", "\r", "\u2028", "\ufeff", "\0"]), max_size=25
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(["", "chp c at b { ", "table line {\nname, ", "cost c: sum(", "variant v { "]), PIECES, PIECES)
def test_every_request_is_answered(tmp_path_factory, head, before, after):
    path = real(Path(tmp_path_factory.getbasetemp(), "nowhere", "deep", "case.cegh"))
    typed = head + "".join(before)
    document = Document(path, {path: Buffer(path.as_uri(), typed + "".join(after))}, None, PositionCodec())
    position, end = document.text.position(len(typed)), document.text.position(len(document.text.text))
    answers = [document.hover(position), document.definition(position), *document.diagnostics()]
    edits = [item.text_edit for item in document.completion(position)]
    assert all(each.range.start <= each.range.end <= end for each in (*answers, *edits) if each)
    assert all(edit.range.start.line == edit.range.end.line == position.line for edit in edits)
    assert min(semantic_tokens(document.text), default=0) >= 0
