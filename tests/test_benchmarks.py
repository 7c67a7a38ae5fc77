"""The benchmarks' own machinery."""

from importlib import import_module

import numpy as np
import pytest

import fritl_bridge as fb
from benchmarks import (
    accuracy,
    families,
    methods,
    plan,
    records,
    scoring,
    simulators,
    speed,
    studies,
    suite,
)
from benchmarks.known_graphs import graph_of
from benchmarks.reliability import reliability
from benchmarks.report import write_report
from benchmarks.suite_report import report
from fritl_bridge.graph.named import NamedGraph
from tests.method.structures import outline, sample

CELL = plan.SMALL[0]


@pytest.mark.parametrize("name", ["real_data", "calibration", "engine_agreement"])
def test_each_command_loads(name):
    assert import_module(f"benchmarks.{name}").__doc__


def test_an_interrupted_run_resumes_and_reports(tmp_path):
    path = tmp_path / "accuracy.jsonl"
    tasks = [
        plan.Task(name, CELL, n) for n in range(2) for name in ("paper", "global-ica", "refined")
    ]
    accuracy.run(tasks[:2], path, n_jobs=1)
    path.write_text(path.read_text()[:-20])
    accuracy.run(tasks, path, n_jobs=1)
    found = accuracy.read_records(path)
    assert set(found) == set(tasks)
    assert path.read_text().count('"task"') == len(tasks) + 1
    mean = np.mean([found[task]["FRITL"]["directed_f1"] for task in tasks[::3]])
    assert f"| FRITL | {mean:.2f} (" in write_report(found, tmp_path).read_text()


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


def test_the_suite_resumes_and_reports_boss(tmp_path):
    tasks = [suite.Task("nothing broken", "BOSS-LiNGAM", number) for number in range(2)]
    suite.run(tasks[:1], tmp_path)
    suite.run(tasks, tmp_path)
    found = list(records.read(tmp_path / "suite-BOSS-LiNGAM.jsonl"))
    assert [record["number"] for record in found] == [0, 1]
    f1 = np.mean([record["scores"]["f1"] for record in found])
    assert f1 > 0.5
    assert f"| nothing broken | BOSS-LiNGAM | 2 | {f1:.2f} ± " in report(found)


def test_a_failed_run_is_listed_and_tried_again(tmp_path):
    task = suite.Task("bent", "BOSS", 0)
    failed = {**task._asdict(), "group": "faults", "error": "MemoryError"}
    records.append(tmp_path / "suite-BOSS.jsonl", failed)
    assert "| bent | BOSS | 0 | MemoryError |" in report([failed])
    suite.run([task], tmp_path)
    assert "scores" in suite.read_records(tmp_path)[task]


def test_scores_and_probabilities_are_judged_against_the_truth():
    names = tuple("abcd")
    truth = NamedGraph(
        names, graph_of(names, ["ab", "bc"]).edges, (fb.Latent("L", ("c", "d"), ""),)
    )
    edges = (
        fb.Edge("a", "b", "-->", "", confidence=0.95),
        fb.Edge("c", "b", "-->", "", confidence=0.9),
        fb.Edge("b", "c", "-->", "", confidence=0.5, lag=1),
        fb.Edge("c", "d", "o-o", "", confidence=0.5),
    )
    graph = NamedGraph(names, edges, (fb.Latent("L", ("b", "c", "d"), "", confidence=0.7),))
    found = scoring.scores(graph, truth)
    assert [found[key] for key in ("f1", "right", "reversed", "false_edges")] == [0.4, 1, 1, 1]
    claims = scoring.claims(fb.Result(names, edges, graph.latents), truth)
    record = {"method": "default", "group": "faults", "claims": [*claims, ("arrows", 0.6, False)]}
    text = reliability([record, {**record, "group": "order"}])
    assert "| Simulations | arrows |  |  | 0.00 at 0.60 (1) |  | 0.50 at 1.00 (2) |" in text
    assert "| Simulations | confounded pairs |  |  |  |  | 0.33 at 1.00 (3) |" in text
    assert "Real" not in text


def test_a_studys_arrows_are_judged_by_its_design():
    facts = {"tiers": [["arm"], ["age"], ["end", "cost"]], "randomized": ["arm"], "before": ["age"]}
    arrows = [("arm", "age"), ("age", "end"), ("cost", "arm"), ("end", "cost")]
    graph = graph_of(["arm", "age", "end", "cost"], arrows)
    assert [wrong for wrong, _ in studies.against_order(graph, facts)] == [True, False, True]
    data = sample(3, rows=200)[0].set_axis(["age", "end", "cost"], axis=1).assign(arm=[0, 1] * 100)
    study = studies.Study("", "", data.assign(end=data["end"] + data["arm"]), facts)
    assert [*studies.randomised_factors(graph, study)] == [(True, True, True)]
    assert [*studies.randomised_factors(graph_of(data, []), study)] == [(True, False, False)]


def test_another_seed_is_compared_on_the_same_set():
    common = {"family": "NetSim", "group": "", "number": 0}
    first = {**common, "method": "default", "arrows": [["a", "b", 0], ["b", "c", 0]]}
    second = {**common, "method": "default-reseeded", "arrows": [["a", "b", 0], ["c", "b", 0]]}
    other_set = {**first, "number": 1, "arrows": [["c", "b", 0]]}
    assert "| all | 2 | 2 | 1 | 0.50 |" in report([first, other_set, second])


def test_the_tables_with_and_without_gaps_are_the_same():
    gaps, whole = (families.case_of(n, 0).data for n in ("missing cells", "the same without gaps"))
    assert gaps.isna().to_numpy().mean() == pytest.approx(0.2, abs=0.02)
    assert whole.notna().all(axis=None)
    assert whole.where(gaps.notna()).equals(gaps)


def test_the_autoregression_follows_its_truth():
    case = simulators.autoregression(0)
    for target in set(case.data) - set().union(*case.truth.confounded_pairs()):
        edges = [edge for edge in case.truth.edges if edge.target == target]
        causes = np.column_stack([case.data[edge.source].shift(edge.lag) for edge in edges])
        slopes = np.linalg.lstsq(causes[1:], case.data[target][1:], rcond=None)[0]
        assert slopes == pytest.approx([edge.effect for edge in edges], abs=0.1)


def test_tables_are_ranked_by_their_ratio_and_not_by_their_time():
    times = {"slowest": [9.0, 9.0], "worst": [1.0, 0.1], "middle": [2.0, 1.0]}
    median, worst = speed._median_and_worst("", "peer", times, 3, 8)
    assert (median.note, median.seconds, median.target) == ("middle", 2, 3)
    assert (worst.note, worst.rival_seconds, worst.target) == ("worst", 0.1, 8)


def test_what_was_not_timed_gets_no_ratio():
    lines = [speed.Line("one", 2, "peer", 8, 3), speed.Line("two", 2, "peer", None, 3)]
    text = speed.report({"small": lines})
    assert "| one | 2 s | peer | 8 s | 0.25 | 3 |" in text
    assert "| two | 2 s | peer | not run |  | 3 |" in text
    assert "| `widest` | not run |" in text
