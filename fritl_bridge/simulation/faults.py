"""Ways in which real tables depart from the linear model, each with a strength from 0 to 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.settings import check_choice

FAULTS = (
    "bent",
    "curved",
    "products",
    "gaussian-process",
    "post-nonlinear",
    "spread",
    "gaussian",
    "wide-latent",
    "discrete",
    "counts",
    "floored",
    "measurement-error",
    "skewed",
    "stray",
    "missing",
)

_BENDS: tuple[Callable[[Floats], Floats], ...] = (
    lambda z: 1.5 * np.tanh(z / 1.3),
    lambda z: z + 0.3 * np.hypot(1, 1.3 * z),
    lambda z: z - 0.3 * np.hypot(1, 1.3 * z),
    lambda z: z + 0.3 * np.sin(2 * z),
)
_CURVES: tuple[Callable[[Floats], Floats], ...] = (
    lambda z: np.tanh(2.5 * z),
    lambda z: np.sin(2 * z),
    lambda z: np.abs(z),
    lambda z: np.minimum(z**2, 9),
    lambda z: np.exp(-(z**2)),
    lambda z: np.maximum(z, 0),
)


def strengths_of(faults: Any) -> dict[str, float]:
    """One name, several, or a mapping from names to strengths."""
    if not isinstance(faults, Mapping):
        faults = dict.fromkeys([faults] if isinstance(faults, str) else faults or (), 1.0)
    for name, strength in faults.items():
        check_choice("faults", name, FAULTS)
        if not 0 <= strength <= 1:
            raise InputError(f"The strength of {name} must lie between 0 and 1, not {strength!r}.")
    return {name: float(strength) for name, strength in faults.items() if strength}


@dataclass(frozen=True)
class Faults:
    strengths: dict[str, float]
    rng: np.random.Generator

    def __getitem__(self, name: str) -> float:
        return self.strengths.get(name, 0.0)

    def loadings(self, loadings: Floats) -> Floats:
        """With `wide-latent`, one latent over most columns takes the place of the others."""
        if not self["wide-latent"]:
            return loadings
        size = len(loadings)
        children = self.rng.permutation(size) < max(2, 0.7 * self["wide-latent"] * size)
        return (children * self.rng.uniform(0.4, 1, size) * self.rng.choice([-1, 1], size))[:, None]

    def sample(self, effects: Floats, loadings: Floats, sources: Floats) -> Floats:
        """Rows by variables. ``sources`` holds the latents, then the noises, by rows."""
        size, rng = len(effects), self.rng
        latents, noises = sources[:-size], sources[-size:].copy()
        for v in self._some(size, self["gaussian"] / 2):
            noises[v] = rng.normal(size=noises.shape[1])
        coarsenings = self._coarsenings(size)
        values = np.zeros_like(noises)
        for v in nx.topological_sort(nx.DiGraph(effects.T != 0)):
            parents = np.flatnonzero(effects[v])
            column = loadings[v] @ latents
            if len(parents):
                column = self._effect(values[parents], effects[v, parents], column, noises[v])
            else:
                column = column + noises[v]
            values[v] = coarsenings[v](column) if v in coarsenings else column
        for v in sorted(set(range(size)) - set(coarsenings)):
            values[v] = self._measured(values[v])
        values[rng.random(values.shape) < 0.2 * self["missing"]] = np.nan
        return values.T

    def _effect(self, causes: Floats, slopes: Floats, shared: Floats, noise: Floats) -> Floats:
        rng, scores = self.rng, np.array([_standard(cause) for cause in causes])
        sizes = slopes * causes.std(axis=1)
        mean = sum(size * self._shaped(z) for size, z in zip(sizes, scores, strict=True))
        if len(causes) > 1 and rng.random() < self["products"]:
            a, b = rng.choice(len(causes), 2, replace=False)
            mean += rng.choice([-1, 1]) * rng.uniform(0.4, 0.9) * _standard(scores[a] * scores[b])
        if strength := self["gaussian-process"]:
            # Random Fourier features of all the causes at once, so the effects do not add.
            waves = np.cos(
                rng.normal(0, 0.8, (60, len(causes))) @ scores + rng.uniform(0, 7, (60, 1))
            )
            mean = (1 - strength) * mean + strength * 1.5 * _standard(rng.normal(size=60) @ waves)
        if strength := self["spread"]:
            driver = _standard(rng.normal(size=len(causes)) @ scores)
            noise = noise * np.exp(0.7 * strength * np.tanh(driver))
        column = mean + shared + noise
        if rng.random() < self["post-nonlinear"]:
            z = _standard(column) + rng.uniform(-1, 1)
            column = 1.5 * _standard(np.tanh(z / 1.5) if rng.random() < 0.5 else np.exp(z / 2))
        return column

    def _shaped(self, z: Floats) -> Floats:
        for name, shapes in (("bent", _BENDS), ("curved", _CURVES)):
            if strength := self[name]:
                shaped = _standard(shapes[self.rng.integers(len(shapes))](z))
                z = (1 - strength) * z + strength * shaped
        return z

    def _coarsenings(self, size: int) -> dict[int, Callable[[Floats], Floats]]:
        """Children respond to the coarse value, which is all there is of such a variable."""
        rng = self.rng

        def cut(column: Floats, levels: int) -> Floats:
            shares = np.cumsum(rng.dirichlet([8] * levels))[:-1]
            codes = np.searchsorted(np.quantile(column, shares), column)
            return codes * column.std() / codes.std()

        shares: list[tuple[float, Callable[[Floats], Floats]]] = [
            (self["discrete"], lambda x: cut(x, 2)),
            (self["discrete"], lambda x: cut(x, int(rng.integers(3, 6)))),
            (self["counts"], lambda x: rng.poisson(np.exp(0.7 + np.tanh(_standard(x) / 2) * 2))),
            (self["floored"], lambda x: np.maximum(x, np.quantile(x, rng.uniform(0.2, 0.6)))),
        ]
        chosen = [change for share, change in shares for _ in range(round(share * size / 3))]
        return dict(zip(rng.permutation(size).tolist(), chosen, strict=False))

    def _measured(self, column: Floats) -> Floats:
        rng, rows = self.rng, len(column)
        column = column + rng.normal(0, 0.35 * self["measurement-error"] * column.std(), rows)
        if self["skewed"] and rng.random() < 0.7:
            z = _standard(column) * self["skewed"] * rng.uniform(0.5, 1)
            column = np.exp(z) if rng.random() < 0.7 else (z - z.min() + 0.3) ** 3
        stray = rng.random(rows) < 0.004 * self["stray"]
        jumps = rng.uniform(4, 12, rows) * rng.choice([-1, 1], rows) * column.std()
        return column + stray * jumps

    def _some(self, size: int, share: float) -> list[int]:
        return self.rng.permutation(size)[: round(share * size)].tolist()


def _standard(column: Floats) -> Floats:
    return (column - column.mean()) / (column.std() or 1.0)
