"""Starting the one JVM that a process can have, and running work in it that can be stopped."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes import java_flags, worker
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR, Jar, find_jar, find_java
from fritl_bridge.engines.runtimes.waiting import acquire_within, result_within

T = TypeVar("T")

_SECONDS_TO_STOP = 5.0


@dataclass(frozen=True)
class _OwnJvm:
    process: int
    jar: Jar
    #: Java forgets a logger, and the level set on it, once nothing refers to it.
    silenced_logger: Any


_own: _OwnJvm | None = None
_starting = threading.Lock()
_in_use = threading.RLock()


@contextmanager
def exclusive(deadline: Deadline | None = None) -> Iterator[None]:
    """Threads take turns with Java. Where two make their first calls at once, JPype can crash the
    process while it matches the arguments to their types."""
    acquire_within(_in_use, deadline or Deadline())
    try:
        yield
    finally:
        _in_use.release()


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
            jar = find_jar()
            if java_flags.may_not_start(jar):
                call_in_worker(java_version, jar=jar, deadline=Deadline())
                worker.stop_idle_workers()
            _start(jar)
        elif _own is None:
            try:
                jpype.JClass("edu.cmu.tetrad.graph.Node")
            except TypeError:
                jpype.addClassPath(find_jar().path)
    return jpype.JClass(name)


def start_in_background() -> None:
    """Start the JVM on another thread, if searches will run in this process and it has none."""

    def start() -> None:
        # The search will meet the same fault, and report it.
        with suppress(MissingRuntimeError):
            jar = find_jar()
            if jar.path == BUNDLED_JAR and can_run_here(jar):
                java_version()

    if _own is None:
        # Not a daemon: Python must not exit under a JVM that is half started.
        threading.Thread(target=start, name="java-start").start()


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
        return not started_by_user() and find_jar() == jar and not java_flags.may_not_start(jar)
    except MissingRuntimeError:
        return False


def call_in_worker(function: Callable[..., T], *arguments: Any, jar: Jar, deadline: Deadline) -> T:
    """Call it in a worker process that has a JVM with this Tetrad.

    A JVM that cannot start ends its whole process, so this is also the safe way to try one.
    """
    java = find_java(jar)
    # Each thread's own pool for malloc would reserve 64 MB of a limited address space.
    environment = {"FRITL_TETRAD_JAR": str(jar.path), "MALLOC_ARENA_MAX": "1"}
    try:
        worker.call(_start_and_call, jar, int, deadline=deadline, environment=environment)
    except worker.WorkerDied as death:
        raise MissingRuntimeError(
            f"The Java in {java.home} did not start. {death.cause} {java_flags.remedy()}"
        ) from None
    return worker.call(
        _start_and_call, jar, function, *arguments, deadline=deadline, environment=environment
    )


def _start_and_call(jar: Jar, function: Callable[..., T], *arguments: Any) -> T:
    if _own is None:
        worker.die_on_error(_start, jar)
    return function(*arguments)


@exclusive()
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
    flags = java_flags.flags(java, jar)
    java_flags.share_malloc_pool()
    try:
        with java_flags.locale_for_paths(java, jar):
            jpype.startJVM(str(java.library), *flags, classpath=[str(jar.path)], interrupt=False)
    except (OSError, RuntimeError, ImportError, MemoryError) as error:
        raise MissingRuntimeError(
            f"The Java in {java.home} did not start: {error}. {java_flags.remedy()}"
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
