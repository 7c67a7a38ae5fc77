"""Independent tasks through joblib: in this process, in local processes, or on a Dask cluster."""

import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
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


class _Backend(NamedTuple):
    #: Keyword arguments of joblib's Parallel.
    options: dict[str, Any]
    #: How it reports that a worker died.
    worker_died: type[Exception]
    #: Whether no more results can come.
    lost: Callable[[], bool] = lambda: False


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
    with _local_processes(workers) if scheduler is None else _cluster(scheduler) as backend:
        pending, restarts = dict(enumerate(tasks)), 0
        while pending:
            try:
                for number, outcome in _dispatch(function, dict(pending), backend, deadline):
                    del pending[number]
                    restarts = 0
                    yield outcome
            except backend.worker_died:
                restarts += 1
                if restarts > MAX_RESTARTS:
                    raise MissingRuntimeError(
                        "The worker processes keep dying, most often for lack of memory. "
                        "Use fewer workers, or give each one more memory."
                    ) from None


def _dispatch(
    function: Callable[[Task], Outcome],
    tasks: dict[int, Task],
    backend: _Backend,
    deadline: Deadline,
) -> Iterator[tuple[int, Outcome]]:
    from multiprocessing import TimeoutError as NoResultInTime

    from joblib import Parallel, delayed

    deadline.check()
    pool = Parallel(return_as="generator_unordered", batch_size=1, **backend.options)
    finished = threading.Event()

    def watch() -> None:
        # joblib would wait forever for a scheduler that is gone, and knows no overall limit.
        while not finished.wait(0.1):
            if deadline.remaining <= 0 or backend.lost():
                pool.timeout = 0

    # The data travel inside the callable. As an argument, joblib would store them on one Dask
    # worker, and they would be lost with it.
    outcomes = pool(
        delayed(partial(_numbered, function, number, task))() for number, task in tasks.items()
    )
    threading.Thread(target=watch, daemon=True).start()
    try:
        for outcome in outcomes:
            yield outcome
            deadline.check()
    except Exception as error:
        if backend.lost():
            raise MissingRuntimeError(
                "Lost the Dask scheduler. Start it again; with a checkpoint, the run carries on."
            ) from None
        if isinstance(error, NoResultInTime):
            raise TimeUp from None
        raise
    finally:
        finished.set()
        with warnings.catch_warnings():
            # joblib warns about the tasks that stopping early cancels.
            warnings.simplefilter("ignore")
            outcomes.close()


def _numbered(function: Callable[[Task], Outcome], number: int, task: Task) -> tuple[int, Outcome]:
    return number, function(task)


@contextmanager
def _local_processes(workers: int) -> Iterator[_Backend]:
    # loky starts fresh interpreters; a JVM does not survive a fork.
    yield _Backend(
        {"backend": "loky", "n_jobs": workers, "initializer": _start_worker}, BrokenExecutor
    )


def _start_worker() -> None:
    # Ctrl-C reaches the whole process group, and only the parent should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from tqdm import tqdm

    # tqdm's default lock is a semaphore, which Python reports as leaked if the worker is killed.
    tqdm.set_lock(threading.RLock())


@contextmanager
def _cluster(scheduler: Any) -> Iterator[_Backend]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MissingRuntimeError(
            "Running on a cluster needs Dask: pip install 'fritl_bridge[dask]'"
        ) from None
    from joblib import parallel_config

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
        # Leaving the block at once keeps the caller's own use of joblib off the cluster.
        with parallel_config(backend="dask", client=client) as config:
            backend = config["backend"]
        # Told of just one thread, joblib would leave the cluster idle and run everything here.
        threads = max(2, sum(client.nthreads().values()))
        backend.effective_n_jobs = lambda n_jobs: threads
        options = {"backend": backend, "n_jobs": threads}
        yield _Backend(options, KilledWorker, lambda: client.status != "running")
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
