"""A continuous effect: ``g(x) = mean(pa) + exp(dispersion(pa)) * e``, with noise of any shape."""

import threading
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.location_scale import RESPONSE, STANDARD, Room, fit_location_scale
from fritl_bridge.model.mechanisms.base import Mechanism, Regression
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.offer import Offer
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.two_level import TwoLevel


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
            _equation,
            design,
            column,
            causes,
            room.offer,
            room.offer.chosen.copy(),
            room.coefficients.copy(),
        )
        strengths, residuals = (
            room.offer.gains[indicators : room.offer.fixed],
            room.work[STANDARD, :rows],
        )
        return Regression(
            cls, evidence, slopes, equation, strengths.copy().view, residuals.copy().view
        )

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        design = design.of_effect(effect)
        if fixed := [a for a in equation.parents if a in design.fixed]:
            equation, covariance = _with_fixed_causes(design, effect, fixed, equation, covariance)
        predictor = Predictor.of(design, equation, covariance)
        return cls((predictor,), Noise(equation.scale, equation.shape))

    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        (predictor,) = self.predictors
        noise = shared + self.noise.quantile(uniforms)
        return axis.within_limits(
            axis.value(predictor.mean(causes) + predictor.dispersion(causes) * noise)
        )

    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        # Equally likely slices of the noise, each at its mean. On a straight scale one is exact.
        quantiles = self.noise.quantile((np.arange(1000) + 0.5) / 1000)
        slices = quantiles.reshape(25 if axis.is_rescaled else 1, -1).mean(axis=1)
        (predictor,), noise = self.predictors, np.add.outer(slices, shared)
        return axis.value(predictor.mean(causes) + predictor.dispersion(causes) * noise).mean(
            axis=0
        )

    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        (predictor,) = self.predictors
        dispersion = predictor.dispersion(causes)
        noise = (axis.score(values) - predictor.mean(causes)) / dispersion - shared
        return self.noise.log_density(noise) - np.log(dispersion)


def _equation(
    design: Design,
    column: Column,
    causes: list[int],
    offer: Offer,
    chosen: Bools,
    coefficients: Floats,
) -> Equation:
    *values, location, scale = coefficients.tolist()
    places = chosen.nonzero()[0].tolist()
    terms = dict(
        zip(offer.terms(design, causes, places), [values[at] for at in places], strict=True)
    )
    equation = Equation({}, location, scale).with_terms(terms)
    if column is column.whole:
        return equation
    # The columns are centred on the table's rows, of which these are only some.
    offset = column.response.mean() - design.combine(equation.mean_terms).mean()
    return replace(equation, location=location + offset)


def _with_fixed_causes(
    design: Design, effect: int, fixed: list[int], equation: Equation, covariance: Floats
) -> tuple[Equation, Floats]:
    """Their slopes show only in the clusters' levels, which the rows of a fit have lost."""
    varying = [a for a in equation.parents if a not in fixed]
    slopes, own = TwoLevel(design, effect, varying).fixed_slopes(fixed)
    places = [1 + [*equation.mean_terms].index(term) for term in slopes]
    covariance = covariance.copy()
    covariance[places] = covariance[:, places] = 0
    covariance[np.ix_(places, places)] = own
    return equation.with_terms(equation.all_terms | slopes), covariance
