"""What a kind of mechanism must be able to do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.predictor import Causes, Predictor
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Regression


@dataclass(frozen=True, eq=False)
class Mechanism(ABC):
    """How one variable follows from its causes.

    Values are in the variable's own units. ``shared`` is what its latents add to its noise.
    """

    #: One, or for a categorical variable one per level after the first.
    predictors: tuple[Predictor, ...]

    @staticmethod
    @abstractmethod
    def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
        """Fit and price the simplest equation that suits, without latents."""

    @classmethod
    @abstractmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        """From the search's final equation. ``covariance`` is as for `Predictor.of`."""

    @abstractmethod
    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        """One value per row, as a function of a uniform draw."""

    @abstractmethod
    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        """Each row's mean over the noise."""

    @abstractmethod
    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        """Of each row's value, on the axis's scale."""

    @property
    def parents(self) -> list[int]:
        return self.predictors[0].parents

    def perturbed(self, rng: np.random.Generator) -> Self:
        return replace(self, predictors=tuple(one.perturbed(rng) for one in self.predictors))
