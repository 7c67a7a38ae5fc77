"""Stopwatches for the speed benchmark."""

import multiprocessing
import os
import resource
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import fritl_bridge as fb
from benchmarks.methods import quiet_fritl
from benchmarks.peers import ONE_THREAD

SEED = 2_000_000


class Fit(NamedTuple):
    seconds: float
    #: Of the whole process, with the JVM and the data.
    peak_gb: float
    f1: float


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def command_seconds(*command: Any, repeats: int = 3, **env: str) -> float:
    environment = {**os.environ, **ONE_THREAD, **env}
    run = partial(subprocess.run, command, check=True, capture_output=True, env=environment)
    return seconds(run, repeats)


@cache
def warm_up() -> None:
    """Start the JVM, and load the compiled code of each preset."""
    data = fb.simulate(variables=5, rows=300, faults=["curved", "skewed"]).data
    quiet_fritl(data)
    quiet_fritl(data, preset="paper")


def simulation(**arguments: Any) -> Any:
    usual = {"latent_ratio": 0.2, "noise": "mixed", "standardize": True, "seed": SEED}
    return fb.simulate(**{**usual, **arguments})


def fit_in_new_process(**arguments: Any) -> Fit:
    """The default on `simulation(**arguments)`, in a process whose peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_fit, arguments).result()


def _fit(arguments: dict[str, Any]) -> Fit:
    with threadpool_limits(1):
        warm_up()
        data, truth = simulation(**arguments)
        start = time.perf_counter()
        result = quiet_fritl(data)
        took = time.perf_counter() - start
    return Fit(took, _peak_gb(), fb.score(result, truth).directed.f1)


def _peak_gb() -> float:
    # On Linux, getrusage would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30
