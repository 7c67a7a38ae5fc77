"""What version 0.2.0 stored still opens. It wrote these files: never edit or write them again.

The result has continuous, ordered and categorical mechanisms, a latent and an alternative.
answers.json holds the effects and samples that version 0.2.0 gave for it.
"""

import json
import pickle
import shutil
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.export import registry

STORED = Path(__file__).with_name("stored-0.2.0")
ANSWERS = json.loads((STORED / "answers.json").read_text())


@pytest.fixture(scope="module")
def old():
    return pickle.loads((STORED / "objects.pickle").read_bytes())


@pytest.fixture(params=["json", "pickle"])
def result(request):
    if request.param == "json":
        return fb.load(STORED / "result.json")
    return request.getfixturevalue("old")["result"]


def without_format(content):
    stages = {name: without_format(stage) for name, stage in content.get("stages", {}).items()}
    return {**content, "format": None, "stages": stages}


def test_nothing_of_a_result_is_lost(result):
    saved, again = json.loads((STORED / "result.json").read_text()), result.to_dict()
    assert len(again.pop("graphs")["weights"]) == 1
    assert without_format(again) == without_format(saved)


def test_a_result_is_a_set_of_one_graph(result):
    arrows, shared = result.edge_probabilities(), result.confounding_probabilities()
    assert set(arrows.stack()[lambda share: share == 1].index) == result.directed_edges()
    assert (arrows.to_numpy().sum(), shared.to_numpy().sum()) == (4, 2)
    assert shared.loc["crop", "weeds"] == 1


def test_effects_and_samples_are_those_that_it_gave(result):
    for case in ANSWERS["effects"]:
        found = asdict(result.effect(**case["question"]))
        for key, value in case["answer"].items():
            assert json.loads(json.dumps(found[key])) == pytest.approx(value)
    for case in ANSWERS["samples"]:
        rows = result.sample(**case["question"])
        for name, values in case["answer"].items():
            assert rows[name].tolist() == pytest.approx(values)


def test_a_result_gets_a_report_that_claims_no_probabilities():
    page = registry.render(fb.load(STORED / "result.json"), "html").decode()
    assert "margin = " in page
    assert 'id="probabilities"' not in page


def test_a_report_opens():
    result = fb.load(STORED / "report.html")
    assert (result.versions["fritl_bridge"], result.edges[0].type) == ("0.2.0", "o-o")


def test_pickles_open_in_a_process_that_has_imported_nothing(run):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['result'])"
    assert "crop, weeds" in run(sys.executable, "-c", script, STORED / "objects.pickle")


def test_the_other_pickles_work(old):
    assert old["effect"].estimate == ANSWERS["effects"][0]["answer"]["estimate"]
    assert old["estimator"].get_params() == fb.FRITL(alpha=0.01).get_params()
    fitted = old["estimator"].result_.edge_probabilities().to_numpy()
    np.testing.assert_array_equal(fitted.T > 0, old["estimator"].adjacency_matrix_ != 0)


def test_a_bootstrap_opens_whole_from_json_a_pickle_and_a_checkpoint(old):
    found = fb.Bootstrap.load(STORED / "bootstrap.json")
    assert found.to_dict() == json.loads((STORED / "bootstrap.json").read_text())
    assert found == old["bootstrap"] == fb.Bootstrap.load(STORED / "checkpoint.jsonl")


def test_a_checkpoint_is_not_continued_by_another_method(tmp_path):
    path = Path(shutil.copy(STORED / "checkpoint.jsonl", tmp_path))
    with pytest.raises(fb.InputError, match=r"by version 0\.2\.0"):
        fb.bootstrap(fb.simulate().data, 5, checkpoint=path)
    assert path.read_bytes() == (STORED / "checkpoint.jsonl").read_bytes()
