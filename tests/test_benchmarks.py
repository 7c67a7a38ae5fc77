"""The benchmarks' own machinery."""

from importlib import import_module

import numpy as np
import pytest

import fritl_bridge as fb
from benchmarks import accuracy, methods, plan
from benchmarks.report import write_report
from tests.method.structures import outline, sample

CELL = plan.SMALL[0]


@pytest.mark.parametrize("name", ["speed", "real_data", "calibration", "engine_agreement"])
def test_each_command_loads(name):
    assert import_module(f"benchmarks.{name}").__doc__


def test_an_interrupted_run_resumes_and_reports(tmp_path):
    path = tmp_path / "accuracy.jsonl"
    tasks = [
        plan.Task(name, CELL, n) for n in range(2) for name in ("paper", "global-ica", "ablation")
    ]
    accuracy.run(tasks[:2], path, n_jobs=1)
    path.write_text(path.read_text()[:-20])
    accuracy.run(tasks, path, n_jobs=1)
    records = accuracy.read_records(path)
    assert set(records) == set(tasks)
    assert path.read_text().count('"task"') == len(tasks) + 1
    mean = np.mean([records[task]["FRITL"]["directed_f1"] for task in tasks[::3]])
    assert f"| FRITL | {mean:.2f} (" in write_report(records, tmp_path).read_text()


def test_it_runs_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    tasks = [plan.Task("global-ica", CELL, repeat) for repeat in range(2)]
    options = {"host": "127.0.0.1", "n_workers": 1, "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:
        accuracy.run(tasks, tmp_path / "there", n_jobs=1, scheduler=cluster.scheduler_address)
    accuracy.run(tasks, tmp_path / "here", n_jobs=1)
    there, here = (sorted((tmp_path / name).read_text().split("\n")) for name in ("there", "here"))
    assert there == here


@pytest.mark.parametrize(
    ("model", "expected"),
    [((2, {(2, 1): 0.8}), "X2 --> X1"), ((2, {}, [{1: 1, 2: 1}]), "X1 <-> X2")],
)
def test_the_pairwise_test_tells_an_edge_from_a_confounder(model, expected):
    data, _ = sample(*model, rows=5000)
    assert outline(methods.pairwise(fb.fritl(data, stop_after="fci"), data, 0.05))[0] == {expected}
