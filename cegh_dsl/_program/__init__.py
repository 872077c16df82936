"""A solver-neutral program: named arrays of variables, rows, cones and the exact laws that the cones relax."""

from .affine import Affine, Operand, stack
from .builder import Builder, Parts, Rows
from .program import MASTER, ConeFamily, Family, Indices, Kind, Law, LawForm, Mask, Program, Use

__all__ = [
    "MASTER",
    "Affine",
    "Builder",
    "ConeFamily",
    "Family",
    "Indices",
    "Kind",
    "Law",
    "LawForm",
    "Mask",
    "Operand",
    "Parts",
    "Program",
    "Rows",
    "Use",
    "stack",
]
