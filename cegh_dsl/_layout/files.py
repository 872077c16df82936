"""Formatting a file's bytes, whatever their encoding."""

from __future__ import annotations

from .._language import limits
from .._language.diagnostics import Report
from .._text.decoding import decode
from . import formatted

_LEGACY = "cp1252"


def formatted_bytes(data: bytes, name: str) -> bytes:
    """Unicode becomes UTF-8 without a mark. Any other encoding is a guess, so its bytes are kept."""
    if len(data) > limits.BYTES:
        raise Report().fatal(None, f"`{name}` is larger than the limit of {limits.BYTES // 10**6} MB")
    try:
        text, guessed = decode(data)
    except UnicodeError:
        raise Report().fatal(None, f"`{name}` is not a text file", "save it as plain text, in UTF-8") from None
    if guessed and text.encode(_LEGACY, "replace") != data:
        message = f"`{name}` is in an encoding that could not be written back unchanged"
        raise Report().fatal(None, message, "save it as UTF-8")
    return formatted(text, name).encode(_LEGACY if guessed else "utf-8")
