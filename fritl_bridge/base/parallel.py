"""Independent tasks: in this process, in joblib's local processes, or on a Dask cluster."""

import math
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import partial
from itertools import islice
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeVar

from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.base.version import VERSION
from fritl_bridge.settings import worker_count

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

#: How often the workers may die with no task finished in between.
MAX_RESTARTS = 2
CONNECT_SECONDS = 10
WAIT_FOR_WORKERS_SECONDS = 60
_SECONDS_PER_LOOK = 0.2


class _Backend(NamedTuple):
    #: Runs functions of no arguments until a deadline, and yields what they return.
    run: Callable[[Iterator[Callable[[], Any]], Deadline], Generator[Any, None, None]]
    #: How it reports that a worker died.
    worker_died: type[Exception]


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    n_jobs: int = 1,
    scheduler: Any = None,
    deadline: Deadline | None = None,
) -> Generator[Outcome, None, None]:
    """Yield ``function(task)`` for each task as it finishes, in any order.

    ``scheduler`` is a Dask scheduler's address or a Dask client, and overrides ``n_jobs``. The
    tasks of a worker that dies are run again. Closing the generator abandons the rest, and so does
    the deadline, by raising `TimeUp`.
    """
    workers, deadline = worker_count(n_jobs), deadline or Deadline()
    if scheduler is None and workers == 1:
        for task in tasks:
            deadline.check()
            yield function(task)
        return
    local = _Backend(partial(_run_locally, workers), BrokenExecutor)
    with nullcontext(local) if scheduler is None else _cluster(scheduler) as backend:
        pending, restarts = dict(enumerate(tasks)), 0
        while pending:
            deadline.check()
            # The data travel inside each callable. Stored on one worker, they would die with it.
            calls = (partial(_numbered, function, *task) for task in list(pending.items()))
            try:
                with closing(backend.run(calls, deadline)) as outcomes:
                    for number, outcome in outcomes:
                        del pending[number]
                        restarts = 0
                        yield outcome
                        deadline.check()
            except backend.worker_died:
                restarts += 1
                if restarts > MAX_RESTARTS:
                    raise MissingRuntimeError(
                        "The worker processes keep dying, most often for lack of memory. "
                        "Use fewer workers, or give each one more memory."
                    ) from None


def _numbered(function: Callable[[Task], Outcome], number: int, task: Task) -> tuple[int, Outcome]:
    return number, function(task)


def _run_locally(
    workers: int, calls: Iterator[Callable[[], Any]], deadline: Deadline
) -> Generator[Any, None, None]:
    from multiprocessing import TimeoutError as NoResultInTime

    from joblib import Parallel, delayed

    outcomes = Parallel(
        # loky starts fresh interpreters; a JVM does not survive a fork.
        backend="loky",
        n_jobs=workers,
        return_as="generator_unordered",
        batch_size=1,
        # This bounds each wait for a result. The caller checks the deadline between them.
        timeout=deadline.remaining if math.isfinite(deadline.remaining) else None,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )(delayed(call)() for call in calls)
    try:
        # `yield from` would close joblib's generator itself, outside the filter below.
        for outcome in outcomes:  # noqa: UP028
            yield outcome
    except NoResultInTime:
        raise TimeUp from None
    finally:
        with warnings.catch_warnings():
            # joblib warns about the tasks that stopping early cancels.
            warnings.simplefilter("ignore")
            outcomes.close()


def _start_worker(parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Ctrl-C reaches the whole process group, and only the parent should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from tqdm import tqdm

    # tqdm's default lock is a semaphore, which Python reports as leaked if the worker is killed.
    tqdm.set_lock(threading.RLock())


def _end_with(parent: int) -> None:
    """A parent that was killed cannot stop its workers."""
    if sys.platform == "win32":
        from multiprocessing import connection, parent_process

        if process := parent_process():
            connection.wait([process.sentinel])
            os._exit(1)
        return
    while os.getppid() == parent:
        time.sleep(_SECONDS_PER_LOOK)
    os._exit(1)


def _run_on_cluster(
    client: Any, calls: Iterator[Callable[[], Any]], deadline: Deadline
) -> Generator[Any, None, None]:
    executor = client.get_executor(pure=False)
    running: set[Future[Any]] = set()
    try:
        # Each call carries the data, so the scheduler gets only enough to keep all workers busy.
        most = 2 * max(sum(client.nthreads().values()), 1)
        while running := running | {*map(executor.submit, islice(calls, most - len(running)))}:
            done, running = wait(running, _SECONDS_PER_LOOK, FIRST_COMPLETED)
            for future in done:
                yield future.result()
            deadline.check()
            if client.status != "running":
                raise ConnectionError
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise MissingRuntimeError(
            "Lost the Dask scheduler. Start it again; with a checkpoint, the run carries on."
        ) from None
    finally:
        # This cancels what is left, which fails if the scheduler is gone.
        with suppress(Exception):
            executor.shutdown(wait=False)


@contextmanager
def _cluster(scheduler: Any) -> Iterator[_Backend]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MissingRuntimeError(
            "Running on a cluster needs Dask: pip install 'fritl_bridge[dask]'"
        ) from None
    client = scheduler
    if not isinstance(scheduler, Client):
        try:
            client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. "
                "Give the address that `dask scheduler` printed, such as tcp://host:8786."
            ) from None
    try:
        _check_workers(client)
        yield _Backend(partial(_run_on_cluster, client), KilledWorker)
    finally:
        if client is not scheduler:
            client.close()


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {client.scheduler.address} has no workers. "
            "Start some with `dask worker`."
        ) from None
    versions = client.run(resolve_name, "fritl_bridge:__version__", on_error="return")
    for worker, installed in versions.items():
        if installed != VERSION and not isinstance(installed, OSError):
            raise MissingRuntimeError(f"Install fritl_bridge {VERSION} on the worker at {worker}.")
