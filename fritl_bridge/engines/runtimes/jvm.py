"""Starting the one JVM that a process can have, and running work in it that can be stopped."""

import getpass
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes.java_files import Jar, find_jar, find_java
from fritl_bridge.engines.runtimes.waiting import result_within

T = TypeVar("T")

#: With a small stack or the JVM's own signal handlers, R in the same process segfaults.
FLAGS_FOR_R = ("-Xss16m", "-Xrs")

_FLAGS = (
    *FLAGS_FOR_R,
    "-Djava.awt.headless=true",
    "-XX:+DisplayVMOutputToStderr",
    "-XX:-UsePerfData",
    "--enable-native-access=ALL-UNNAMED",
)
# A search makes much garbage and keeps little. The default collector would grow by gigabytes.
_SMALL_HEAP_FLAGS = ("-XX:+UseSerialGC", "-Xms96m")

_SECONDS_TO_STOP = 5.0


@dataclass(frozen=True)
class _OwnJvm:
    process: int
    jar: Jar
    #: Java forgets a logger, and the level set on it, once nothing refers to it.
    silenced_logger: Any


_own: _OwnJvm | None = None
_starting = threading.Lock()


def java_class(name: str) -> Any:
    """A Java class by its full name. The first call starts the JVM, with Tetrad on its path.

    A JVM that the user started is used as it is. It gains Tetrad only if it has none.
    """
    import jpype

    if _own is not None and _own.process != os.getpid():
        raise MissingRuntimeError(
            "Java does not survive a fork. Start worker processes with the 'spawn' method."
        )
    with _starting:
        if not jpype.isJVMStarted():
            _start(find_jar())
        elif _own is None:
            try:
                jpype.JClass("edu.cmu.tetrad.graph.Node")
            except TypeError:
                jpype.addClassPath(find_jar().path)
    return jpype.JClass(name)


def started_by_user() -> bool:
    if "jpype" not in sys.modules:
        return False
    import jpype

    # Another thread may be halfway through starting ours.
    with _starting:
        return _own is None and bool(jpype.isJVMStarted())


def can_run_here(jar: Jar) -> bool:
    """Whether this process has, or will start, a JVM of our own with this Tetrad."""
    if _own is not None:
        return _own.process == os.getpid() and _own.jar == jar
    try:
        return not started_by_user() and find_jar() == jar
    except MissingRuntimeError:
        return False


def java_version() -> str:
    return str(java_class("java.lang.System").getProperty("java.version"))


def run_stoppable(work: Callable[[], T], abort: Callable[[], None], deadline: Deadline) -> T:
    """Run Java work on its own thread, so that Ctrl-C and the deadline are heard meanwhile.

    Java cannot kill a thread, so ``abort`` must make the work throw.
    """
    outcome: Future[T] = Future()
    java_thread = java_class("java.lang.Thread")

    def target() -> None:
        java_thread.attachAsDaemon()
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            java_thread.detach()

    thread = threading.Thread(target=target, name="fritl-tetrad", daemon=True)
    try:
        thread.start()
        return result_within(outcome, deadline)
    finally:
        if not outcome.done():
            abort()
        if thread.is_alive():
            thread.join(_SECONDS_TO_STOP)


def _start(jar: Jar) -> None:
    global _own
    import jpype

    java = find_java(jar)
    flags = [*_FLAGS, f"-Djava.util.prefs.userRoot={_preferences_folder()}"]
    # Naming a second collector would end the process.
    users_flags = " ".join(os.environ.get(v, "") for v in ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS"))
    if not re.search(r"\+Use\w+GC|-Xm[sx]", users_flags):
        flags += _SMALL_HEAP_FLAGS
    try:
        jpype.startJVM(str(java.library), *flags, classpath=[str(jar.path)], interrupt=False)
    except (OSError, RuntimeError) as error:
        raise MissingRuntimeError(
            f"The Java in {java.home} did not start: {error}. `fritl doctor` can say more."
        ) from error

    silence = jpype.JClass("java.io.OutputStream").nullOutputStream()
    jpype.JClass("java.lang.System").setOut(jpype.JClass("java.io.PrintStream")(silence))
    logger = jpype.JClass("java.util.logging.Logger").getLogger("java.util.prefs")
    logger.setLevel(jpype.JClass("java.util.logging.Level").OFF)
    if threading.current_thread() is not threading.main_thread():
        # At exit the JVM would wait for ever for the thread that started it.
        java_thread = jpype.JClass("java.lang.Thread")
        java_thread.detach()
        java_thread.attachAsDaemon()
    _own = _OwnJvm(os.getpid(), jar, logger)


def _preferences_folder() -> Path:
    """Tetrad reads Java's preferences, and Java then makes a folder: keep it out of the home."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir(), f"fritl-java-{getpass.getuser()}")
    folder = Path(tempfile.gettempdir(), f"fritl-java-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if folder.lstat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix="fritl-java-"))
