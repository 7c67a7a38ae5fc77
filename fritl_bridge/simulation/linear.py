"""Random models with latent confounders, as in the paper's synthetic experiments."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.graph.named import Edge, Latent
from fritl_bridge.result import Graph
from fritl_bridge.settings import check_choice, whole_number
from fritl_bridge.simulation.faults import Faults, strengths_of

# The paper's noise is uniform on [-0.5, 0.5]; every family is scaled to its dispersion.
NOISE_SD = 12**-0.5

Sampler = Callable[[np.random.Generator, int], Floats]

_NON_GAUSSIAN: dict[str, Sampler] = {
    "uniform": lambda rng, n: rng.uniform(-(3**0.5), 3**0.5, n),
    "laplace": lambda rng, n: rng.laplace(0, 0.5**0.5, n),
    "exponential": lambda rng, n: rng.exponential(1, n) - 1,
    "student-t": lambda rng, n: rng.standard_t(5, n) * 0.6**0.5,
    "bimodal": lambda rng, n: rng.choice([-0.9, 0.9], n) + rng.normal(0, 0.19**0.5, n),
}
#: Samplers of mean 0 and variance 1.
SAMPLERS: dict[str, Sampler] = {
    **_NON_GAUSSIAN,
    "mixed": lambda rng, n: [*_NON_GAUSSIAN.values()][rng.integers(len(_NON_GAUSSIAN))](rng, n),
    "gaussian": lambda rng, n: rng.normal(0, 1, n),
}


class Simulation(NamedTuple):
    data: pd.DataFrame
    truth: Graph


@dataclass(frozen=True)
class LinearModel:
    """x = effects @ x + loadings @ latents + noise, with all sources of equal variance."""

    effects: Floats
    loadings: Floats

    @property
    def mixing(self) -> Floats:
        """Each variable in terms of the latents, then the noises."""
        identity = np.eye(len(self.effects))
        return np.linalg.solve(identity - self.effects, np.hstack([self.loadings, identity]))

    def sample(self, rows: int, noise: str, rng: np.random.Generator) -> pd.DataFrame:
        mixing = self.mixing * NOISE_SD
        sources = np.array([SAMPLERS[noise](rng, rows) for _ in range(mixing.shape[1])])
        return pd.DataFrame(sources.T @ mixing.T, columns=self.truth().variables, copy=False)

    def truth(self) -> Graph:
        names = tuple(f"X{index + 1}" for index in range(len(self.effects)))
        edges = [
            Edge(names[a], names[b], "-->", "truth", direct=True, effect=float(self.effects[b, a]))
            for a, b in np.argwhere(self.effects.T)
        ]
        latents = [
            Latent(
                f"L{index + 1}",
                tuple(names[child] for child in np.flatnonzero(column)),
                "truth",
                loadings=tuple((column[column != 0] * NOISE_SD).tolist()),
            )
            for index, column in enumerate(self.loadings.T)
        ]
        return Graph(names, tuple(edges), tuple(latents))


def simulate(
    *,
    variables: int = 10,
    rows: int = 1000,
    indegree: float = 1.5,
    latent_ratio: float = 0.3,
    noise: str = "uniform",
    standardize: bool = False,
    faults: Any = None,
    seed: int = 0,
) -> Simulation:
    """Draw a random model and data from it. Returns ``(data, truth)``.

    Parameters
    ----------
    variables, rows : int
        The size of the table. The columns' order says nothing about the causal order.
    indegree : float
        Edges between measured variables, per variable.
    latent_ratio : float
        Latent confounders per variable. Each has two or three children, and no pair of variables
        shares two of them.
    noise : {"uniform", "laplace", "exponential", "student-t", "bimodal", "mixed", "gaussian"}
        The distribution of noises and latents. "mixed" draws a non-Gaussian family for each.
    standardize : bool
        Scale each column to unit variance, so that variances cannot give the order away. The true
        effect sizes are scaled to match.
    faults : str, list or dict, optional
        How the data depart from the linear model: names, or names with strengths from 0 to 1.
        The effects may be "bent", "curved", "products", "gaussian-process" or "post-nonlinear";
        the noise's "spread" may follow the causes, half of the noises may be "gaussian", or one
        "wide-latent" may cover most columns; columns may be "discrete", "counts" or "floored";
        and their measurement may have "measurement-error", a "skewed" scale, and "stray" or
        "missing" cells. The truth then holds the graph without effect sizes.

    Examples
    --------
    >>> data, truth = simulate(variables=5, rows=200, indegree=1, latent_ratio=0.2)
    >>> data.shape, len(truth.edges), len(truth.latents)
    ((200, 5), 5, 1)
    """
    check_choice("noise", noise, tuple(SAMPLERS))
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    model = random_model(whole_number("variables", variables, 2), indegree, latent_ratio, rng)
    rows = whole_number("rows", rows, 2)
    if strengths := strengths_of(faults):
        data, truth = _with_faults(model, Faults(strengths, rng), rows, noise)
        return Simulation((data - data.mean()) / data.std(ddof=0) if standardize else data, truth)
    data = model.sample(rows, noise, rng)
    if not standardize:
        return Simulation(data, model.truth())
    dispersion = data.std(ddof=0).to_numpy()[:, None]
    rescaled = LinearModel(model.effects * dispersion.T / dispersion, model.loadings / dispersion)
    return Simulation((data - data.mean()) / dispersion.T, rescaled.truth())


def _with_faults(model: LinearModel, faults: Faults, rows: int, noise: str) -> Simulation:
    model = replace(model, loadings=faults.loadings(model.loadings))
    sources = np.array([SAMPLERS[noise](faults.rng, rows) for _ in range(model.mixing.shape[1])])
    values, truth = faults.sample(model.effects, model.loadings, sources), model.truth()
    edges = tuple(replace(edge, effect=None) for edge in truth.edges)
    latents = tuple(replace(latent, loadings=None) for latent in truth.latents)
    data = pd.DataFrame(values, columns=truth.variables)
    return Simulation(data, Graph(truth.variables, edges, latents))


def random_model(
    size: int, indegree: float, latent_ratio: float, rng: np.random.Generator
) -> LinearModel:
    if not 0 <= indegree <= (size - 1) / 2:
        raise InputError(f"indegree must lie between 0 and {(size - 1) / 2} for {size} variables.")
    if not 0 <= latent_ratio <= 1:
        raise InputError(f"latent_ratio must lie between 0 and 1, not {latent_ratio!r}.")
    effects = np.zeros((size, size))
    pairs = list(combinations(rng.permutation(size), 2))
    for index in rng.choice(len(pairs), round(indegree * size), replace=False):
        cause, effect = pairs[index]
        effects[effect, cause] = _strengths(1, rng)[0]
    groups = _latent_children(size, round(latent_ratio * size), rng)
    loadings = np.zeros((size, len(groups)))
    for index, children in enumerate(groups):
        loadings[children, index] = _strengths(len(children), rng)
    return LinearModel(effects, loadings)


def _strengths(count: int, rng: np.random.Generator) -> Floats:
    return rng.uniform(0.2, 1, count) * rng.choice([-1, 1], count)


def _latent_children(size: int, count: int, rng: np.random.Generator) -> list[list[int]]:
    groups: list[list[int]] = []
    for _ in range(1000 * count):
        children = rng.choice(size, min(size, int(rng.integers(2, 4))), replace=False).tolist()
        if all(len(set(children) & set(group)) < 2 for group in groups):
            groups.append(children)
        if len(groups) == count:
            break
    if len(groups) < count:
        raise InputError(f"Found no room for {count} latents over {size} variables. Ask for fewer.")
    return groups
