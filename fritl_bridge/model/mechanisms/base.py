"""What a kind of mechanism must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.predictor import Causes, Predictor

NUDGE = 1e-3


class Regression(NamedTuple):
    """One variable fitted on its parents, without latents."""

    kind: type["Mechanism"]
    #: The log-likelihood, less the penalty for each parameter that the edges do not bring.
    evidence: float
    #: Padded. Per row, the log-likelihood's slope in the log dispersion and then in each predictor.
    slopes: Singles
    # The rest are called when they are needed, which for most of a search's fits is never.
    equation: Callable[[], Equation]
    #: Per cause, half the Wald statistic of its straight line.
    strengths: Callable[[], Floats]
    #: One number per row, which is independent of the parents if the mechanism is right.
    residuals: Callable[[], Floats]


@dataclass(frozen=True, eq=False)
class Mechanism(ABC):
    """How one variable follows from its causes.

    Values are in the variable's own units. ``shared`` is what its latents add to its noise.
    """

    #: The functions of the causes on which the variable's distribution depends.
    predictors: tuple[Predictor, ...]

    @staticmethod
    @abstractmethod
    def suits(column: Column) -> bool:
        """Where several kinds suit a column, the one with the most evidence is taken."""

    @classmethod
    @abstractmethod
    def regress(
        cls, design: Design, penalties: Penalties, effect: int, causes: list[int]
    ) -> Regression:
        """Fit the simplest equation that suits, without latents."""

    @classmethod
    @abstractmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        """With the terms of this equation. ``covariance`` is as for `Predictor.of`."""

    @abstractmethod
    def sample(self, axis: Axis, causes: Causes, shared: Floats, uniforms: Floats) -> Floats:
        """One value per row, as a function of a uniform draw."""

    @abstractmethod
    def expected(self, axis: Axis, causes: Causes, shared: Floats) -> Floats:
        """Each row's mean over the noise."""

    @abstractmethod
    def log_likelihood(self, axis: Axis, causes: Causes, shared: Floats, values: Floats) -> Floats:
        """Of each row's value, on the axis's scale."""

    @staticmethod
    def takes_latents() -> bool:
        """Whether it is an `Equation` with a noise, to which a latent can add."""
        return False

    @property
    def additive_noise(self) -> Noise | None:
        """If the variable is its predictor plus a noise. Its draws then move smoothly."""
        return None

    def label_shares(self, causes: Causes) -> dict[float, Floats]:
        """Each value's probability by rows, if the values are mere labels and have no mean."""
        return {}

    @property
    def parents(self) -> list[int]:
        return self.predictors[0].parents

    def nudged(self, at: int) -> Self:
        """With that predictor raised by `NUDGE`. Every coefficient acts through its predictor."""
        predictors, own = [*self.predictors], self.predictors[at].coefficients
        predictors[at] = replace(predictors[at], coefficients=np.r_[own[0] + NUDGE, own[1:]])
        return replace(self, predictors=tuple(predictors))
