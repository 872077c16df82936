"""XML as a tree of elements that know their lines. A document type is refused, and with it every entity."""

from __future__ import annotations

from dataclasses import dataclass, field
from xml.parsers import expat

from .._language import limits
from .source import Source

_MOST_TAGS = 1_000_000
_MOST_ATTRIBUTES = 2_000_000


@dataclass(slots=True)
class Element:
    source: Source
    line: int
    tag: str
    """Without its namespace."""
    attributes: dict[str, str]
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

    def __getitem__(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise self.error(f"this <{self.tag}> has no `{attribute}`", "add that attribute")
        return self.attributes[attribute].strip()

    def error(self, message: str, hint: str) -> Exception:
        return self.source.error(self.line, message, hint)


def parse(source: Source) -> tuple[Element, list[str]]:
    """The root, and the comments before it."""
    source.check_count(source.text.count("<"), "tags", _MOST_TAGS)
    source.check_count(source.text.count("="), "attributes", _MOST_ATTRIBUTES)
    parser = expat.ParserCreate()
    document = Element(source, 1, "", {})
    opened, comments = [document], []
    # Editors leave blank lines before the declaration, which XML forbids.
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(source, parser.CurrentLineNumber + skipped, tag.rpartition(":")[2][:60], attributes)
        if len(opened) > limits.NESTING:
            raise element.error(f"elements are nested more than {limits.NESTING} deep", "is one left open?")
        opened[-1].children.append(element)
        opened.append(element)

    def comment(text: str) -> None:
        if not document.children:
            comments.append(text)

    def refuse_document_type(*_: object) -> None:
        message = "a document type is not accepted, since its entities could read other files or fill the memory"
        raise source.error(parser.CurrentLineNumber + skipped, message, "remove <!DOCTYPE ...>")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: opened.pop()
    parser.CommentHandler = comment
    parser.StartDoctypeDeclHandler = refuse_document_type
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        line, message = min(error.lineno + skipped, len(source.lines)), expat.ErrorString(error.code)
        raise source.error(line, f"this is not valid XML: {message}", "is the file damaged or cut short?") from None
    return document.children[0], comments
