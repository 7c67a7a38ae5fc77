"""Real worker processes and a real Dask cluster on loopback, with workers that die."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import fritl_bridge as fb
from fritl_bridge.base import parallel
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.parallel import run_tasks
from tests.engines.support import alive, eventually


def test_the_tasks_of_a_local_worker_that_dies_are_run_again(tmp_path):
    def square(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number**2

    assert sorted(run_tasks(square, range(8), n_jobs=2)) == [n**2 for n in range(8)]
    assert (tmp_path / "died").exists()


def test_workers_that_always_die_end_in_a_message():
    with pytest.raises(fb.MissingRuntimeError, match="keep dying"):
        list(run_tasks(os._exit, [1, 1], n_jobs=2))


def test_a_tasks_own_error_reaches_the_caller():
    with pytest.raises(ValueError, match="'x'"):
        list(run_tasks(int, ["1", "x"], n_jobs=2))


KILLED_PARENT = """
import os, time
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.engines.runtimes.jvm import java_version

def work(_):
    java_version()
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(9999)

list(run_tasks(work, [0, 1], n_jobs=2))
"""


def test_busy_workers_and_their_jvms_end_with_a_parent_that_is_killed():
    psutil = pytest.importorskip("psutil")
    with subprocess.Popen([sys.executable, "-c", KILLED_PARENT], stdout=subprocess.PIPE) as parent:
        workers = [psutil.Process(int(parent.stdout.readline())) for _ in range(2)]
        parent.kill()
    ended = eventually(lambda: not any(map(alive, workers)), 20)
    for worker in filter(alive, workers):
        worker.kill()
    assert ended


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason="needs the dask extra")


def local_cluster(distributed, workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


def test_a_dask_worker_killed_mid_run_changes_nothing(distributed, model, tmp_path):
    path, options = tmp_path / "run.jsonl", {"resamples": 40, "stop_after": "regression"}

    def finished():
        return len(path.read_bytes().splitlines()) - 1 if path.exists() else 0

    with local_cluster(distributed, 2) as cluster, ThreadPoolExecutor(1) as background:
        victim = cluster.workers[0].pid
        address = cluster.scheduler_address
        running = background.submit(
            fb.bootstrap, model.data, scheduler=address, checkpoint=path, time_limit=300, **options
        )
        while finished() < 4 and not running.done():
            time.sleep(0.01)
        os.kill(victim, signal.SIGKILL)
        assert finished() < 40
        found = running.result()
    assert found == fb.bootstrap(model.data, **options)


def test_tasks_run_on_a_lone_worker_until_its_scheduler_goes_away(distributed, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 2)
    with local_cluster(distributed, 1) as cluster:
        address = cluster.scheduler_address
        outcomes = run_tasks(lambda _: os.getpid(), range(9999), scheduler=address)
        assert next(outcomes) == cluster.workers[0].pid
    with pytest.raises(fb.MissingRuntimeError, match="Lost the Dask scheduler"):
        list(outcomes)


def test_the_deadline_does_not_wait_for_a_long_task():
    with pytest.raises(TimeUp):
        list(run_tasks(time.sleep, [9999, 9999], n_jobs=2, deadline=Deadline(0.3)))


def test_a_scheduler_without_workers(distributed, monkeypatch):
    monkeypatch.setattr(parallel, "WAIT_FOR_WORKERS_SECONDS", 0.2)
    with local_cluster(distributed, 0) as cluster, pytest.raises(fb.InputError, match="no workers"):
        list(run_tasks(abs, [1], scheduler=cluster.scheduler_address))


def test_an_address_where_no_scheduler_listens(distributed, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved, pytest.raises(fb.InputError, match="Cannot reach"):
        reserved.bind(("127.0.0.1", 0))
        list(run_tasks(abs, [1], scheduler=f"tcp://127.0.0.1:{reserved.getsockname()[1]}"))
