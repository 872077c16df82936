"""XML as a tree of elements that know their lines. A document type is refused, and with it every entity."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from xml.parsers import expat

from .._language import limits
from .ledger import Cells
from .source import Source

_MOST_TAGS = 1_000_000
_MOST_ATTRIBUTES = 2_000_000


@dataclass(slots=True)
class Element:
    source: Source
    line: int
    tag: str
    """Without its namespace."""
    attributes: Cells
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def find(self, tag: str) -> Element | None:
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].error(f"<{tag}> appears for the second time", "keep one")
        return found[0] if found else None

    def child(self, tag: str) -> Element:
        if found := self.find(tag):
            return found
        raise self.error(f"this <{self.tag}> has no <{tag}>", "add it")

    def settle(self) -> None:
        """For an element that a note covers, with all that is in it."""
        self.attributes.settle()
        for child in self.children:
            child.settle()

    def __getitem__(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise self.error(f"this <{self.tag}> has no `{attribute}`", "add that attribute")
        return str(self.attributes[attribute]).strip()

    def error(self, message: str, hint: str) -> Exception:
        return self.source.error(self.line, message, hint)


def parse(source: Source, may_be_empty: Container[str] = ()) -> tuple[Element, list[str]]:
    """The root, and the comments before it."""
    source.check_count(source.text.count("<"), "tags", _MOST_TAGS)
    source.check_count(source.text.count("="), "attributes", _MOST_ATTRIBUTES)
    parser = expat.ParserCreate()
    document = Element(source, 1, "", Cells("", {}))
    opened, comments = [document], []
    texts: dict[int, list[str]] = {}
    # Editors leave blank lines before the declaration, which XML forbids.
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2][:60]
        tracked = source.ledger.track(f"{opened[-1].tag}.{tag}".lstrip("."), attributes, is_one_thing=True)
        element = Element(source, parser.CurrentLineNumber + skipped, tag, tracked)
        if len(opened) > limits.NESTING:
            raise element.error(f"elements are nested more than {limits.NESTING} deep", "is one left open?")
        opened[-1].children.append(element)
        opened.append(element)

    def end(_: str) -> None:
        element = opened.pop()
        # No importer reads text. It goes into the ledger, as does an element that speaks by its presence alone.
        words = "".join(texts.pop(id(element), [])).strip()
        if words or not (element.attributes or element.children or element.tag in may_be_empty):
            source.ledger.track(element.attributes.table, {"text" if words else "": words or "present"})

    def comment(text: str) -> None:
        if not document.children:
            comments.append(text)

    def refuse_document_type(*_: object) -> None:
        message = "a document type is not accepted, since its entities could read other files or fill the memory"
        raise source.error(parser.CurrentLineNumber + skipped, message, "remove <!DOCTYPE ...>")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = lambda words: texts.setdefault(id(opened[-1]), []).append(words)
    parser.CommentHandler = comment
    parser.StartDoctypeDeclHandler = refuse_document_type
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        line, message = min(error.lineno + skipped, len(source.lines)), expat.ErrorString(error.code)
        raise source.error(line, f"this is not valid XML: {message}", "is the file damaged or cut short?") from None
    return document.children[0], comments
