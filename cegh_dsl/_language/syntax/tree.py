"""The syntax tree. It keeps what was written, parentheses and comments included, and each node knows its text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from ..source import Source, Span


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Name(Node):
    text: str


@dataclass(frozen=True, slots=True, eq=False)
class Member(Node):
    """`owner.attribute`"""

    owner: Name
    attribute: Name


@dataclass(frozen=True, slots=True, eq=False)
class Range(Node):
    first: Name
    last: Name


@dataclass(frozen=True, slots=True, eq=False)
class Names(Node):
    """Names with spaces between, as in a table's `at` cell."""

    names: tuple[Name, ...]


@dataclass(frozen=True, slots=True, eq=False)
class UnitText(Node):
    text: str


@dataclass(frozen=True, slots=True, eq=False)
class Number(Node):
    value: float
    unit: UnitText | None


@dataclass(frozen=True, slots=True, eq=False)
class String(Node):
    value: str


@dataclass(frozen=True, slots=True, eq=False)
class List(Node):
    items: tuple[Expression, ...]
    unit: UnitText | None


@dataclass(frozen=True, slots=True, eq=False)
class Argument(Node):
    name: Name | None
    value: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Call(Node):
    function: Name
    arguments: tuple[Argument, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Group(Node):
    """An expression in parentheses."""

    inner: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Signed(Node):
    negative: bool
    operand: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Chain(Node):
    """Operands of one precedence, combined from the left. It is flat, so a long sum is not a deep tree."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Index(Node):
    """`target[a, b]`"""

    target: Name | Member
    indices: tuple[Expression, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Interval(Node):
    """`first..last`, unless both are bare names, which make a `Range`."""

    first: Expression
    last: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Comparison(Node):
    operands: tuple[Expression, ...]
    operators: tuple[str, ...]
    """Each is `<=`, `>=`, `==`, `!=`, `<` or `>`, however it was spelt."""


@dataclass(frozen=True, slots=True, eq=False)
class Logic(Node):
    operands: tuple[Expression, ...]
    operator: str
    """`and` or `or`."""


@dataclass(frozen=True, slots=True, eq=False)
class Not(Node):
    operand: Expression


@dataclass(frozen=True, slots=True, eq=False)
class For(Node):
    """`for name in members`"""

    name: Name
    members: Expression


@dataclass(frozen=True, slots=True, eq=False)
class If(Node):
    condition: Expression


Clause: TypeAlias = For | If


@dataclass(frozen=True, slots=True, eq=False)
class Comprehension(Node):
    """`body for ... if ...`, as the value of an argument."""

    body: Expression
    clauses: tuple[Clause, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Broken(Node):
    """Stands for text whose error has been reported."""


_Plain: TypeAlias = Name | Member | Range | Names | Number | String | List | Call | Group | Signed | Chain | Broken
Expression: TypeAlias = _Plain | Index | Interval | Comparison | Logic | Not | Comprehension


@dataclass(frozen=True, slots=True, eq=False)
class Entry(Node):
    target: Name | Member
    operator: str
    """`=` or `~`."""
    value: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Version(Node):
    number: float


@dataclass(frozen=True, slots=True, eq=False)
class Include(Node):
    path: String


@dataclass(frozen=True, slots=True, eq=False)
class Param(Node):
    name: Name
    value: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Section(Node):
    """A statement that is a name with entries."""

    name: Name
    entries: tuple[Entry, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Block(Section):
    pass


@dataclass(frozen=True, slots=True, eq=False)
class Defaults(Section):
    pass


@dataclass(frozen=True, slots=True, eq=False)
class Variant(Section):
    pass


@dataclass(frozen=True, slots=True, eq=False)
class Scenario(Section):
    pass


@dataclass(frozen=True, slots=True, eq=False)
class Connection(Node):
    """`: from -> to` if directed, else `at` and its nodes."""

    directed: bool
    nodes: tuple[Name, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Component(Node):
    kind: Name
    name: Name | Range
    connection: Connection | None
    entries: tuple[Entry, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Column(Node):
    name: Name
    unit: UnitText | None
    may_be_remarks: bool = False
    """It comes from a data file, and is left out unless one of its cells holds a value."""


@dataclass(frozen=True, slots=True, eq=False)
class Row(Node):
    cells: tuple[Expression | None, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Table(Node):
    kind: Name
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]


@dataclass(frozen=True, slots=True, eq=False)
class TableFile(Node):
    kind: Name
    path: String
    entries: tuple[Entry, ...]
    """How the file is to be read."""


@dataclass(frozen=True, slots=True, eq=False)
class Algebraic(Node):
    """A statement that holds once for each combination of its clauses."""

    name: Name
    clauses: tuple[Clause, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Variable(Algebraic):
    entries: tuple[Entry, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Constraint(Algebraic):
    relation: Expression
    """A `Comparison`, perhaps in parentheses, unless it is in error."""


@dataclass(frozen=True, slots=True, eq=False)
class Cost(Algebraic):
    amount: Expression


Statement: TypeAlias = Version | Include | Param | Section | Component | Table | TableFile | Algebraic | Broken


@dataclass(frozen=True, slots=True, eq=False)
class File:
    source: Source
    statements: tuple[Statement, ...]
    comments: tuple[Span, ...]


def parts_of(expression: Expression) -> Sequence[Expression]:
    """The expressions directly inside one."""
    match expression:
        case List(items=parts) | Chain(operands=parts) | Comparison(operands=parts) | Logic(operands=parts):
            return parts
        case Call(arguments=arguments):
            return [argument.value for argument in arguments]
        case Group(inner=part) | Signed(operand=part) | Not(operand=part):
            return [part]
        case Index(target=target, indices=indices):
            return [target, *indices]
        case Interval(first=first, last=last) | Range(first=first, last=last):
            return [first, last]
        case Comprehension(body=body, clauses=clauses):
            return [body, *map(expression_of, clauses)]
    return []


def expression_of(clause: Clause) -> Expression:
    return clause.members if isinstance(clause, For) else clause.condition


def names_in(expression: Expression) -> list[Name]:
    """The bare names that an expression uses: params, choices, `true` and `false`."""
    if isinstance(expression, Name):
        return [expression]
    return [name for part in parts_of(expression) for name in names_in(part)]


def free_names(clauses: Sequence[Clause], body: Sequence[Expression]) -> set[str]:
    """The bare names in some clauses and what they govern, less the indices."""
    found: set[str] = set()
    bound: set[str] = set()
    for clause in clauses:
        found |= free_names((), [expression_of(clause)]) - bound
        if isinstance(clause, For):
            bound.add(clause.name.text)
    for part in body:
        if isinstance(part, Comprehension):
            found |= free_names(part.clauses, [part.body]) - bound
        else:
            found |= ({part.text} if isinstance(part, Name) else free_names((), parts_of(part))) - bound
    return found


def body_of(statement: Algebraic) -> list[Expression]:
    if isinstance(statement, Variable):
        return [entry.value for entry in statement.entries]
    assert isinstance(statement, Constraint | Cost)
    return [statement.relation if isinstance(statement, Constraint) else statement.amount]


def decimal_comma(items: Sequence[Expression | None]) -> Span | None:
    """Two numbers that may have been meant as one: `0,5` where other commas have a space after them."""
    pairs = [(left, right) for left, right in pairwise(items) if left and right]
    tight = [(left, right) for left, right in pairs if right.span.start == left.span.end + 1]
    if len(tight) < len(pairs):
        spaced = any(left.span.source.text[left.span.end + 1] == " " for left, _ in pairs)
        for left, right in tight:
            if spaced and isinstance(right, Number) and left.span.text.lstrip("-").isdigit():
                return left.span.to(right.span)
    return None
