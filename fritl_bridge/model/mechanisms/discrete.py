"""What the kinds share whose variable takes one of a few levels.

Such a kind gives the likelihood of some regressors and the probability of each level. Choosing the
terms, sampling and means follow from those two.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.base import Mechanism, Regression
from fritl_bridge.model.offer import promising_terms
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.terms import Term, grade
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
    terms: list[Term]
    estimate: Estimate
    estimated: list[Term]


@dataclass(frozen=True, eq=False)
class Discrete(Mechanism):
    #: The variable's value at each level.
    values: Floats

    @staticmethod
    @abstractmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        """Of the column's `Levels`, given regressors by rows of which the first is constant."""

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
        column, terms = design.column(effect), design.edge_terms(causes)
        plain = design.matrix(terms)
        plain = np.concatenate([plain, column.baseline]) if len(column.baseline) else plain
        best = cls.estimate(column, plain)
        count, unit = len(best.slopes), math.log(len(column.values)) / 2
        # The edges pay for as many predictors as the column has dimensions.
        charged = (
            (count - column.width) * len(terms) * unit + len(best.parameters) - count * len(terms)
        )
        costs = penalties.terms + (count - 1) * unit
        if extras := promising_terms(design, costs, causes, best.slopes):
            wider = cls.estimate(column, np.concatenate([plain, design.matrix(extras)[1:]]))
            kept, net = _worthwhile(wider, extras, len(plain), costs.tolist())
            if kept and net > best.log_likelihood:
                return Selection(net - charged, terms + kept, wider, terms + extras)
        return Selection(best.log_likelihood - charged, terms, best, terms)

    @classmethod
    def regression(
        cls, design: Design, effect: int, causes: list[int], selection: Selection
    ) -> Regression:
        column, estimate = design.column(effect), selection.estimate
        slopes = np.zeros((1 + len(estimate.slopes), padded_length(len(column.values))), np.float32)
        slopes[1:, : len(column.values)] = estimate.slopes
        size = 1 + len(selection.estimated) + len(column.baseline)
        return Regression(
            cls,
            selection.evidence,
            slopes,
            partial(least_squares_start, design, effect, selection.terms),
            partial(_strengths, estimate, len(causes), size),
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


def _worthwhile(
    estimate: Estimate, extras: list[Term], first: int, costs: list[float]
) -> tuple[list[Term], float]:
    """The last terms, from ``first`` on, less those that Wald tests drop; and the penalized fit."""
    size, count, total = first + len(extras), len(estimate.slopes), estimate.log_likelihood
    places = [at + k * size for at in range(first, size) for k in range(count)]
    covariance, values = estimate.covariance[places][:, places], estimate.parameters[places]
    kept: list[Term] = []
    # The most refined go first, since a term can go only after those that presuppose it.
    for at, term in reversed([*enumerate(extras)]):
        if not any(term in other.needs() for other in kept):
            own = slice(at * count, (at + 1) * count)
            shifts = dposv(covariance[own, own], np.column_stack([covariance[own], values[own]]))[1]
            if (loss := float(values[own] @ shifts[:, -1]) / 2) < costs[grade(term)]:
                values = values - values[own] @ shifts[:, :-1]
                covariance = covariance - covariance[:, own] @ shifts[:, :-1]
                total -= loss
                continue
        kept.insert(0, term)
        total -= costs[grade(term)]
    return kept, total


def _strengths(estimate: Estimate, causes: int, size: int) -> Floats:
    statistics = estimate.parameters**2 / estimate.covariance.diagonal()
    by_predictor = statistics[: size * len(estimate.slopes)].reshape(-1, size)
    return np.asarray(by_predictor[:, 1 : causes + 1].max(axis=0) / 2)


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
