"""Writing a file so that it is whole or untouched, never half of each."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from fritl_bridge.base.errors import InputError

AnyPath = str | os.PathLike[str]


def write_atomically(path: AnyPath, content: bytes) -> None:
    """Replace the file in one step. A link is followed, and an earlier file's mode is kept."""
    path = Path(path).expanduser()
    check_writable(path)
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(content)
        else:
            _replace(path.resolve(), content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def check_writable(path: AnyPath, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuse, before any work is spent, a path that cannot be written or that is an input."""
    path = Path(path).expanduser()
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
        if _is_stream(path):
            return
        if any(same_file(path, source) for source in map(str, inputs)):
            raise InputError(f"Will not overwrite {path}, which is an input. Choose another name.")
        folder = path.resolve().parent
        if not folder.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {folder}.")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise InputError(f"Cannot write {path}: permission denied.")
    except (OSError, RuntimeError) as error:
        raise InputError(f"Cannot write {path}: {error}.") from None


def same_file(first: AnyPath, second: AnyPath) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    a, b = Path(first).expanduser(), Path(second).expanduser()
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def _is_stream(path: Path) -> bool:
    """Devices, pipes and open descriptors, which a rename would destroy or miss."""
    descriptor = str(path) in ("/dev/stdout", "/dev/stderr") or path.parent == Path("/dev/fd")
    return descriptor or (path.exists() and not path.is_file())


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".fritl-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
