"""Noisy readings of one quantity, as they show in a fit with a latent.

A latent takes only a few values, which cannot follow a quantity that its readings give closely.
But ``a = q + e`` and ``b = q + f`` can be written ``b = a - e + f``: an edge from a, and a latent
``e`` that is small. The two forms have the same likelihood, so the fit of the second scores both.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Factor, Model
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.model.likelihood.layout import term_places, term_slots
from fritl_bridge.model.likelihood.shapes import GAUSSIAN_SHAPE, latent_sd, skewed_latent
from fritl_bridge.model.noise import Noise
from fritl_bridge.model.terms import Term


def as_readings(fit: Fit, design: Design, known: Constraints) -> Iterator[tuple[Model, float]]:
    """Each lawful model in which a latent takes the place of one child's edges to all its others,
    with the log-likelihood that this loses, by a Wald test."""
    model = fit.model
    for factor in model.factors:
        for a in factor.children:
            others = [v for v in factor.children if v != a]
            is_linear = not any(
                model.equations[v].terms or design.levels(v) for v in factor.children
            )
            is_parent = all(a in model.equations[v].parents for v in others)
            inherited = np.ix_([*model.equations[a].parents], others)
            is_lawful = not (known.required[a, others].any() or known.forbidden[inherited].any())
            if is_linear and is_parent and is_lawful and model.factors_of(a) == [factor]:
                yield _swapped(model, factor, a), _loss(fit, factor, a, others)


def _loss(fit: Fit, factor: Factor, a: int, others: list[int]) -> float:
    """The latent must cancel in each other child: its loading there undoes what comes through a."""
    model, places = fit.model, term_places(fit.model)
    loadings = [(one, v) for one in model.factors for v in one.loadings]
    first = len(model.edges()) + len(term_slots(model, dispersion=False))
    gaps, gradients = np.zeros(len(others)), np.zeros((len(others), len(fit.gradient)))
    for at, v in enumerate(others):
        slope, own = model.equations[v].parents[a], factor.loadings[a]
        gaps[at] = factor.loadings[v] + slope * own
        gradients[at, places[Term.straight(a), v]] = own
        gradients[at, [first + loadings.index((factor, w)) for w in (a, v)]] = slope, 1
    return abs(float(gaps @ np.linalg.solve(gradients @ fit.covariance @ gradients.T, gaps))) / 2


def _swapped(model: Model, factor: Factor, a: int) -> Model:
    """a's noise becomes the latent, and the other children take a's parents in place of a."""
    source = model.equations[a]
    values: Floats = Noise(source.scale, source.shape).quantile((np.arange(200) + 0.5) / 200)
    shape = skewed_latent(float(np.mean((values - values.mean()) ** 3) / values.std() ** 3))
    size = float(values.std()) / latent_sd(shape)
    noise = max(abs(factor.loadings[a]) * latent_sd(factor.shape), size / 10)
    equations, loadings = {a: replace(source, scale=noise, shape=GAUSSIAN_SHAPE)}, {a: size}
    for v in (v for v in factor.children if v != a):
        own = model.equations[v]
        parents = dict(own.parents)
        slope = parents.pop(a)
        for cause, value in source.parents.items():
            parents[cause] = parents.get(cause, 0.0) + slope * value
        equations[v], loadings[v] = replace(own, parents=parents, index={}), slope * size
    factors = (Factor(loadings, shape) if one is factor else one for one in model.factors)
    return Model({**model.equations, **equations}, tuple(factors))
