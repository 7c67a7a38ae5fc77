"""A binary, ordinal, count, floored or capped effect: the interval in which a hidden one falls.

The hidden variable has an equation like a continuous one's. Its noise may have any shape, so that
a poorly chosen link cannot make a variable look like a cause merely because it is coarse.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Model
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Regression
from fritl_bridge.model.selection import Edges, extensions, select_terms
from fritl_bridge.model.terms import Term

MAX_ROUNDS = 3
TOLERANCE = 0.2
_NONE = np.zeros((0, 0), dtype=bool)


@dataclass(frozen=True, eq=False)
class Ordered(Mechanism):
    noise: Noise
    #: The increasing cut points, and the variable's value in each interval that they make.
    cuts: Floats
    values: Floats

    @staticmethod
    def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
        fit = fit_group(
            design,
            Model({effect: least_squares_start(design, effect, causes)}),
            tolerance=TOLERANCE,
        )
        score = fit.objective - prices.of(fit.model)
        kept = Edges([], np.broadcast_to(True, (len(design.data),) * 2), _NONE, _NONE)
        for _ in range(MAX_ROUNDS):
            offered = extensions(design, prices, fit)
            if not (offered and (choice := select_terms(design, prices, fit, offered, kept))):
                break
            refit = fit_group(design, choice[0], tolerance=TOLERANCE)
            if not refit.objective - prices.of(refit.model) > score:
                break
            fit, score = refit, refit.objective - prices.of(refit.model)
        equation = fit.model.equations[effect]
        mean, spread = (
            row - row.mean() for row in (fit.noise_scores()[0], fit.spread_scores(effect))
        )
        slopes = zip(equation.parents.items(), fit.covariance.diagonal(), strict=False)
        doubtful = tuple(
            a for (a, slope), variance in slopes if slope**2 / variance < 4 * prices.edge
        )
        return Regression.of(equation, score, [spread, mean], doubtful)

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        levels = design.ordered(effect)
        return cls(
            (Predictor.of(design, equation, covariance),),
            Noise(equation.scale, equation.shape),
            np.maximum.accumulate(levels.cuts + np.array(equation.cuts) @ levels.shifts),
            level_values(design, effect, axis),
        )

    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        return self.values[(self._below_cuts(causes, shared) < uniforms).sum(axis=0)]

    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        return self.values[-1] - np.diff(self.values) @ self._below_cuts(causes, shared)

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        shares = np.diff(self._below_cuts(causes, shared), axis=0, prepend=0, append=1)
        levels = np.abs(np.subtract.outer(self.values, values)).argmin(axis=0)
        return np.log(shares[levels, np.arange(len(values))] + 1e-9)

    def _below_cuts(self, causes: Causes, shared: Floats) -> Floats:
        (predictor,) = self.predictors
        distances = np.subtract.outer(self.cuts, predictor.mean(causes))
        return self.noise.below(distances / predictor.spread(causes) - shared)


def level_values(design: Design, variable: int, axis: Axis) -> Floats:
    """For each level, the value in it that is nearest to its mean."""
    column, codes = design.column(variable), design.ordered(variable).codes
    members = [column.straight[codes == code] for code in range(codes.max() + 1)]
    scores = np.array([own[np.abs(own - own.mean()).argmin()] for own in members])
    if axis.kind == "categorical":
        return axis.values[np.abs(np.subtract.outer(axis.scores, scores)).argmin(axis=0)]
    # Rounded, so that whole numbers come back whole.
    values = axis.value(scores).round(11 - int(np.log10(np.abs(axis.values).max())))
    return np.clip(values, axis.values[0], axis.values[-1]) + 0.0


def least_squares_start(design: Design, effect: int, causes: list[int]) -> Equation:
    """Least squares on the normal scores, enlarged by what their coarseness hides."""
    levels = design.ordered(effect)
    regressors, rows = design.data[causes], len(levels.scores)
    gram = regressors @ regressors.T / rows + 1e-9 * np.eye(len(causes))
    slopes = np.linalg.solve(gram, regressors @ levels.scores / rows) / levels.scores.var()
    explained = slopes @ gram @ slopes
    slopes *= min(1, (0.9 / (explained + 1e-12)) ** 0.5)
    blank = Equation({}, 0.0, max(1 - explained, 0.1) ** 0.5, cuts=(0.0,) * len(levels.shifts))
    return blank.with_terms(dict(zip(map(Term.straight, causes), slopes.tolist(), strict=True)))
