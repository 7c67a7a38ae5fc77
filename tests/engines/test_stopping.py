"""A time limit or Ctrl-C ends a search that would otherwise run for years."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.engines.runtimes import jvm, worker
from tests.engines.support import (
    Y_PAG,
    alive,
    endless_data,
    eventually,
    exact_model,
    python_command,
    sample,
    search,
    y_structure,
)

psutil = pytest.importorskip("psutil")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def search_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("fritl-")]


def star():
    """Tetrad's Possible-D-SEP walks all subsets of the hub's neighbours without one test."""
    leaves = [chr(code) for code in range(0x3B1, 0x3B1 + 40)]
    return exact_model(["H", *leaves], {f"H{leaf}": 1 for leaf in leaves})


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (endless_data, {}),
        (endless_data, {"algorithm": "rfci"}),
        (endless_data, {"algorithm": "cfci"}),
        (endless_data, {"algorithm": "gfci"}),
        (endless_data, {"algorithm": "bfci"}),
        (star, {"depth": 1, "possible_dsep": True}),
    ],
)
def test_tetrad_leaves_no_thread(data, options):
    search(y_structure())
    with pytest.raises(TimeUp):
        search(data(), seconds=0.4, **options)
    assert not search_threads()
    np.testing.assert_array_equal(search(y_structure()).marks, Y_PAG)


def test_a_search_waits_for_its_turn_with_java_and_keeps_its_time_limit():
    search(y_structure())
    with ThreadPoolExecutor(1) as pool:
        with jvm.exclusive(), pytest.raises(TimeUp):
            pool.submit(search, y_structure(), seconds=1).result(timeout=20)
        np.testing.assert_array_equal(pool.submit(search, y_structure()).result().marks, Y_PAG)


def test_the_mixed_test_is_stopped_too():
    data = endless_data().iloc[:1000].assign(X0=np.arange(1000.0) % 3)
    with pytest.raises(TimeUp):
        search(data, seconds=0.4, discrete=[True] + [False] * 29, alpha=0.9, depth=20)
    assert not search_threads()


@pytest.mark.parametrize("engine", ["pcalg", "causal_learn"], indirect=True)
def test_workers_are_killed(engine):
    search(y_structure(), engine=engine)
    before = set(psutil.Process().children())
    with pytest.raises(TimeUp):
        search(endless_data(), seconds=0.5, engine=engine)
    assert set(psutil.Process().children()) < before
    assert eventually(lambda: not search_threads())


def test_one_long_kernel_test_is_stopped():
    worker.stop_idle_workers()
    before = set(psutil.Process().children())
    with pytest.warns(fb.FritlWarning, match="time limit ended the fci stage"):
        result = fb.fritl(sample(0, variables=4, rows=3000), test="kci", time_limit=2)
    assert result.partial
    assert set(psutil.Process().children()) <= before


ENDLESS = """
import signal
# A suite that is started as a background job hands down an ignored or blocked SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
from tests.engines.support import *
search(y_structure(), engine={engine!r})
try:
    data = endless_data()
    print("searching", flush=True)
    search(data, engine={engine!r})
except KeyboardInterrupt:
    print("interrupted", (search(y_structure(), engine="tetrad").marks == Y_PAG).all())
"""


def start_endless(engine):
    """The process, once the search has used some of a core, and its children."""
    process = subprocess.Popen(
        python_command(ENDLESS.format(engine=engine)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert process.stdout.readline() == "searching\n"
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    start = sum(member.cpu_times().user for member in family)
    assert eventually(lambda: sum(member.cpu_times().user for member in family) > start + 0.3)
    return process, family[1:]


@posix_only
@pytest.mark.parametrize("engine", ["tetrad", "pcalg"], indirect=True)
def test_ctrl_c_ends_the_search_and_the_session_goes_on(engine):
    process, children = start_endless(engine)
    try:
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "interrupted True\n"
        assert process.returncode == 0
        assert not any(map(alive, children))
    finally:
        process.kill()


@posix_only
def test_a_killed_caller_leaves_no_search_behind(pcalg):
    process, children = start_endless(pcalg)
    process.kill()
    process.communicate()
    assert children
    assert eventually(lambda: not any(map(alive, children)))


def test_a_worker_that_dies_is_reported_and_replaced():
    with pytest.raises(RuntimeError, match="ended without an answer"):
        worker.call(exec, "import os; os._exit(1)", {}, deadline=Deadline())
    assert worker.call(print, "chatter", deadline=Deadline()) is None
    assert worker.call(max, 1, 2, deadline=Deadline()) == 2


def test_every_worker_hashes_strings_alike():
    first = worker.call(hash, "X1", deadline=Deadline())
    assert worker.call(hash, "X1", deadline=Deadline(), environment={"FRITL_OTHER": "1"}) == first
