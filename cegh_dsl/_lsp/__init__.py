"""The language server. `server` speaks the protocol; the other modules work on text and offsets."""

from .server import serve

__all__ = ["serve"]
