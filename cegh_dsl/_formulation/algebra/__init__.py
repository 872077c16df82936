"""The user's variables, constraints and costs.

statements -> lowering -> quantities, linear; variables -> scales
"""

from .statements import add_algebra

__all__ = ["add_algebra"]
