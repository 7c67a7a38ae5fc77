"""The one place that opens users' files and unpacks them, within limits on size and memory."""

import bz2
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from fritl_bridge.base.errors import InputError

MAX_FILE_BYTES = 4 * 2**30
BLOCK_BYTES = 2**24
#: Real tables pack up to about a hundredfold. Far more, at any size that matters, is a bomb.
MAX_PACKING = 250

#: Sees a file's blocks, with the number of bytes before each, and raises if it is too large.
Watch = Callable[[bytes, int], None]

_UNPACKERS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


def read_bytes(source: str | os.PathLike[str] | IO[Any], watch: Watch | None = None) -> bytes:
    """The content of a path or an open file, unpacked if it is in gzip, bz2 or xz."""
    label = file_label(source)
    try:
        if not isinstance(source, str | os.PathLike):
            return _unpack(_in_memory(source, label, watch), label, watch)
        path = Path(source).expanduser()
        with path.open("rb") as file:
            return _unpack(file if path.is_file() else _in_memory(file, label, watch), label, watch)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {label}.") from None
    except IsADirectoryError:
        raise InputError(f"{label} is a folder. Name the files in it.") from None
    except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {label}: {reason}.") from None


def file_label(source: str | os.PathLike[str] | IO[Any]) -> str:
    """What to call a path or an open file in a message."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "name", "the input"))


def check_size(size: int, label: str, packed: int | None = None) -> None:
    # Whatever is read is held at least twice: as it was, and as numbers.
    limit = min(MAX_FILE_BYTES, memory_limit() / 2)
    if size > limit:
        raise InputError(
            f"{label} holds more than the limit of {limit / 2**30:.2g} GiB. "
            "Save a sample of its rows, or only the columns that you need."
        )
    if packed is not None and size > max(4 * BLOCK_BYTES, MAX_PACKING * packed):
        raise InputError(
            f"{label} unpacks to more than the limit of {MAX_PACKING} times its size. "
            "If it really is a table, unpack it first."
        )


@cache
def memory_limit() -> float:
    """The bytes that this process may use, as far as ``ulimit -v`` or a container caps them."""
    limits = [float("inf")]
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


def _unpack(file: IO[bytes], label: str, watch: Watch | None) -> bytes:
    start = file.read(10)
    size = file.seek(0, os.SEEK_END)
    check_size(size, label)
    file.seek(0)
    unpacker = next((found for magic, found in _UNPACKERS.items() if start.startswith(magic)), None)
    stream = file if unpacker is None else unpacker(file)
    # A first pass keeps nothing, so a file beyond the limits costs no memory.
    total = 0
    for block in _blocks(stream, label, watch):
        total += len(block)
        check_size(total, label, packed=file.tell())
    stream.seek(0)
    return stream.read(total)


def _in_memory(stream: IO[Any], label: str, watch: Watch | None) -> IO[bytes]:
    """A pipe can be read only once."""
    content = io.BytesIO()
    content.writelines(_blocks(stream, label, watch))
    content.seek(0)
    return content


def _blocks(stream: IO[Any], label: str, watch: Watch | None) -> Iterator[bytes]:
    total = 0
    while block := stream.read(BLOCK_BYTES):
        block = block.encode() if isinstance(block, str) else block
        check_size(total + len(block), label)
        if watch is not None:
            watch(block, total)
        yield block
        # A device such as /dev/zero never ends, and no table starts like it.
        if total == 0 and len(block) > 2**16 and not any(block[: 2**16]):
            return
        total += len(block)
