"""Calling a function in a child Python process, which can be killed when the caller must stop.

`multiprocessing` would not do: it imports the user's script again, its daemons may not have
children, and a fork breaks the JVM. A worker is kept for the next call, since loading R or Java
takes longer than most searches.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.engines.runtimes.waiting import result_within

T = TypeVar("T")

# A worker is reused only while the variables that choose its Java, Tetrad and R stay the same.
_DECISIVE_VARIABLES = ("FRITL_", "R_HOME", "R_LIBS", "JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS", "PATH")
# Sums depend on the number of threads, and causal-learn's PAG on the hashes of strings.
_REPEATABLE = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}

_idle: dict[tuple[Any, ...], "_Worker"] = {}


class WorkerDied(RuntimeError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"The process that ran the search ended without an answer. {cause}")
        self.cause = cause


def call(
    function: Callable[..., T],
    *arguments: Any,
    deadline: Deadline,
    environment: Mapping[str, str] | None = None,
    keep: bool = True,
) -> T:
    """``function(*arguments)`` in a worker. What it prints is dropped; what it raises is raised.

    Each module's functions get a worker of their own, so stopping one engine spares the others.
    """
    variables = {**os.environ, **(environment or {})}
    decisive = sorted(item for item in variables.items() if item[0].startswith(_DECISIVE_VARIABLES))
    key = (os.getpid(), function.__module__, *decisive)
    worker = _idle.pop(key, None)
    if worker is not None and worker.process.poll() is not None:
        worker.stop()
        worker = None
    worker = worker or _Worker(variables)
    try:
        result: T = worker.call(function, arguments, deadline)
    except BaseException:
        worker.stop()
        raise
    if not keep or _idle.setdefault(key, worker) is not worker:
        worker.stop()
    return result


@atexit.register
def stop_idle_workers() -> None:
    for key in list(_idle):
        # After a fork, the others belong to the parent.
        if key[0] == os.getpid() and (worker := _idle.pop(key, None)):
            worker.stop()


class _Worker:
    def __init__(self, variables: dict[str, str]) -> None:
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={**variables, **_REPEATABLE, "PYTHONPATH": search_path},
            # One signal then ends the worker together with any Rscript that it started.
            start_new_session=True,
        )

    def call(self, function: Callable[..., Any], arguments: Any, deadline: Deadline) -> Any:
        request = pickle.dumps((function, arguments))
        outcome: Future[tuple[Any, BaseException | None]] = Future()

        def exchange() -> None:
            assert self.process.stdin and self.process.stdout
            try:
                _send(self.process.stdin, request)
                outcome.set_result(pickle.loads(pickle.load(self.process.stdout)))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=exchange, name="fritl-worker", daemon=True).start()
        try:
            result, error = result_within(outcome, deadline)
        except (EOFError, OSError, pickle.UnpicklingError) as broken:
            raise WorkerDied(self._last_words()) from broken
        if error is not None:
            raise error
        return result

    def stop(self) -> None:
        if hasattr(os, "killpg") and self.process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        for stream in (self.process.stdin, self.process.stdout, self._log):
            with suppress(OSError):
                assert stream
                stream.close()

    def _last_words(self) -> str:
        self._log.seek(0)
        printed = self._log.read().decode(errors="replace").strip()[-1000:]
        return f"It printed: {printed}" if printed else "It may have run out of memory."


def die_on_error(function: Callable[..., Any], *arguments: Any) -> None:
    """In a worker: call a function whose failure is explained only by what it prints."""
    silent = os.dup(1)
    os.dup2(2, 1)
    try:
        function(*arguments)
    except Exception as error:
        print(error.__cause__ or error, file=sys.stderr, flush=True)
        os._exit(1)
    os.dup2(silent, 1)
    os.close(silent)


def serve() -> None:
    """The worker's side: answer requests until the caller goes away."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # R, Java and libraries use the standard streams as they please.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(requests.get())
            answer = pickle.dumps((function(*arguments), None))
        except Exception as error:
            answer = pickle.dumps((None, _portable(error)))
        _send(outgoing, answer)


def _listen(incoming: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    """Also the watchdog: a caller that was killed must not leave a search running."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        if hasattr(os, "killpg"):
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


def _send(stream: IO[bytes], message: bytes) -> None:
    # Pickled a second time only to frame it, so that the listening thread imports nothing.
    pickle.dump(message, stream)
    stream.flush()


def _portable(error: Exception) -> Exception:
    """Another library's exception may not unpickle, or may start its runtime in the caller."""
    if type(error).__module__ in ("builtins", "fritl_bridge.base.errors"):
        return error
    return RuntimeError(f"{type(error).__name__}: {error}")
