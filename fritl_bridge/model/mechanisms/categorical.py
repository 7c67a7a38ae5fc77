"""An effect whose levels have no order: a multinomial logit, with one mean per level."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import log_softmax

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.mechanisms.ordered import least_squares_start, level_values
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Regression, promising_terms
from fritl_bridge.model.terms import Term

#: Keeps the slopes finite where the causes separate a level perfectly.
RIDGE = 0.02
MAX_STEPS = 25


@dataclass(frozen=True, eq=False)
class Categorical(Mechanism):
    #: The code of each level.
    values: Floats

    @staticmethod
    def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
        codes = design.ordered(effect).codes
        terms = [Term.straight(a) for a in causes]

        def fit(terms: list[Term]) -> tuple[float, Floats]:
            log_likelihood, _, _, errors = _logit(_regressors(design, terms), codes)
            return log_likelihood - sum(prices.of_plain_term(t, effect) for t in terms), errors

        score, errors = fit(terms)
        # The search for latents sees the levels in the order of their scores, and leaves them be.
        start, even = least_squares_start(design, effect, causes), np.zeros(len(codes))
        for term in promising_terms(design, prices, effect, start, [even, *errors]):
            if set(term.needs()) <= set(terms) and (trial := fit([*terms, term]))[0] > score:
                terms, (score, errors) = [*terms, term], trial
        equation = start.with_terms({**dict.fromkeys(terms, 0.0), **start.all_terms})
        return Regression.of(equation, score, [even, *errors], causes)

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        terms = [*equation.mean_terms]
        _, slopes, curvature, _ = _logit(_regressors(design, terms), design.ordered(effect).codes)
        blocks = np.linalg.inv(curvature).reshape(*slopes.shape, *slopes.shape)
        predictors = []
        for level, (location, *values) in enumerate(slopes.tolist()):
            own = replace(equation, location=location).with_terms(
                dict(zip(terms, values, strict=True))
            )
            predictors.append(Predictor.of(design, own, blocks[level, :, level]))
        return cls(tuple(predictors), level_values(design, effect, axis))

    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        below = np.cumsum(np.exp(self.log_shares(causes)), axis=0)[:-1]
        return self.values[(below < uniforms).sum(axis=0)]

    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        return self.values @ np.exp(self.log_shares(causes))

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        levels = np.abs(np.subtract.outer(self.values, values)).argmin(axis=0)
        return self.log_shares(causes)[levels, np.arange(len(values))]

    def log_shares(self, causes: Causes) -> Floats:
        """Levels by rows."""
        means = [predictor.mean(causes) for predictor in self.predictors]
        return log_softmax([np.zeros(len(causes.values)), *means], axis=0)


def _regressors(design: Design, terms: list[Term]) -> Floats:
    return np.array([np.ones(design.data.shape[1]), *map(design.regressor, terms)])


def _logit(regressors: Floats, codes: Ints) -> tuple[float, Floats, Floats, Floats]:
    """Newton's method: the log-likelihood, slopes, curvature, and each level's errors by rows."""
    counts, (size, rows) = np.bincount(codes), regressors.shape
    seen = np.equal.outer(np.arange(1, len(counts)), codes)
    slopes = np.zeros((len(seen), size))
    slopes[:, 0] = np.log(counts[1:] / counts[0])
    best, step = -np.inf, np.zeros_like(slopes)
    for _ in range(MAX_STEPS):
        trial = slopes + step
        logs = log_softmax(np.vstack([np.zeros(rows), trial @ regressors]), axis=0)
        objective = logs[codes, np.arange(rows)].sum() - RIDGE * np.sum(trial[:, 1:] ** 2) / 2
        if not objective > best:
            step /= 3
            continue
        best, slopes, shares = float(objective), trial, np.exp(logs[1:])
        weighted = (shares[:, None] * regressors).reshape(-1, rows)
        curvature = RIDGE * np.eye(slopes.size) - weighted @ weighted.T
        for at in range(0, slopes.size, size):
            curvature[at : at + size, at : at + size] += weighted[at : at + size] @ regressors.T
        gradient = (seen - shares) @ regressors.T - RIDGE * slopes * (np.arange(size) > 0)
        step = np.linalg.solve(curvature, gradient.ravel()).reshape(slopes.shape)
        if np.sum(step * gradient) < 0.05:
            break
    return best, slopes, curvature, seen - shares
