import inspect
import pickle
import sys

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import check_is_fitted

import fritl_bridge as fb
from fritl_bridge.estimator import adjacency_matrix, confounded_matrix
from tests.outputs.samples import every_kind, result_of


@pytest.fixture
def chain():
    """X3 --> X1 --> X2, with effects 2 and -0.5."""
    data = np.random.default_rng(0).uniform(-1, 1, (2000, 3))
    data[:, 0] += 2 * data[:, 2]
    data[:, 1] -= 0.5 * data[:, 0]
    return data


def test_it_has_the_parameters_and_defaults_of_fritl():
    parameters = inspect.signature(fb.fritl).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}
    assert fb.FRITL().get_params() == defaults


@pytest.mark.filterwarnings("error::fritl_bridge.FritlWarning")
def test_rows_are_effects_and_columns_are_causes_as_in_lingam(chain):
    model = fb.FRITL(stop_after="regression", alpha=0.01).fit(chain)
    np.testing.assert_allclose(model.adjacency_matrix_, [[0, 0, 2], [-0.5, 0, 0], [0, 0, 0]], 0.1)
    assert not model.confounded_.any()
    assert (model.n_features_in_, list(model.feature_names_in_)) == (3, ["X1", "X2", "X3"])
    assert pickle.loads(pickle.dumps(model)).result_ == model.result_


def test_what_is_not_determined_is_nan_and_confounding_is_apart():
    result = result_of(every_kind())
    with pytest.warns(fb.FritlWarning, match=r"B --> C, D --> C, D o-> E, G o-o H\."):
        matrix = adjacency_matrix(result)

    def pairs(mask):
        return {result.variables[j] + result.variables[i] for i, j in np.argwhere(mask)}

    assert pairs(np.isnan(matrix)) == {"BC", "DC", "DE", "GH", "HG"}
    assert pairs(abs(matrix) > 0) == {"AB"}
    assert pairs(np.tril(confounded_matrix(result))) == {"BC", "EF", "IJ", "IK", "JK"}


def test_a_run_that_finished_no_stage_knows_no_effect():
    matrix = adjacency_matrix(fb.Result(("A", "B"), partial=True))
    np.testing.assert_equal(matrix, [[0, np.nan], [np.nan, 0]])


def test_clone_and_pipelines(chain):
    model = fb.FRITL(stop_after="regression", knowledge={"tiers": [["x2"], ["x0"]]})
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), clone(model))
    with pytest.raises(NotFittedError):
        check_is_fitted(pipeline)
    check_is_fitted(pipeline.set_params(fritl__alpha=0.01).fit(chain))
    assert pipeline[-1].result_.settings["alpha"] == 0.01
    assert pipeline[-1].result_.directed_edges() == {("x2", "x0"), ("x0", "x1")}
    assert not hasattr(clone(pipeline)[-1], "result_")
    assert "FRITL" in pipeline._repr_html_()


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_own_checks():
    declared = {"check_dtype_object": "a cell that is no number or label raises InputError"}
    model = fb.FRITL(stop_after="fci")
    outcomes = check_estimator(model, expected_failed_checks=declared)
    assert {o["check_name"] for o in outcomes if o["status"] == "xfail"} == set(declared)


@pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")
def test_table_options_go_to_the_constructor_or_to_fit(chain):
    model = fb.FRITL(stop_after="fci", columns=["X1", "X2"], kinds={"X1": "floored"})
    assert clone(model).fit(chain).result_.data["kinds"] == {"X1": "floored", "X2": "continuous"}
    assert list(model.fit(chain, columns=["X3", "X1"]).feature_names_in_) == ["X3", "X1"]


def test_parameters_are_shown_and_checked():
    assert repr(fb.FRITL(alpha=0.01).set_params(seed=3)) == "FRITL(alpha=0.01, seed=3)"
    with pytest.raises(fb.InputError, match="no parameter 'random_state'"):
        fb.FRITL().set_params(random_state=0)


def test_scikit_learn_is_not_imported(run):
    script = "import sys, fritl_bridge as fb; fb.FRITL(); print('sklearn' in sys.modules)"
    assert run(sys.executable, "-c", script).strip() == "False"
