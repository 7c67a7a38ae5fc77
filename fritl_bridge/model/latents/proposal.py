"""Editing a fitted model into a good starting point for a neighbouring graph.

The edits keep the implied covariance as it was, as far as they can. They add edges freely to do
so; the fit that follows prunes them.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.latents.space import SearchSpace
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE, latent_sd, skewed_latent
from fritl_bridge.model.terms import Term


class Proposal:
    def __init__(self, space: SearchSpace, model: Model) -> None:
        self.space, self.original, self.model = space, model, model
        self.touched: set[int] = set()

    def parents(self, v: int) -> dict[int, float]:
        return dict(self.model.equations[v].parents)

    def set_terms(self, v: int, terms: dict[Term, float]) -> None:
        equation = self.model.equations[v].with_terms(terms)
        self.model = self.model.with_equations({v: equation})
        self.touched.add(v)

    def drop_parents(self, v: int, gone: set[int]) -> None:
        terms = self.model.equations[v].all_terms
        self.set_terms(v, {term: x for term, x in terms.items() if gone.isdisjoint(term.causes)})

    def forget_shape(self, v: int) -> None:
        equation = replace(self.model.equations[v], location=0.0, shape=GAUSSIAN_SHAPE)
        self.model = self.model.with_equations({v: equation})

    def set_factor(self, old: Factor | None, new: Factor | None) -> None:
        kept = [factor for factor in self.model.factors if factor is not old]
        self.model = Model(self.model.equations, tuple(kept if new is None else [*kept, new]))
        self.touched.update(*(factor.loadings for factor in (old, new) if factor))

    def unexplained(self, a: int, b: int) -> float:
        """The covariance of two residuals beyond their latents; for a == b, the noise variance."""
        return _unexplained(self.space, self.model, a, b)

    def shear(self, a: int, b: int, amount: float) -> None:
        """Take ``amount`` times a's residual out of b's, by edges from a and from its parents."""
        terms = dict(self.model.equations[b].all_terms)
        terms[Term.straight(a)] = terms.get(Term.straight(a), 0.0) + amount
        for term, value in self.model.equations[a].mean_terms.items():
            terms[term] = terms.get(term, 0.0) - amount * value
        self.set_terms(b, terms)
        if factor := self.model.shared_factor(a, b):
            loadings = {**factor.loadings, b: factor.loadings[b] - amount * factor.loadings[a]}
            self.set_factor(factor, replace(factor, loadings=loadings))

    def cut(self, a: int, b: int) -> None:
        """Remove a -> b, leaving what it explained in the residuals' covariance."""
        if a in self.parents(b):
            self.shear(a, b, -self.parents(b)[a])
            self.drop_parents(b, {a})

    def join(self, a: int, b: int) -> None:
        """Let an edge a -> b explain the residuals' covariance."""
        self.shear(a, b, self.unexplained(a, b) / self.unexplained(a, a))

    def one_factor(self, children: list[int]) -> tuple[Floats, float]:
        """The loadings that best explain the residuals' covariance, and the chi-squared left."""
        dispersions = {v: self.unexplained(v, v) ** 0.5 for v in children}
        links: dict[int, dict[int, float]] = {v: {} for v in children}
        for a, b in combinations(children, 2):
            links[a][b] = links[b][a] = self.unexplained(a, b) / (dispersions[a] * dispersions[b])
        hub = max(children, key=lambda v: sum(r * r for r in links[v].values()))
        sizes = {
            v: _loading(math.copysign(max(map(abs, own.values())) ** 0.5, own.get(hub, 1.0)))
            for v, own in links.items()
        }
        for v in children * (4 if len(children) > 2 else 0):  # least squares, one child at a time
            pull = sum([r * sizes[w] for w, r in links[v].items()])
            sizes[v] = _loading(pull / sum([sizes[w] ** 2 for w in links[v]]))
        left = sum((links[a][b] - sizes[a] * sizes[b]) ** 2 for a, b in combinations(children, 2))
        loadings = np.array([sizes[v] * dispersions[v] for v in children])
        return loadings * np.sign(loadings[0]), self.space.data.shape[1] * left

    def confound(self, children: list[int]) -> None:
        """Let a new latent explain the residuals' covariance."""
        self.add_factor(dict(zip(children, self.one_factor(children)[0].tolist(), strict=True)))

    def add_factor(self, loadings: dict[int, float]) -> None:
        """Its skew starts from the third cross-moments, lest the fit settle on the wrong side."""
        residuals = np.array([self.space.residual(self.model, v) for v in loadings])
        sizes = np.array([*loadings.values()])
        crossed = ~np.eye(len(sizes), dtype=bool)
        seen = (residuals**2 @ residuals.T)[crossed] / residuals.shape[1]
        implied = np.outer(sizes**2, sizes)[crossed]
        shape = skewed_latent(seen @ implied / (implied @ implied + 1e-12))
        dispersion = latent_sd(shape)
        self.set_factor(None, Factor({v: size / dispersion for v, size in loadings.items()}, shape))

    def finish(self) -> Model:
        """Drop banned edges, and size each changed noise to what is left of its residual."""
        banned = self.space.banned(self.model)
        for v in sorted(self.touched):
            if gone := {a for a in self.parents(v) if banned[a, v]}:
                self.drop_parents(v, gone)
        resized = {v: self._resized(v) for v in self.touched}
        return self.model.with_equations(resized)

    def _resized(self, v: int) -> Equation:
        equation = self.model.equations[v]
        ratio = math.sqrt(self.unexplained(v, v) / _unexplained(self.space, self.original, v, v))
        # A shape fitted to a narrower noise has edges that the wider one would fall outside.
        shape = _softened(equation.shape) if ratio > 0.98 else equation.shape
        return replace(
            equation, location=equation.location * ratio, scale=equation.scale * ratio, shape=shape
        )


def _unexplained(space: SearchSpace, model: Model, a: int, b: int) -> float:
    total = float(space.residual(model, a) @ space.residual(model, b)) / space.data.shape[1]
    shared = sum(
        factor.loadings[a] * factor.loadings.get(b, 0.0) * latent_sd(factor.shape) ** 2
        for factor in model.factors_of(a)
    )
    return max(total - shared, total / 20) if a == b else total - shared


def _loading(size: float) -> float:
    """Standardized. A start must leave a child some noise, and some of the latent."""
    return math.copysign(min(max(size * size, 0.02), 0.85) ** 0.5, size)


def _softened(shape: Floats) -> Floats:
    """The same bulk, with tails no thinner than a Gaussian's."""
    lifted = GAUSSIAN_SHAPE - GAUSSIAN_SHAPE.max() + shape.max()
    return np.where(shape < lifted, (shape + 2 * lifted) / 3, shape)
