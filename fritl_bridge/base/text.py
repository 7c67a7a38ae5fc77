"""The one place that opens users' files and decodes their text."""

import codecs
import gzip
import io
import os
import re
import warnings
import zlib
from pathlib import Path
from typing import IO, Any

from fritl_bridge.base.errors import FritlWarning, InputError

MAX_FILE_BYTES = 4 * 2**30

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


def read_bytes(source: str | os.PathLike[str] | IO[Any]) -> bytes:
    """The content of a path or an open file, unpacked if it is gzipped."""
    label = file_label(source)
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            check_size(path.stat().st_size, label)
            with path.open("rb") as file:
                content = file.read() if path.is_file() else _read_within_limit(file, label)
        else:
            content = _read_within_limit(source, label)
        if content.startswith(b"\x1f\x8b"):
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), label)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {label}.") from None
    except IsADirectoryError:
        raise InputError(f"{label} is a folder. Name the files in it.") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}.") from None
    return content


def file_label(source: str | os.PathLike[str] | IO[Any]) -> str:
    """What to call a path or an open file in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "the input"))


def check_size(size: int, label: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{label} holds more than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. "
            "Save a sample of its rows, or only the columns that you need."
        )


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


def _read_within_limit(file: IO[Any] | gzip.GzipFile, label: str) -> bytes:
    content = io.BytesIO()
    while block := file.read(2**24):
        content.write(block.encode() if isinstance(block, str) else block)
        check_size(content.tell(), label)
        # A device such as /dev/zero never ends, and no table starts like it.
        if content.tell() == len(block) > 2**16 and not any(block[: 2**16]):
            break
    return content.getvalue()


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
    word = (before + after).decode("cp1252", errors="replace")
    notes.append(
        f"{label} is not UTF-8, so it was read as Windows-1252, giving {word!r} on line {line}. "
        "If that is wrong, save it as UTF-8 or, for a table, set encoding (--encoding)."
    )
    # The five bytes that Windows-1252 leaves out keep their Latin-1 meaning, so names stay apart.
    table = "".join(bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256))
    return codecs.charmap_decode(content, "strict", table)[0]
