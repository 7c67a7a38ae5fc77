"""Overcomplete ICA by maximum likelihood, and the canonical model that a mixing matrix implies.

With q more sources than variables, the model ``x = A s`` is fitted in the equivalent form
``W x = loadings @ latents + noise``, with W and the loadings unrestricted.
"""

from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation, Factor, Model
from fritl_bridge.model.likelihood.fit import fit_group
from fritl_bridge.model.likelihood.shapes import latent_sd

# Standardized weights below this are read as zeros. The constrained fit that follows can undo it.
NEGLIGIBLE = 0.12


class Separation(NamedTuple):
    #: Variables by sources, for sources of unit variance.
    mixing: Floats
    log_likelihood: float


def overcomplete_ica(
    data: Floats,
    extra_sources: int,
    restarts: int,
    rng: np.random.Generator,
    floor: float = -np.inf,
) -> Separation:
    """The best of several fits from random starts, on centred data given as columns by rows.

    A start is given up once it is clear that its log-likelihood will not reach ``floor``.
    """
    covariance = data @ data.T / data.shape[1]
    starts = [_random_start(covariance, extra_sources, rng) for _ in range(restarts)]
    fits = [
        fit_group(Design(data), start, tolerance=0.5, floor=floor, max_steps=15, cyclic=True)
        for start in starts
    ]
    best = max(fits, key=lambda fit: fit.objective)
    size = len(data)
    unmixing = np.eye(size)
    for v, equation in best.model.equations.items():
        unmixing[v, list(equation.parents)] = [-value for value in equation.parents.values()]
    sources = [np.array([*f.loadings.values()]) * latent_sd(f.shape) for f in best.model.factors]
    noises = np.diag([equation.scale for equation in best.model.equations.values()])
    return Separation(
        np.linalg.solve(unmixing, np.column_stack([*sources, noises])), best.objective
    )


def canonical_model(mixing: Floats, forbidden: Bools) -> Model:
    """The acyclic model nearest to a mixing matrix; among equally near ones, the sparsest.

    Every choice of one source per variable as its noise gives a model. The rest are latents.
    """
    size, sources = mixing.shape
    best = None
    for noises in combinations(range(sources), size):
        effects, loadings, scales = _structural_form(mixing, list(noises))
        for order in permutations(range(size)):
            allowed = np.greater.outer(order, order) & ~forbidden.T
            misfit = np.sum(effects[~allowed] ** 2) + 0.02 * np.abs(effects).sum()
            if best is None or misfit < best[0]:
                best = (misfit, effects * allowed, loadings, scales)
    assert best is not None
    _, effects, loadings, scales = best
    factors: list[Factor] = []
    for column in loadings.T:
        children = _large(column)
        if len(children) > 1 and all(len(children.keys() & f.loadings) < 2 for f in factors):
            factors.append(Factor(children))
    equations = {}
    for v in range(size):
        kept = sum(factor.loadings.get(v, 0.0) ** 2 for factor in factors)
        variance = scales[v] ** 2 + loadings[v] @ loadings[v] - kept
        equations[v] = Equation(_large(effects[v]), 0.0, float(variance) ** 0.5)
    return Model(equations, tuple(factors))


def _structural_form(mixing: Floats, noises: list[int]) -> tuple[Floats, Floats, Floats]:
    """Effects, loadings and noise scales, matching noises to variables as LiNGAM does."""
    unmixing = np.linalg.pinv(mixing[:, noises])
    rows, columns = linear_sum_assignment(-np.log(np.abs(unmixing) + 1e-12))
    unmixing = unmixing[rows[np.argsort(columns)]]
    diagonal = np.copysign(np.maximum(np.abs(unmixing.diagonal()), 1e-6), unmixing.diagonal())
    unmixing /= diagonal[:, None]
    loadings = unmixing @ np.delete(mixing, noises, axis=1)
    return np.eye(len(mixing)) - unmixing, loadings, 1 / np.abs(diagonal)


def _random_start(covariance: Floats, extra_sources: int, rng: np.random.Generator) -> Model:
    """A random mixing matrix that reproduces the covariance."""
    size = len(covariance)
    rotation = np.linalg.qr(rng.normal(size=(size + extra_sources, size)))[0].T
    mixing = np.linalg.cholesky(covariance) @ rotation
    # The best-conditioned square block serves as the noises, which keeps them wide.
    blocks = map(list, combinations(range(size + extra_sources), size))
    noises = max(blocks, key=lambda block: abs(np.linalg.det(rotation[:, block])))
    effects, loadings, scales = _structural_form(mixing, noises)
    equations = {
        v: Equation({a: effects[v, a] for a in range(size) if a != v}, 0.0, scales[v])
        for v in range(size)
    }
    return Model(equations, tuple(Factor(dict(enumerate(column))) for column in loadings.T))


def _large(weights: Floats) -> dict[int, float]:
    return {v: value for v, value in enumerate(weights.tolist()) if abs(value) > NEGLIGIBLE}
