"""Text files as editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import logging
from pathlib import Path

from ..core.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f", "\u2060")
_SPACES = ("\u00a0", "\u2009", "\u202f")
# For each byte that is not UTF-8. The five that Windows leaves undefined stay distinct.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with plain spaces, line feeds and no invisible marks."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file")
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    text = _decode(path, data).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: binary data, so this is not text or is damaged")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    for space in _SPACES:
        text = text.replace(space, " ")
    return text.removesuffix("\x1a")  # DOS tools end a file with Ctrl-Z


def _decode(path: Path, data: bytes) -> str:
    encoding = _unicode_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: damaged {encoding} text") from error
    if b"\0" not in data:
        logging.getLogger(__name__).warning(
            "%s, line %d: not UTF-8, so read as Windows-1252; if names look wrong, save as UTF-8",
            path,
            line,
        )
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 + min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
