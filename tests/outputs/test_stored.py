"""What version 0.1.0 stored still opens. It wrote these files: never edit or write them again."""

import json
import pickle
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.cli import main
from fritl_bridge.export import registry
from tests.outputs.samples import quietly

STORED = Path(__file__).with_name("stored-0.1.0")
CHECKPOINT, BOOTSTRAP = STORED / "checkpoint.jsonl", STORED / "bootstrap.json"


@pytest.fixture(scope="module")
def old():
    return pickle.loads((STORED / "objects.pickle").read_bytes())


def test_pickles_open_in_a_process_that_has_imported_nothing(run):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['score'])"
    printed = run(sys.executable, "-c", script, STORED / "objects.pickle")
    assert printed.startswith("Score(directed=Accuracy(precision=1.0, recall=0.33")


def test_a_pickled_result_is_the_one_in_its_json(old):
    result = fb.load(STORED.with_name("format-1.json"))
    assert old["result"] == result == pickle.loads(pickle.dumps(old["result"]))
    assert old["graph"] == result.stages["fci"]
    assert old["result"].model is None
    for format in ("text", "json", "csv", "dot", "tetrad", "svg"):
        assert quietly(registry.render, old["result"], format) == quietly(
            registry.render, result, format
        )


def test_the_other_pickles_are_of_todays_classes_and_work(old):
    assert old["knowledge"] == fb.Knowledge([["alone"], ["X*"]], [("X1", "X2")])
    assert old["score"].directed == fb.score(old["result"].stages["regression"], old["result"])[0]
    data, truth = fb.simulate(variables=3, rows=5, indegree=1, seed=1)
    np.testing.assert_allclose(old["simulation"].data, data)
    assert old["simulation"].truth.directed_edges() == truth.directed_edges()
    assert isinstance(old["comparison"], fb.Comparison)
    assert "tetrad separates X1 and X4 given {X5}" in str(old["comparison"])
    assert len(old["comparison"].to_dict()["pairs"][0]["differences"]) == 2
    assert old["test"].statistic == pytest.approx(24.66, abs=0.01)
    assert isinstance(old["error"], fb.InputError)


def test_a_pickled_estimator_keeps_its_fit_and_has_todays_parameters(old):
    estimator = old["estimator"]
    fresh = fb.FRITL(stop_after="regression", knowledge=old["knowledge"], alpha=0.01)
    assert estimator.get_params() == fresh.get_params()
    assert repr(estimator) == repr(fresh)
    assert estimator.adjacency_matrix_[3, 1] == pytest.approx(-0.85549474)
    assert ("X2", "X4") in estimator.result_.directed_edges()


def test_a_bootstrap_opens_whole_from_json_and_from_a_pickle(old):
    found, saved = fb.Bootstrap.load(BOOTSTRAP), json.loads(BOOTSTRAP.read_text())
    assert found == old["bootstrap"]
    edges = [{**edge, "lag": 0, "curved": 0} for edge in saved["edges"]]
    assert found.to_dict() == {**saved, "format": 2, "edges": edges}
    assert "Consensus at 50%\n  X1 <-> X4\n  X2 o-> X1" in str(old["bootstrap"])


def test_a_checkpoint_gives_the_bootstrap_that_its_run_gave(tmp_path):
    with pytest.warns(fb.FritlWarning, match="do not list the variables"):
        found = fb.Bootstrap.load(CHECKPOINT)
    whole = fb.Bootstrap.load(BOOTSTRAP)
    assert replace(found, data=whole.data, warnings=()) == whole
    assert main(["export", str(CHECKPOINT), "-o", str(tmp_path / "consensus.tetrad")]) == 0
    assert len(fb.load(tmp_path / "consensus.tetrad").edges) == 4
    with pytest.raises(fb.InputError, match=r"checkpoint\. Read it with Bootstrap\.load"):
        fb.load(CHECKPOINT)


def test_knowledge_may_name_a_variable_that_a_checkpoint_never_linked(tmp_path):
    lines = CHECKPOINT.read_text().splitlines(keepends=True)
    path = tmp_path / "run.jsonl"
    path.write_text("".join([lines[0], *(line for line in lines if "alone" not in line)]))
    assert "alone" not in quietly(fb.Bootstrap.load, path).consensus().variables


def test_a_checkpoint_is_never_continued_and_says_how_to_export_it(tmp_path):
    path = Path(shutil.copy(CHECKPOINT, tmp_path))
    with pytest.raises(fb.InputError, match=r"by version 0\.1\.0.*`fritl export .*checkpoint"):
        fb.bootstrap(fb.simulate().data, 5, checkpoint=path)
    assert path.read_bytes() == CHECKPOINT.read_bytes()
