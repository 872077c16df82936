"""The three networks and their devices as a picture: where things go, and what the page's script shows on them."""

from .content import diagram_of, states_of

__all__ = ["diagram_of", "states_of"]
