"""The flags and the locale under which a JVM can start here."""

import ctypes
import getpass
import hashlib
import locale
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes.java_files import Jar, Java, find_java

#: With a small stack or the JVM's own signal handlers, R in the same process segfaults.
FLAGS_FOR_R = ("-Xss16m", "-Xrs")

_FLAGS = (
    *FLAGS_FOR_R,
    "-Djava.awt.headless=true",
    "-XX:+DisplayVMOutputToStderr",
    "-XX:-UsePerfData",
    "--enable-native-access=ALL-UNNAMED",
)
_OPTION_VARIABLES = ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS")

_MEGABYTE = 2**20
_M_ARENA_MAX = -8
# By default Java reserves 1 GB for classes and 240 MB for compiled code.
_SMALL_RESERVES = ("-XX:CompressedClassSpaceSize=64m", "-XX:ReservedCodeCacheSize=48m")
#: Megabytes for those reserves, Java's libraries and the stacks of its threads.
_BESIDE_THE_HEAP = 600
_SMALLEST_HEAP = 96


def may_not_start(jar: Jar) -> bool:
    """Whether anything here is known to stop a JVM, which then takes its process with it."""
    chosen = _users_flags() or os.environ.get("FRITL_JAVA_HOME")
    return bool(chosen) or _memory_limit() is not None or _paths_are_unreadable(find_java(jar), jar)


def flags(java: Java, jar: Jar) -> list[str]:
    folder, users = private_folder(), _users_flags()
    chosen = [
        *_FLAGS,
        # Tetrad reads Java's preferences, and Java then makes a folder: keep it out of the home.
        f"-Djava.util.prefs.userRoot={folder}",
        f"-XX:ErrorFile={folder / 'crash.log'}",
    ]
    # A search makes much garbage and keeps little. The default collector would grow by gigabytes,
    # but naming a second one would end the process.
    if not re.search(r"\+Use\w+GC", users):
        chosen.append("-XX:+UseSerialGC")
    if not users and (archive := class_archive(java, jar)).is_file():
        # Java checks the archive, and starts without one that is damaged or does not fit.
        chosen += [f"-XX:SharedArchiveFile={archive}", "-XX:+VerifySharedSpaces", "-Xlog:disable"]
    own_heap = re.search("-Xm[sx]|HeapSize|RAMPercentage", users)
    if not own_heap:
        chosen.append(f"-Xms{_SMALLEST_HEAP}m")
    if (limit := _memory_limit()) is not None:
        chosen += _SMALL_RESERVES
        room = limit - _memory_in_use()
        if room < _BESIDE_THE_HEAP + _SMALLEST_HEAP:
            raise MissingRuntimeError(
                f"Java needs {_BESIDE_THE_HEAP + _SMALLEST_HEAP} MB of address space, and "
                f"{max(room, 0)} MB are left. {remedy()}"
            )
        if not own_heap:
            # Half is left for what Python does next.
            chosen.append(f"-Xmx{max((room - _BESIDE_THE_HEAP) // 2, _SMALLEST_HEAP)}m")
    return chosen


def share_malloc_pool() -> None:
    """Under a limit, keep glibc from reserving 64 MB of address space for each thread."""
    if _memory_limit() is not None:
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def class_archive(java: Java, jar: Jar) -> Path:
    """Where the class-data archive of this very Java and jar is, once it has been made."""
    files = [(str(path), path.stat().st_mtime_ns) for path in (java.library, jar.path)]
    return private_folder() / f"{hashlib.sha256(ascii(files).encode()).hexdigest()[:16]}.jsa"


def remedy() -> str:
    hints = [
        f"Correct or unset {name}, which is {os.environ[name]!r}."
        for name in (*_OPTION_VARIABLES, "FRITL_JAVA_HOME")
        if os.environ.get(name)
    ]
    if (limit := _memory_limit()) is not None:
        hints.append(f"This process is limited to {limit:,} MB (ulimit -v or -d); ask for more.")
    return " ".join(hints) or "`fritl doctor` can say more."


@contextmanager
def locale_for_paths(java: Java, jar: Jar) -> Iterator[None]:
    """Java reads file names in the locale's encoding, which under LC_ALL=C has no accents."""
    if not _paths_are_unreadable(java, jar):
        yield
        return
    variable, setting = os.environ.get("LC_ALL"), locale.setlocale(locale.LC_ALL)
    os.environ["LC_ALL"] = "C.UTF-8"
    try:
        yield
    finally:
        del os.environ["LC_ALL"]
        os.environ.update({} if variable is None else {"LC_ALL": variable})
        locale.setlocale(locale.LC_ALL, setting)


@cache
def private_folder() -> Path:
    """A folder under the temporary one that only this user can write to."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir(), f"fritl-java-{getpass.getuser()}")
    folder = Path(tempfile.gettempdir(), f"fritl-java-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return folder
    return Path(tempfile.mkdtemp(prefix="fritl-java-"))


def _users_flags() -> str:
    return " ".join(os.environ.get(name, "") for name in _OPTION_VARIABLES).strip()


def _paths_are_unreadable(java: Java, jar: Jar) -> bool:
    if os.name != "posix" or locale.getencoding().upper().replace("-", "") == "UTF8":
        return False
    bridge = find_spec("jpype")
    paths = (java.home.resolve(), jar.path, bridge and bridge.origin, tempfile.gettempdir())
    return not all(str(path).isascii() for path in paths)


def _memory_limit() -> int | None:
    """In megabytes, as `ulimit -v` or `ulimit -d` set it."""
    if os.name != "posix":
        return None
    import resource

    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    finite = [limit // _MEGABYTE for limit in limits if limit != resource.RLIM_INFINITY]
    return min(finite, default=None)


def _memory_in_use() -> int:
    """The address space that this process has taken, in megabytes, where the system tells."""
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[0])
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") // _MEGABYTE
