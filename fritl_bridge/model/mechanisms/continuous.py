"""A continuous effect: ``g(x) = mean(pa) + exp(spread(pa)) * e``, with noise of any shape."""

import threading
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.location_scale import RESPONSE, Room, fit_location_scale
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Regression
from fritl_bridge.model.terms import menu_for
from fritl_bridge.stats.matrices import TILE


@dataclass(frozen=True, eq=False)
class Continuous(Mechanism):
    noise: Noise

    @staticmethod
    def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
        column, count = design.column(effect), len(causes)
        room = Room.kept(threading.get_ident(), count, len(column.values))
        room.offer.fill(prices, effect, causes)
        room.work[RESPONSE, : len(column.values)] = column.response
        slopes = np.zeros((TILE, room.work.shape[1]), dtype=np.float32)
        score = fit_location_scale(design.bank(causes), room, slopes) + column.log_jacobian
        verdicts = room.verdicts.tolist()
        return Regression(
            partial(_equation, causes, room.offer.chosen.copy(), room.coefficients.copy()),
            score,
            slopes,
            verdicts[:count],
            tuple([a for a, stays in zip(causes, verdicts[count:], strict=True) if not stays]),
        )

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
        # Equally likely slices of the noise, each at its mean. On a straight scale one is exact.
        quantiles = self.noise.quantile((np.arange(1000) + 0.5) / 1000)
        slices = quantiles.reshape(25 if axis.is_rescaled else 1, -1).mean(axis=1)
        (predictor,), noise = self.predictors, np.add.outer(slices, shared)
        return axis.value(predictor.mean(causes) + predictor.spread(causes) * noise).mean(axis=0)

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        (predictor,) = self.predictors
        spread = predictor.spread(causes)
        noise = (axis.score(values) - predictor.mean(causes)) / spread - shared
        return self.noise.log_density(noise) - np.log(spread)


def _equation(causes: list[int], chosen: Bools, coefficients: Floats) -> Equation:
    *values, location, scale = coefficients.tolist()
    menu, places = menu_for(len(causes)), chosen.nonzero()[0].tolist()
    terms = {menu.terms[at].renamed(causes): values[at] for at in places}
    return Equation({}, location, scale).with_terms(terms)
