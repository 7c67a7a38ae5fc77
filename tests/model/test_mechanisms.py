"""Each mechanism's gradient, the recovery of its parameters, and its samples."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, softmax

import fritl_bridge as fb
from fritl_bridge.model.basis import Basis
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.predictor import Causes
from fritl_bridge.model.terms import FITTED_MEAN, Term
from fritl_bridge.stats.evidence import log_evidence
from tests.model.support import gradient_and_slopes, score_of, uniform

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")

A, B, NOISE = uniform(3, rows=2000)
CURVE, PRODUCT = Term(((0, 1),)), Term(((0, 0), (1, 0)))


def fitted(effect, **kinds):
    return score_of(A, B, effect, **kinds).fit(2, (0, 1)).equation()


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("confounded", [False, True])
def test_the_gradient_is_the_objectives_slope(ordered, confounded):
    effect = A[:400] + B[:400] + 2 * NOISE[:400]
    effect = np.digitize(effect, [-2, -1, 0.5, 2]) if ordered else effect
    design = score_of(A[:400], B[:400], effect, ordinal=[2] * ordered).design
    dispersions = {Term(((1, 0),), True): 0.2, Term(((FITTED_MEAN, 0),), True): -0.15}
    terms = {Term.straight(0): 0.3, Term.straight(1): 0.2, CURVE: 0.1, PRODUCT: -0.1, **dispersions}
    equation = Equation({}, 0.1, 0.9, cuts=(0.05, -0.05) * ordered).with_terms(terms)
    model = Model({1: Equation({}), 2: equation}, (Factor({1: 0.3, 2: 0.4}),) * confounded)
    gradient, slopes = gradient_and_slopes(design, model, 2e-3)
    assert gradient == pytest.approx(slopes, abs=0.7, rel=0.02)


MEANS = [
    (A + B + NOISE, None),
    (A + 0.5 * A**2 + B + NOISE, CURVE),
    (A + B + 0.7 * A * B + NOISE, PRODUCT),
]


@pytest.mark.parametrize(
    ("effect", "term", "ordered"),
    [
        *((*case, ordered) for case in MEANS for ordered in (False, True)),
        (A + B + NOISE * np.exp(0.5 * A), Term(((0, 0),), True), False),
    ],
)
def test_it_gets_the_simplest_equation_that_fits(effect, term, ordered):
    if ordered:
        effect = np.digitize(effect, np.quantile(effect, [0.1, 0.3, 0.5, 0.7, 0.9]))
    terms = fitted(effect, ordinal=[2] * ordered).terms
    assert {found for found in terms if found.is_extension} == ({term} if term else set())


def test_the_slopes_are_recovered_despite_wild_noise():
    effect = 2 * A - B + np.random.default_rng(1).standard_t(1.5, len(A))
    slopes = np.array([*fitted(effect).parents.values()]) * effect.std()
    assert slopes == pytest.approx([2, -1], abs=0.12)


def test_a_basis_is_orthonormal_and_straight_past_its_knots():
    column = np.random.default_rng(0).exponential(size=2000)
    basis = Basis.of(column := (column - column.mean()) / column.std())
    values = basis(column)
    assert values @ values.T / 2000 == pytest.approx(np.eye(7), abs=1e-3)
    assert values[0] == pytest.approx(column)
    around = basis(basis.knots[-1] + np.array([-1e-4, 0, 1, 2]))
    assert np.diff(around)[:, 1] == pytest.approx(np.diff(around)[:, 2])
    assert np.diff(around)[:, 0] / 1e-4 == pytest.approx(np.diff(around)[:, 1], abs=1e-3)


def test_evidence_is_near_the_true_log_likelihood_and_ignores_chance_clusters():
    rng = np.random.default_rng(0)
    assert log_evidence(NOISE[None]) / 2000 == pytest.approx(-np.log(12) / 2, abs=0.03)
    assert log_evidence(rng.exponential(size=(1, 2000))) / 2000 == pytest.approx(-1, abs=0.06)
    few = rng.normal(size=(200, 30))
    gains = log_evidence(few) + 15 * np.log(2 * np.pi * np.e * few.var(axis=1))
    assert np.mean(gains) < 0.5


def table(effect):
    return pd.DataFrame({"a": A, "b": B, "y": effect})


def draws(result, a, b):
    """Of y, with its causes fixed."""
    model, rng = result.model, np.random.default_rng(0)
    at = {name: model.variables.index(name) for name in "aby"}
    values = np.zeros((20_000, 3))
    model.complete(values, rng.random((model.sources, 20_000)), {at["a"]: a, at["b"]: b})
    return values[:, at["y"]]


def test_samples_follow_the_curve_the_product_and_the_dispersion():
    result = fb.fritl(table(50 - 10 * (A**2 + A * B + NOISE * np.exp(0.4 * B) / 2)))
    for a, b in ((1.2, 1.0), (0, -1.0), (-1.0, 0.5)):
        drawn = draws(result, a, b)
        assert drawn.mean() == pytest.approx(50 - 10 * (a * a + a * b), abs=1)
        assert drawn.std() == pytest.approx(5 * np.exp(0.4 * b), rel=0.12)


def test_samples_come_back_on_the_columns_own_scale():
    result = fb.fritl(table(np.exp(0.6 * (A + B + NOISE))))
    assert [axis.name for axis in result.model.axes if axis.is_rescaled] == ["y"]
    assert np.median(draws(result, 1, 0.5)) == pytest.approx(np.exp(0.9), rel=0.06)
    # The mean of y rises by 0.6 of itself per unit of a.
    mean = np.exp(0.6 * (A + B + NOISE)).mean()
    assert [edge.effect for edge in result.edges] == pytest.approx([0.6 * mean] * 2, rel=0.08)
    assert {edge.form for edge in result.edges} == {"curved"}


def test_a_curve_that_a_cause_has_too_few_values_for_adds_nothing():
    model = fb.fritl(pd.DataFrame({"a": np.sign(A), "y": np.sign(A) + NOISE})).model
    beyond = Term(((model.variables.index("a"), 3),))
    assert not Causes(model.axes, np.ones((5, 2))).regressors([beyond])[1].any()


def test_ordered_samples_have_the_right_shares():
    hidden = A + B + np.random.default_rng(1).normal(size=len(A))
    drawn = draws(fb.fritl(table(10 * np.digitize(hidden, [-1, 0, 2]))), 1, -0.5)
    shares = [np.mean(drawn == value) for value in (0, 10, 20, 30)]
    assert shares == pytest.approx(np.diff(ndtr([-9, -1.5, -0.5, 1.5, 9])), abs=0.04)


def test_each_level_of_a_category_has_its_own_causes():
    means = np.array([np.zeros(len(A)), 1.5 * A, 1.5 * B])
    codes = (means + np.random.default_rng(1).gumbel(size=means.shape)).argmax(axis=0)
    result = fb.fritl(table(np.array(["p", "q", "r"])[codes]))
    assert result.directed_edges() == {("a", "y"), ("b", "y")}
    assert {edge.effect for edge in result.edges} == {None}
    shares = np.bincount(draws(result, 1, -1).astype(int)) / 20_000
    assert shares == pytest.approx(softmax([0, 1.5, -1.5]), abs=0.04)


def test_a_saved_model_predicts_as_it_did_and_a_damaged_one_is_refused():
    result = fb.fritl(table(np.maximum(A**2 + B + NOISE, 0)))
    content = json.loads(json.dumps(result.to_dict()))
    assert draws(fb.Result.from_dict(content), 1, 1) == pytest.approx(draws(result, 1, 1))
    y = result.model.variables.index("y")
    causes = Causes(result.model.axes, np.zeros((1, 3)))
    assert result.model.mechanisms[y].expected(result.model.axes[y], causes, np.zeros(1)) > 0
    content["model"]["mechanisms"][y]["predictors"][0]["coefficients"].pop()
    with pytest.raises(fb.InputError, match="model is damaged"):
        fb.Result.from_dict(content)


def kind_of_y(result):
    return type(result.model.mechanisms[result.model.variables.index("y")]).__name__


def test_a_count_grows_by_a_factor_and_its_samples_are_whole():
    counts = np.random.default_rng(0).negative_binomial(
        4, 4 / (4 + np.exp(0.8 + 0.5 * A - 0.3 * B))
    )
    result = fb.Result.from_dict(fb.fritl(table(counts)).to_dict())
    assert (kind_of_y(result), result.directed_edges()) == ("Count", {("a", "y"), ("b", "y")})
    drawn, mean = draws(result, 1, 0), np.exp(1.3)
    assert [drawn.mean(), drawn.var()] == pytest.approx([mean, mean + mean**2 / 4], rel=0.12)
    assert not (drawn % 1).any()
    assert result.edges[0].effect == pytest.approx(0.5 * counts.mean(), rel=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_cause_decides_whether_there_is_any_amount_and_another_how_much(sign):
    is_any = np.random.default_rng(1).random(len(A)) < ndtr(A - 0.5)
    result = fb.fritl(table(sign * is_any * np.exp(0.6 * B + 0.3 * NOISE)))
    result = fb.Result.from_dict(result.to_dict())
    assert (kind_of_y(result), result.directed_edges()) == ("Hurdle", {("a", "y"), ("b", "y")})
    for a, b in ((1, 1), (1, -1), (-0.5, 1)):
        drawn = sign * draws(result, a, b)
        assert np.mean(drawn > 0) == pytest.approx(ndtr(a - 0.5), abs=0.06)
        assert np.median(drawn[drawn > 0]) == pytest.approx(np.exp(0.6 * b), rel=0.12)


def test_each_of_forty_levels_has_an_effect_of_its_own():
    means, site = (
        np.random.default_rng(0).normal(size=40),
        np.random.default_rng(1).integers(40, size=len(A)),
    )
    result = fb.fritl(
        pd.DataFrame({"site": [f"s{n}" for n in site], "y": means[site] + NOISE / 2}),
        kinds={"site": "categorical"},
    )
    drawn = result.sample(40_000).groupby("site", observed=True)["y"].mean()
    assert drawn[[f"s{n}" for n in range(40)]].to_numpy() == pytest.approx(means, abs=0.25)
