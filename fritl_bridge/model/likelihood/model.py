"""The parameters of a model, as immutable pieces that a search can recombine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE, LATENT_TERMS


@dataclass(frozen=True, eq=False)
class Equation:
    """One variable: its parents' coefficients, and its noise."""

    parents: Mapping[int, float]
    location: float = 0.0
    scale: float = 1.0
    shape: Floats = field(default_factory=GAUSSIAN_SHAPE.copy)


@dataclass(frozen=True, eq=False)
class Factor:
    """One latent."""

    loadings: Mapping[int, float]
    shape: Floats = field(default_factory=lambda: np.zeros(LATENT_TERMS))

    @property
    def children(self) -> tuple[int, ...]:
        return tuple(sorted(self.loadings))


@dataclass(frozen=True, eq=False)
class Model:
    """Equations for some of the variables, and the latents that enter them."""

    equations: Mapping[int, Equation]
    factors: tuple[Factor, ...] = ()

    def edges(self) -> list[tuple[int, int]]:
        return [
            (parent, v) for v, equation in self.equations.items() for parent in equation.parents
        ]

    def factors_of(self, variable: int) -> list[Factor]:
        return [factor for factor in self.factors if variable in factor.loadings]

    def shared_factor(self, a: int, b: int) -> Factor | None:
        return next((factor for factor in self.factors_of(a) if b in factor.loadings), None)

    def groups(self) -> list["Model"]:
        """The parts whose likelihoods multiply."""
        joined = nx.utils.UnionFind(self.equations)
        for factor in self.factors:
            joined.union(*factor.loadings)
        return [
            Model(
                {v: self.equations[v] for v in members},
                tuple(factor for factor in self.factors if factor.children[0] in members),
            )
            for members in sorted(map(sorted, joined.to_sets()))
        ]

    @classmethod
    def union(cls, parts: Iterable["Model"]) -> "Model":
        parts = list(parts)
        equations = {v: equation for part in parts for v, equation in part.equations.items()}
        return cls(equations, tuple(factor for part in parts for factor in part.factors))
