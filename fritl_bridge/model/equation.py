"""The model, as immutable pieces that a search can recombine.

Each variable follows from its parents ``pa``, the latents ``l`` and a noise ``e`` of its own::

    g(x) = location + mean(pa) + exp(dispersion(pa)) * (loadings . l + scale * e)

``g`` is the column's scale. ``mean`` is a sum of terms: straight lines, curves and products.
``dispersion`` is a sum of terms too. An ordered variable shows only the interval in which the right
side falls. With straight lines alone, this is the paper's ``x = B x + Lambda l + e``.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE, LATENT_TERMS
from fritl_bridge.model.terms import Term, grade


@dataclass(frozen=True, eq=False)
class Equation:
    """One variable: its parents' coefficients, and its noise."""

    parents: Mapping[int, float]
    location: float = 0.0
    scale: float = 1.0
    shape: Floats = field(default_factory=GAUSSIAN_SHAPE.copy)
    #: The coefficients of curves, products and the dispersion.
    terms: Mapping[Term, float] = field(default_factory=dict)
    #: The mean that the dispersion follows. It stays put during a fit, and is renewed between fits.
    index: Mapping[Term, float] = field(default_factory=dict)
    #: For an ordered variable, how far its inner cut points have moved.
    cuts: tuple[float, ...] = ()

    @cached_property
    def all_terms(self) -> dict[Term, float]:
        return {**{Term.straight(a): slope for a, slope in self.parents.items()}, **self.terms}

    @cached_property
    def mean_terms(self) -> dict[Term, float]:
        return {term: value for term, value in self.all_terms.items() if not term.dispersion}

    def with_terms(self, coefficients: Mapping[Term, float]) -> "Equation":
        """With these in place of `all_terms`, less any whose causes are not parents."""
        parents, index, others = {}, {}, []
        for term, value in coefficients.items():
            if grade(term):
                others.append(term)
            else:
                parents[term.factors[0][0]] = index[term] = value
        terms = {
            term: coefficients[term]
            for term in sorted(others)
            if parents and all(map(parents.__contains__, term.causes))
        }
        index |= {term: value for term, value in terms.items() if not term.dispersion}
        return Equation(parents, self.location, self.scale, self.shape, terms, index, self.cuts)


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
    def adjacency(self) -> Bools:
        """``[a, b]``: a is a parent of b. For a model with an equation for every column."""
        size = len(self.equations)
        found = np.zeros(size * size, dtype=bool)
        found[[a * size + b for a, b in self.edges()]] = True
        return found.reshape(size, size)

    @cached_property
    def reach(self) -> Bools:
        """``[a, b]``: a path leads from a to b. For such a model too."""
        # Every move asks, and on sparse graphs bits are quicker than `reachable`.
        size, edges = len(self.equations), self.edges()
        descendants, before = [0] * size, None
        while descendants != before:
            before = descendants.copy()
            for a, b in edges:
                descendants[a] |= descendants[b] | 1 << b
        packed = b"".join([bits.to_bytes(size // 8 + 1, "little") for bits in descendants])
        rows = np.frombuffer(packed, dtype=np.uint8).reshape(size, -1)
        return np.unpackbits(rows, axis=1, count=size, bitorder="little").view(bool)

    @cached_property
    def siblings(self) -> dict[int, set[int]]:
        """For each child of a latent, all the children of its latents."""
        found: dict[int, set[int]] = {}
        for factor in self.factors:
            for v in factor.loadings:
                found.setdefault(v, set()).update(factor.loadings)
        return found

    def factors_of(self, variable: int) -> list[Factor]:
        return [factor for factor in self.factors if variable in factor.loadings]

    def shared_factor(self, a: int, b: int) -> Factor | None:
        for factor in self.factors:
            if a in factor.loadings and b in factor.loadings:
                return factor
        return None

    def equivalent_slope(self, a: int, b: int) -> float | None:
        """The slope once a's noise and the pair's latent swap, if that needs no new edge."""
        factor = self.shared_factor(a, b)
        if factor is None or len(self.factors_of(a)) > 1 or not factor.loadings[a]:
            return None
        needed = {a, *self.equations[a].parents}
        if any(v != a and not needed <= self.equations[v].parents.keys() for v in factor.children):
            return None
        return self.equations[b].parents[a] + factor.loadings[b] / factor.loadings[a]

    def with_equations(self, changed: Mapping[int, Equation]) -> "Model":
        return Model({**self.equations, **changed}, self.factors)

    def with_cuts(self, counts: Mapping[int, int]) -> "Model":
        """With as many movable cut points as each ordered variable has on some other rows."""
        stale = (v for v, own in self.equations.items() if len(own.cuts) != counts.get(v, 0))
        return self.with_equations(
            {v: replace(self.equations[v], cuts=(0.0,) * counts.get(v, 0)) for v in stale}
        )

    def groups(self) -> list["Model"]:
        """The parts whose likelihoods multiply."""
        joined = {v: frozenset([v]) for v in self.equations}
        for factor in self.factors:
            together = frozenset().union(*map(joined.__getitem__, factor.loadings))
            joined.update(dict.fromkeys(together, together))
        return [
            Model(
                {v: self.equations[v] for v in members},
                tuple(factor for factor in self.factors if factor.children[0] in members),
            )
            for members in sorted(map(sorted, set(joined.values())))
        ]

    @classmethod
    def union(cls, parts: Iterable["Model"]) -> "Model":
        parts = list(parts)
        equations = {v: equation for part in parts for v, equation in part.equations.items()}
        return cls(equations, tuple(factor for part in parts for factor in part.factors))
