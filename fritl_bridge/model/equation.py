"""The model, as immutable pieces that a search can recombine.

Each variable follows from its parents ``pa``, the latents ``l`` and a noise ``e`` of its own::

    g(x) = location + mean(pa) + exp(spread(pa)) * (loadings . l + scale * e)

``g`` is the column's scale. ``mean`` is a sum of terms: straight lines, curves and products.
``spread`` is a sum of terms too. An ordered variable shows only the interval in which the right
side falls. With straight lines alone, this is the paper's ``x = B x + Lambda l + e``.

The search maximizes the log-likelihood of the rows, with the latents summed out, less the price of
each part (`fritl_bridge.model.prices`).
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE, LATENT_TERMS
from fritl_bridge.model.terms import Term


@dataclass(frozen=True, eq=False)
class Equation:
    """One variable: its parents' coefficients, and its noise."""

    parents: Mapping[int, float]
    location: float = 0.0
    scale: float = 1.0
    shape: Floats = field(default_factory=GAUSSIAN_SHAPE.copy)
    #: The coefficients of curves, products and the spread.
    terms: Mapping[Term, float] = field(default_factory=dict)
    #: The mean that the spread follows. It stays put during a fit, and is renewed between fits.
    index: Mapping[Term, float] = field(default_factory=dict)
    #: For an ordered variable, how far its inner cut points have moved.
    cuts: tuple[float, ...] = ()

    @cached_property
    def all_terms(self) -> dict[Term, float]:
        return {**{Term.straight(a): slope for a, slope in self.parents.items()}, **self.terms}

    @cached_property
    def mean_terms(self) -> dict[Term, float]:
        return {term: value for term, value in self.all_terms.items() if not term.spread}

    def with_terms(self, coefficients: Mapping[Term, float]) -> "Equation":
        """With these in place of `all_terms`, less any whose causes are not parents."""
        parents = {t.causes[0]: value for t, value in coefficients.items() if t.is_straight}
        terms = {
            term: value
            for term, value in sorted(coefficients.items(), key=lambda entry: entry[0])
            if parents and not term.is_straight and all(a in parents for a in term.causes)
        }
        index = {term: value for term, value in coefficients.items() if term.is_straight}
        index |= {term: value for term, value in terms.items() if not term.spread}
        return replace(self, parents=parents, terms=terms, index=index)

    def is_curved_in(self, cause: int) -> bool:
        return any(cause in term.causes and not term.spread for term in self.terms)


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

    @cached_property
    def flexible_share(self) -> float:
        """Of the equations that have parents, the share that needs more than straight lines."""
        caused = [equation for equation in self.equations.values() if equation.parents]
        return sum(bool(equation.terms) for equation in caused) / max(len(caused), 1)

    def factors_of(self, variable: int) -> list[Factor]:
        return [factor for factor in self.factors if variable in factor.loadings]

    def shared_factor(self, a: int, b: int) -> Factor | None:
        return next((factor for factor in self.factors_of(a) if b in factor.loadings), None)

    def with_cuts(self, counts: Mapping[int, int]) -> "Model":
        """With as many movable cut points as each ordered variable has on some other rows."""
        stale = {v: count for v, count in counts.items() if len(self.equations[v].cuts) != count}
        fresh = {v: replace(self.equations[v], cuts=(0.0,) * count) for v, count in stale.items()}
        return replace(self, equations={**self.equations, **fresh})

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
