"""Decoding the text of users' files."""

import codecs
import os
import re
import warnings

from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.base.files import read_bytes

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19]")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A file's text with ``\\n`` line ends. Warns if it had to guess a legacy code page."""
    content, notes = to_utf8(read_bytes(path), str(path), encoding)
    for note in notes:
        warnings.warn(note, FritlWarning, stacklevel=2)
    return content.decode()


def to_utf8(content: bytes, label: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """UTF-8 with ``\\n`` line ends and no byte-order mark, and any warnings.

    It stays in bytes so that a large plain table passes through without a copy.
    """
    notes: list[str] = []
    encoding = _marked_encoding(content) or encoding
    if encoding or not content.isascii():
        text = _decode(content, encoding, label) if encoding else _guess(content, label, notes)
        content = text.lstrip("\ufeff").encode(errors="replace")
    if _CONTROL_CHARACTER.search(content, 0, 4096) or b"\0" in content:
        raise InputError(f"{label} is not a text file, or it is damaged.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Old Windows programs end a file with Ctrl-Z.
    return content.removesuffix(b"\x1a"), notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each digit, always on the same side.
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None


def _decode(content: bytes, encoding: str, label: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp932.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{label}, line {line}: this is not {encoding} text. Save the file again as UTF-8."
        ) from None


def _guess(content: bytes, label: str, notes: list[str]) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        start = error.start
    line = content.count(b"\n", 0, start) + 1
    before = re.split(rb"[\s,;\"]", content[max(0, start - 20) : start])[-1]
    after = re.split(rb"[\s,;\"]", content[start : start + 20])[0]
    # The five bytes that Windows-1252 leaves out keep their Latin-1 meaning, so names stay apart.
    table = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
    # A file that was edited on two systems is UTF-8 with a few stray bytes.
    sample = content[: 2**20].decode(errors="replace")
    mixed = len(sample) - len(sample.encode("ascii", "ignore")) > 3 * sample.count("\ufffd") > 0

    def decode(part: bytes) -> str:
        if not mixed:
            return codecs.charmap_decode(part, "strict", table)[0]
        strays = {0xDC00 + code: table[code] for code in range(128, 256)}
        return part.decode(errors="surrogateescape").translate(strays)

    word = decode(before + after)
    notes.append(
        f"{label} is not UTF-8, so {'part of ' if mixed else ''}it was read as Windows-1252, "
        f"giving {word!r} on line {line}. "
        "If that is wrong, save it as UTF-8 or, for a table, set encoding (--encoding)."
    )
    return decode(content)
