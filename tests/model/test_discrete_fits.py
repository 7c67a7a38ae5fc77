"""The compiled fits of discrete mechanisms, against plain likelihoods."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_softmax
from scipy.stats import nbinom

from fritl_bridge.model.mechanisms.categorical import Categorical
from fritl_bridge.model.mechanisms.count import Count
from fritl_bridge.model.mechanisms.discrete import _prune
from fritl_bridge.model.mechanisms.hurdle import Hurdle
from fritl_bridge.model.mechanisms.ordered import Ordered
from fritl_bridge.model.offer import Offer
from fritl_bridge.model.terms import Term
from fritl_bridge.stats.ascent import RIDGE
from tests.model.support import score_of

ROWS = 1001
RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(2, ROWS))
NOISE = RNG.logistic(size=ROWS)
REGRESSORS = np.array([np.ones(ROWS), A, B])
GRADES = np.digitize(A + 0.5 * B + NOISE, [-1, 0, 2])
LABELS = np.argmax(np.array([0 * A, A, B - A]) + RNG.gumbel(size=(3, ROWS)), axis=0)


def ordered_chances(parameters, codes=GRADES):
    cuts, index = np.r_[-np.inf, 0, parameters[3:], np.inf], parameters[:3] @ REGRESSORS
    return abs(expit(cuts[codes + 1] - index) - expit(cuts[codes] - index))


def label_chances(parameters):
    logits = np.vstack([0 * A, parameters.reshape(2, 3) @ REGRESSORS])
    return np.exp(log_softmax(logits, axis=0)[LABELS, np.arange(ROWS)])


def hurdle_chances(parameters):
    # The larger pile is at the lowest level.
    passing = expit(parameters[:3] @ REGRESSORS)
    beyond = ordered_chances(parameters[3:], (GRADES - 1).clip(0))
    return np.where(GRADES > 0, passing * beyond, 1 - passing)


@pytest.mark.parametrize(
    ("mechanism", "kind", "values", "chances"),
    [
        (Ordered, "ordinal", GRADES, ordered_chances),
        (Categorical, "categorical", LABELS, label_chances),
        (Hurdle, "floored", GRADES, hurdle_chances),
    ],
)
def test_a_fit_reaches_the_maximum_with_its_covariance(mechanism, kind, values, chances):
    def loss(parameters):
        return RIDGE * parameters @ parameters / 2 - np.log(chances(parameters)).sum()

    column = score_of(values.astype(float), **{kind: [0]}).design.column(0)
    fast = mechanism.estimate(column, REGRESSORS)
    at, steps = fast.parameters, 1e-3 * np.eye(len(fast.parameters))
    assert fast.log_likelihood == pytest.approx(-loss(at), abs=0.01)
    assert loss(at) == pytest.approx(minimize(loss, at + 0.1).fun, abs=0.15)
    bends = [
        [loss(at + i + j) - loss(at + i - j) - loss(at - i + j) + loss(at - i - j) for i in steps]
        for j in steps
    ]
    assert np.linalg.inv(fast.covariance) == pytest.approx(np.array(bends) / 4e-6, abs=0.1)
    assert fast.interval()[1] == pytest.approx(chances(at), abs=1e-5)
    by_row = (np.log(chances(at + steps[0])) - np.log(chances(at - steps[0]))) / 2e-3
    assert fast.slopes[0] == pytest.approx(by_row, abs=1e-4)


def test_a_count_has_the_negative_binomial_likelihood():
    counts = nbinom.rvs(3, 3 / (3 + np.exp(0.3 * A + 1)), random_state=0).astype(float)
    counts = counts.clip(0, 9)

    def loss(parameters):
        chances = 1 / (1 + np.exp(parameters[:3] @ REGRESSORS - parameters[3]))
        found = nbinom.logpmf(counts, np.exp(parameters[3]), chances).sum()
        return RIDGE * parameters @ parameters / 2 - found

    found = Count.estimate(score_of(counts, count=[0]).design.column(0), REGRESSORS)
    assert found.log_likelihood == pytest.approx(-loss(found.parameters), abs=0.01)
    assert found.log_likelihood == pytest.approx(-minimize(loss, [1, 0, 0, 1]).fun, abs=0.1)


def test_a_cause_that_separates_the_levels_gets_a_finite_slope():
    column = score_of((A > 0).astype(float), binary=[0]).design.column(0)
    found = Ordered.estimate(column, REGRESSORS)
    assert 15 < found.parameters[1] < 100
    assert -30 < found.log_likelihood < 0


@pytest.mark.parametrize("kind", ["ordinal", "floored", "categorical"])
def test_a_discrete_equation_keeps_the_terms_that_it_needs_and_no_others(kind):
    values = np.digitize(A + A**2 + B + NOISE, [0.5, 2]).astype(float)
    score = score_of(A, B, values, **{kind: [2]})
    assert [*score.fit(2, (0, 1)).equation().terms][:1] == [Term(((0, 1),))]
    assert all(term.causes == [0] for term in score.fit(2, (0, 1)).equation().terms)


def test_a_bent_link_gains_only_where_the_noise_is_not_logistic():
    def gain(noise):
        score = score_of(A, B, np.digitize(A + noise, [-1, 0, 1]).astype(float), ordinal=[2])
        plain = Ordered.select(score.design, score.penalties, 2, [0, 1])
        return score.evidence(2, (0, 1)) - plain.evidence

    assert gain(NOISE) < 1
    assert gain(np.random.default_rng(1).exponential(size=ROWS) - 1) > 20


@pytest.mark.parametrize("predictors", [1, 2])
def test_pruning_loses_the_wald_statistic_of_the_terms_that_go(predictors):
    # A constant, two lines, then a bend of each, and a twist of the first, which needs its bend.
    offer, places, size = Offer.with_room(2, 0), np.arange(5), 6
    offer.costs[:] = 3
    root = np.random.default_rng(1).normal(size=(size * predictors, 100)) / 10
    covariance, values = root @ root.T, np.tile([9.0, 9, 9, 0.1, 0.5, 7], predictors)
    is_kept = np.ones(len(places), dtype=bool)
    loss = _prune(values, covariance, predictors, size, offer, places, is_kept)
    assert is_kept.tolist() == [True, True, True, False, True]
    gone = np.arange(4, len(values), size)
    wald = values[gone] @ np.linalg.solve(covariance[np.ix_(gone, gone)], values[gone])
    assert loss == pytest.approx(2 * 3 + wald / 2)
