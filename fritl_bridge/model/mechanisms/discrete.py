"""What the kinds share whose variable takes one of a few levels.

Such a kind gives the likelihood of some regressors and the probability of each level. Choosing the
terms, sampling and means follow from those two.
"""

import math
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.base import Mechanism, Regression
from fritl_bridge.model.offer import Offer, fill_regressors
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.terms import Term
from fritl_bridge.stats.compiled import allocating
from fritl_bridge.stats.lanes import padded_length


class Estimate(NamedTuple):
    log_likelihood: float
    #: Each predictor's coefficients, and then the kind's other parameters.
    parameters: Floats
    covariance: Floats
    #: Predictors by rows: the log-likelihood's slope in each.
    slopes: Floats
    #: Each row's probability of a lower level, and of its own.
    interval: Callable[[], tuple[Floats, Floats]]


class Selection(NamedTuple):
    """The terms that are worth their penalties, from an estimate that may have had more."""

    evidence: float
    estimate: Estimate
    #: Those of the estimate: a constant, the column's baseline, and one for each of ``places``.
    regressors: Floats
    #: In the `Offer`: of the estimate's terms, and of the worthwhile ones.
    offer: Offer
    places: Ints
    kept: Ints


@dataclass(frozen=True, eq=False)
class Discrete(Mechanism):
    #: The variable's value at each level.
    values: Floats

    @staticmethod
    @abstractmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        """Of the column's `Levels`, given regressors by rows of which the first is constant."""

    @staticmethod
    def predictor_count(column: Column) -> int:
        return 1

    @abstractmethod
    def shares(self, causes: Causes, shared: Floats) -> Floats:
        """Levels by rows: the probability of each."""

    @classmethod
    def regress(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> Regression:
        return cls.regression(design, effect, causes, cls.select(design, penalties, effect, causes))

    @classmethod
    def select(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> Selection:
        column, bank = design.column(effect), design.bank(causes)
        indicators = sum([len(design.indicator_rows[a]) for a in causes])
        offer = Offer.kept(threading.get_ident(), len(causes), indicators)
        count, unit = cls.predictor_count(column), math.log(len(column.values)) / 2
        offer.fill(design, penalties.terms + (count - 1) * unit, causes)

        def selection(places: Ints) -> Selection:
            first = 1 + len(column.baseline)
            regressors = np.empty((first + len(places), len(column.values)))
            regressors[0], regressors[1:first] = 1, column.baseline
            fill_regressors(bank, offer.factors, places, regressors[first:])
            found = cls.estimate(column, regressors)
            return Selection(found.log_likelihood, found, regressors, offer, places, places)

        best = selection(np.arange(offer.fixed))
        # The edges pay for as many predictors as the column has dimensions.
        charged = (count - column.width) * offer.fixed * unit
        charged += len(best.estimate.parameters) - count * offer.fixed
        if len(extras := offer.promising(bank, best.estimate.slopes)):
            wider = selection(np.concatenate([best.places, extras]))
            _, values, covariance, *_ = wider.estimate
            is_kept = np.ones(len(wider.places), dtype=bool)
            net = wider.evidence - _prune(
                values, covariance, count, len(wider.regressors), offer, wider.places, is_kept
            )
            if is_kept[offer.fixed :].any() and net > best.evidence:
                best = wider._replace(evidence=net, kept=wider.places[is_kept])
        return best._replace(evidence=best.evidence - charged)

    @classmethod
    def regression(
        cls, design: Design, effect: int, causes: list[int], selection: Selection
    ) -> Regression:
        column, estimate = design.column(effect), selection.estimate
        slopes = np.zeros((1 + len(estimate.slopes), padded_length(len(column.values))), np.float32)
        slopes[1:, : len(column.values)] = estimate.slopes
        offer, kept, size = selection.offer, selection.kept, len(selection.regressors)
        lines = range(size - len(selection.places), size)[offer.fixed - len(causes) : offer.fixed]
        return Regression(
            cls,
            selection.evidence,
            slopes,
            lambda: least_squares_start(design, effect, offer.terms(design, causes, kept)),
            partial(_strengths, estimate, lines, size),
            partial(_quantiles, column, estimate),
        )

    @classmethod
    def fitted(
        cls, design: Design, effect: int, equation: Equation
    ) -> tuple[tuple[Predictor, ...], Floats]:
        """The predictors with this equation's terms, and the kind's other parameters."""
        terms, design = [*equation.mean_terms], design.of_effect(effect)
        found, size = cls.estimate(design.column(effect), design.matrix(terms)), len(terms) + 1
        covariance, predictors = found.covariance, []
        for at in range(0, size * len(found.slopes), size):
            location, *values = found.parameters[at : at + size].tolist()
            own = replace(equation, location=location).with_terms(
                dict(zip(terms, values, strict=True))
            )
            predictors.append(Predictor.of(design, own, covariance[at : at + size, at : at + size]))
        return tuple(predictors), found.parameters[size * len(predictors) :]

    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        below = np.cumsum(self.shares(causes, shared), axis=0)[:-1]
        return self.values[(below < uniforms).sum(axis=0)]

    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        return self.values @ self.shares(causes, shared)

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        levels = np.abs(np.subtract.outer(self.values, values)).argmin(axis=0)
        return np.log(self.shares(causes, shared)[levels, np.arange(len(values))] + 1e-9)


@allocating
def _prune(
    values: Floats,
    covariance: Floats,
    predictors: int,
    size: int,
    offer: Offer,
    places: Ints,
    is_kept: Bools,
) -> float:
    """Drop the terms that Wald tests can spare. Returns their loss, and the others' penalties.

    Each predictor has ``size`` coefficients, of which the last are those of ``places``.
    """
    extras, total = len(places) - offer.fixed, 0.0
    count = extras * predictors
    # The extras' covariance, term by term, and their values in a last row.
    matrix = np.empty((count + 1, count))
    for j in range(count):
        at = size - extras + j // predictors + j % predictors * size
        matrix[count, j] = values[at]
        for i in range(count):
            matrix[i, j] = covariance[size - extras + i // predictors + i % predictors * size, at]
    # The most refined go first, since a term can go only after those that presuppose it.
    for term in range(len(places) - 1, offer.fixed - 1, -1):
        cost, first, loss = offer.costs[places[term]], (term - offer.fixed) * predictors, 0.0
        for other in range(term + 1, len(places)):
            if is_kept[other] and offer.needs[places[other], places[term]]:
                loss = np.inf
        # One coefficient after another is fixed at zero. Only earlier terms are still to be tested.
        end, trial = first + predictors, matrix.copy()
        for k in range(end - 1, first - 1, -1):
            rate = 1 / max(trial[k, k], 1e-300)
            loss += trial[count, k] ** 2 * rate / 2
            for i in range(count + 1):
                for j in range(k if i < k or i == count else 0):
                    trial[i, j] -= trial[i, k] * rate * trial[k, j]
        if loss < cost:
            matrix, is_kept[term] = trial, False
        total += min(loss, cost)
    return total


def _strengths(estimate: Estimate, lines: range, size: int) -> Floats:
    statistics = estimate.parameters**2 / estimate.covariance.diagonal()
    by_predictor = statistics[: size * len(estimate.slopes)].reshape(-1, size)
    return np.asarray(by_predictor[:, lines.start : lines.stop].max(axis=0) / 2)


def _quantiles(column: Column, estimate: Estimate) -> Floats:
    """Drawn within each row's interval (Dunn and Smyth 1996)."""
    assert column.levels is not None
    below, share = estimate.interval()
    return below + column.levels.draws * share


def level_values(design: Design, variable: int) -> Floats:
    """For each level, the value in it that is nearest to its mean."""
    design = design.of_effect(variable)
    values, codes = design.column(variable).own, design.ordered(variable).codes
    members = (values[codes == code] for code in range(codes.max() + 1))
    return np.array([own[np.abs(own - own.mean()).argmin()] for own in members])


def least_squares_start(design: Design, effect: int, terms: Iterable[Term]) -> Equation:
    """Least squares on the normal scores, enlarged by what their coarseness hides."""
    levels, terms = design.ordered(effect), list(terms)
    regressors, rows = design.matrix(terms)[1:], len(levels.scores)
    gram = regressors @ regressors.T / rows + 1e-9 * np.eye(len(terms))
    slopes = np.linalg.solve(gram, regressors @ levels.scores / rows) / levels.scores.var()
    explained = slopes @ gram @ slopes
    slopes *= min(1, (0.9 / (explained + 1e-12)) ** 0.5)
    blank = Equation({}, 0.0, max(1 - explained, 0.1) ** 0.5, cuts=(0.0,) * len(levels.shifts))
    return blank.with_terms(dict(zip(terms, slopes.tolist(), strict=True)))
