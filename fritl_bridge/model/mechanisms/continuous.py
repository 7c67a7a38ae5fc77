"""A continuous effect: ``g(x) = mean(pa) + exp(spread(pa)) * e``, with noise of any shape."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.location_scale import Part, Rows, fit_location_scale, working_slopes
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Curves, Regression
from fritl_bridge.model.terms import mean_menu, spread_menu
from fritl_bridge.stats.evidence import log_evidence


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
        return axis.within_limits(
            axis.value(predictor.mean(causes) + predictor.spread(causes) * noise)
        )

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
    response = column.response
    if not causes:
        slopes = working_slopes(Rows(response, response, response, response))
        return Regression(Equation({}), log_evidence(response) + column.log_jacobian, *slopes)
    menus, rows = (
        (mean_menu(len(causes)), spread_menu(len(causes))),
        Rows(*np.empty((4, len(response)))),
    )
    mean, spread = (
        Part(
            m.needs,
            prices.of_menu(m, effect, causes),
            np.zeros(len(m.terms), bool),
            np.zeros(len(m.terms) + 1),
        )
        for m in menus
    )
    # The last block is overwritten by the functions of the fitted mean.
    scalers = np.concatenate([design.column(a).bounded for a in (*causes, causes[0])])
    sure = fit_location_scale(response, Curves.of(design, causes), scalers, mean, spread, rows)

    score = log_evidence(rows.residual)
    if spread.chosen.any():
        uneven = log_evidence(rows.standard) - rows.log_spread.sum() - spread.costs @ spread.chosen
        if uneven > score:
            score = uneven
        else:
            spread.chosen[:], rows.standard[:] = False, rows.residual
    score += column.log_jacobian - float(mean.costs @ mean.chosen)
    terms = {
        menu.terms[at].renamed(causes): float(part.coefficients[at])
        for menu, part in zip(menus, (mean, spread), strict=True)
        for at in part.chosen.nonzero()[0].tolist()
    }
    scale = float(rows.standard @ rows.standard / len(response)) ** 0.5 + 1e-12
    equation = Equation({}, float(mean.coefficients[-1]), scale).with_terms(terms)
    doubtful = tuple(a for a, stays in zip(causes, sure.tolist(), strict=False) if not stays)
    return Regression(equation, float(score), *working_slopes(rows), doubtful)
