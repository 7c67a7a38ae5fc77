"""A continuous effect: ``g(x) = mean(pa) + exp(spread(pa)) * e``, with noise of any shape.

The mean comes from robust weighted least squares and the spread from a regression of the absolute
residuals. Only the final residual is scored by its density, which keeps a fit cheap enough for a
search to make thousands.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.basis import bounded_basis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Curves, Regression, promising
from fritl_bridge.model.terms import SPREAD_ORDERS, Menu, mean_menu, spread_menu
from fritl_bridge.stats.evidence import log_evidence
from fritl_bridge.stats.stepwise import stepwise

#: In mean absolute residuals. Beyond it a row's pull stops growing (Huber).
OUTLYING = 3.0
MAX_ROUNDS = 4
MAX_LOG_SPREAD = 6.0


@dataclass(frozen=True, eq=False)
class Continuous(Mechanism):
    noise: Noise

    @staticmethod
    def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
        return _regress(design, prices, effect, causes)

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        predictor = Predictor.of(design, equation, covariance)
        return cls((predictor,), Noise(equation.scale, equation.shape))

    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        (predictor,) = self.predictors
        noise = shared + self.noise.quantile(uniforms)
        return axis.value(predictor.mean(causes) + predictor.spread(causes) * noise)

    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        # Each of 25 equally likely slices of the noise, at its own mean.
        slices = self.noise.quantile((np.arange(1000) + 0.5) / 1000).reshape(25, -1).mean(axis=1)
        (predictor,), noise = self.predictors, np.add.outer(slices, shared)
        return axis.value(predictor.mean(causes) + predictor.spread(causes) * noise).mean(axis=0)

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        (predictor,) = self.predictors
        spread = predictor.spread(causes)
        noise = (axis.score(values) - predictor.mean(causes)) / spread - shared
        return self.noise.log_density(noise) - np.log(spread)


def _regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
    column = design.column(effect)
    response, rows = column.response, len(column.response)
    if not causes:
        score = log_evidence(response) + column.log_jacobian
        return Regression(Equation({}), score, *_slopes(response, np.ones(rows)))
    curves, count = Curves(design, causes), len(causes)
    means, spreads = mean_menu(count), spread_menu(count)
    mean_costs, spread_costs = (prices.of_menu(menu, effect, causes) for menu in (means, spreads))
    scalers = np.ones((1 + len(spreads.terms), rows))
    scalers[1:-SPREAD_ORDERS] = np.concatenate([design.column(a).bounded for a in causes])
    mean_at: Ints = np.arange(count)
    spread_at: Ints = np.arange(0)
    log_spread: Floats = np.zeros(rows)
    shrink = np.ones(rows)
    regressors = curves.regressors(mean_at)
    slopes = np.linalg.solve(
        regressors @ regressors.T + 1e-13 * rows * np.eye(count + 1), regressors @ response
    )
    residual = response - slopes @ regressors
    for _ in range(MAX_ROUNDS):
        before = (mean_at.tolist(), spread_at.tolist())
        size = np.abs(residual * shrink)
        limit = OUTLYING * size.mean() + 1e-300
        weights = shrink * shrink * limit / np.maximum(size, limit)
        offered = promising(means, mean_costs, curves.forecasts(weights * residual), mean_at)
        if len(offered) > len(mean_at) or len(regressors) != len(offered) + 1:
            regressors = curves.regressors(offered)
        weighted = regressors * weights
        # The sandwich variance of a pull, which is what the prices are measured against.
        precision = weights.sum() / (np.square(weights * residual).sum() + 1e-300)
        precision *= 1 - len(regressors) / rows
        gram, pull = weighted @ regressors.T * precision, weighted @ response * precision
        # The curves of two causes may be copies, and those of a binary one are zero.
        gram.flat[(count + 1) * (len(gram) + 1) :: len(gram) + 1] *= 1 + 1e-7
        inside, slopes = _choose(gram, pull, means, mean_costs, offered, mean_at, offered < count)
        mean_at, residual = offered[inside[1:]], response - slopes @ regressors
        fitted = response - residual
        scalers[-SPREAD_ORDERS:] = bounded_basis((fitted - fitted.mean()) / (fitted.std() + 1e-12))
        spread_at, log_spread, widths = _fit_spread(
            scalers, residual, shrink, log_spread, spreads, spread_costs, spread_at
        )
        shrink = np.exp(-log_spread)
        if before == (mean_at.tolist(), spread_at.tolist()):
            break

    score = log_evidence(residual)
    if len(spread_at):
        price = spread_costs[spread_at].sum()
        scaled = log_evidence(residual * shrink) - log_spread.sum() - price
        if scaled > score:
            score = scaled
        else:
            spread_at, widths, shrink = spread_at[:0], widths[:0], np.ones(rows)
    score += column.log_jacobian - mean_costs[mean_at].sum()
    chosen = [means.terms[at] for at in mean_at] + [spreads.terms[at] for at in spread_at]
    values = [*slopes[inside][1:].tolist(), *widths.tolist()]
    terms = {term.renamed(causes): value for term, value in zip(chosen, values, strict=True)}
    standard = residual * shrink
    location = float(residual @ shrink**2 / (shrink @ shrink) + slopes[0])
    equation = Equation({}, location, float(standard.std()) + 1e-12).with_terms(terms)
    kept = _choose(gram / 2, pull / 2, means, mean_costs, offered, mean_at, offered < 0)[0][1:]
    doubtful = tuple(a for a, stays in zip(causes, kept, strict=False) if not stays)
    return Regression(equation, score, *_slopes(standard, shrink), doubtful)


def _choose(
    gram: Floats,
    pull: Floats,
    menu: Menu,
    prices: Floats,
    offered: Ints,
    present: Ints,
    fixed: Bools,
) -> tuple[Bools, Floats]:
    """Stepwise choice among the offered terms, after an intercept."""
    size = len(offered) + 1
    needs, start = np.eye(size, dtype=bool), np.zeros(len(menu.terms), dtype=bool)
    needs[1:, 1:], start[present] = menu.needs[offered][:, offered], True
    costs, inside, required = np.zeros(size), np.ones(size, dtype=bool), np.ones(size, dtype=bool)
    costs[1:], inside[1:], required[1:] = prices[offered], start[offered], fixed
    return stepwise(gram, pull, costs, inside, required, needs)[:2]


def _fit_spread(
    scalers: Floats,
    residual: Floats,
    shrink: Floats,
    log_spread: Floats,
    menu: Menu,
    prices: Floats,
    present: Ints,
) -> tuple[Ints, Floats, Floats]:
    """The chosen terms, the centred log spread and the coefficients, by Fisher scoring."""
    gram, every = scalers @ scalers.T, np.arange(len(menu.terms))
    # The fitted mean may be a copy of one cause.
    gram[every + 1, every + 1] += 0.1
    for _ in range(2):
        size = np.abs(residual * shrink)
        size = np.minimum(size, 2 * OUTLYING * size.mean())
        size /= size.mean() + 1e-300
        precision = 1 / (size @ size / len(size) - 1 + 1e-12)
        pull = scalers @ (log_spread + size - 1)
        inside, widths = _choose(
            gram * precision, pull * precision, menu, prices, every, present, every < 0
        )
        present, log_spread = every[inside[1:]], widths[1:] @ scalers[1:]
        if not len(present):
            break
        log_spread = np.clip(log_spread - log_spread.mean(), -MAX_LOG_SPREAD, MAX_LOG_SPREAD)
        shrink = np.exp(-log_spread)
    return present, log_spread, widths[inside][1:]


def _slopes(standard: Floats, shrink: Floats) -> tuple[Floats, Floats]:
    size = np.abs(standard)
    limit = OUTLYING * size.mean()
    pulls, size = np.clip(standard, -limit, limit) * shrink, np.minimum(size, 2 * limit)
    return pulls - pulls.mean(), size - size.mean()
