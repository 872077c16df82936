"""Bytes as text, in the encodings that editors and spreadsheets save."""

import codecs

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. Raises UnicodeError for what is not text."""
    encoding = marked_encoding(data)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
        if data.count(0) < len(data) / 4:
            raise UnicodeError("too few zero bytes for UTF-16")
    if encoding is None:
        return utf8_or_legacy(data)
    text = data.decode(encoding)
    if "\0" in text:
        raise UnicodeError("a zero character")
    return text, False


def marked_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark says so."""
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def utf8_or_legacy(data: bytes) -> tuple[str, bool]:
    """The text, and whether some of it was taken for Windows-1252."""
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        # Byte by byte, since a file that two programs have saved can hold both encodings.
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
