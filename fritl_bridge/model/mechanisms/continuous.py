"""A continuous effect: ``g(x) = mean(pa) + exp(spread(pa)) * e``, with noise of any shape."""

import threading
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.location_scale import RESPONSE, STANDARD, Room, fit_location_scale
from fritl_bridge.model.mechanisms.base import Mechanism, Regression
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.terms import menu_for


@dataclass(frozen=True, eq=False)
class Continuous(Mechanism):
    noise: Noise

    @staticmethod
    def suits(column: Column) -> bool:
        return column.levels is None

    @staticmethod
    def takes_latents() -> bool:
        return True

    @property
    def additive_noise(self) -> Noise:
        return self.noise

    @classmethod
    def regress(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> Regression:
        column, rows = design.column(effect), design.data.shape[1]
        indicators = sum(len(design.indicator_rows[a]) for a in causes)
        room = Room.kept(threading.get_ident(), len(causes), indicators, rows)
        room.offer.fill(design, penalties.terms, causes)
        room.work[RESPONSE, :rows] = column.response
        slopes = np.empty((2, room.work.shape[1]), dtype=np.float32)
        evidence = fit_location_scale(design.bank(causes), room, slopes) + column.log_jacobian
        equation = partial(
            _equation, design, causes, room.offer.chosen.copy(), room.coefficients.copy()
        )
        strengths, residuals = (
            room.offer.gains[indicators : room.offer.fixed],
            room.work[STANDARD, :rows],
        )
        return Regression(
            cls, evidence, slopes[:, :rows], equation, strengths.copy().view, residuals.copy().view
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


def _equation(design: Design, causes: list[int], chosen: Bools, coefficients: Floats) -> Equation:
    *values, location, scale = coefficients.tolist()
    indicators = design.edge_terms(causes)[len(causes) :]
    terms, first = dict(zip(indicators, values, strict=False)), len(indicators)
    for at in chosen[first:].nonzero()[0].tolist():
        terms[menu_for(len(causes)).terms[at].renamed(causes)] = values[first + at]
    return Equation({}, location, scale).with_terms(terms)
