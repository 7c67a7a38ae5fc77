"""Running a fitted model forward: many series side by side, one row of each at a time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.fitted import FittedModel

#: A series has forgotten a disturbance once this share of it is left.
FORGOTTEN = 0.002
#: In multiples of the longest lag.
LONGEST_MEMORY = 400


@lru_cache(maxsize=4)
def even_draws(sources: int, rows: int, seed: int = 0) -> Floats:
    """Uniform draws, sources by a power of two of rows, whose means settle fast (Sobol)."""
    # Imported late, since it takes a second and most effects need no draws.
    from scipy.stats import qmc

    draws = np.ascontiguousarray(qmc.Sobol(sources, seed=seed).random(rows).T)
    draws.flags.writeable = False
    return draws


def longest_lag(model: FittedModel) -> int:
    return max((one.lag for one in model.given), default=0)


def condition_axes(model: FittedModel) -> dict[str, int]:
    numbered = enumerate(model.given, len(model.mechanisms))
    return {one.condition: at for at, one in numbered if one.condition is not None}


def starting_rows(model: FittedModel, uniforms: Floats, condition: str | None = None) -> Floats:
    """Rows by axes at their means, each in the condition named or in one drawn by its share."""
    values = np.tile([axis.mean for axis in model.axes], (len(uniforms), 1))
    below = 0.0
    for name, at in condition_axes(model).items():
        above = below + model.axes[at].mean
        drawn = (below <= uniforms) & (uniforms < above)
        values[:, at], below = drawn if condition is None else name == condition, above
    return values


@dataclass
class Series:
    model: FittedModel
    #: The latest row of each series, by axes.
    values: Floats

    def step(self, uniforms: Floats, do: Mapping[int, Any] | None = None) -> Floats:
        """Draw the next row of each series. ``do`` fixes some variables."""
        size, before = len(self.model.mechanisms), self.values
        places = {(one.variable, one.lag): at for at, one in enumerate(self.model.given, size)}
        self.values = before.copy(order="F")
        for (variable, lag), at in places.items():
            if variable is not None:
                self.values[:, at] = before[:, places.get((variable, lag - 1), variable)]
        self.model.complete(self.values, uniforms, do)
        return self.values


def memory(model: FittedModel, held: Mapping[int, Any] | None = None) -> int | None:
    """The rows after which series with the same noise but another past agree; None if never."""
    if not (lags := longest_lag(model)):
        return 0
    rng, count = np.random.default_rng(0), 64
    start = starting_rows(model, rng.random(count))
    spreads = np.array([axis.sd for axis in model.axes])
    moved = start + spreads * rng.normal(size=start.shape)
    fixed = [*condition_axes(model).values()]
    moved[:, fixed] = start[:, fixed]
    pairs = Series(model, np.vstack([start, moved]))
    for rows in range(1, LONGEST_MEMORY * lags):
        first, second = np.split(
            pairs.step(np.tile(rng.random((model.sources, count)), 2), held), 2
        )
        gap = np.max(np.abs(first - second).mean(axis=0) / spreads)
        if gap < FORGOTTEN:
            return rows
        if not gap < 1e3:
            break
    return None


def typical_rows(model: FittedModel, rows: int) -> tuple[Floats, Floats]:
    """Independent rows by axes such as the data hold, and their latents' values by rows."""
    draws, rng = even_draws(model.sources + 1, rows), np.random.default_rng(0)
    series = Series(model, starting_rows(model, draws[-1]))
    steps = memory(model)
    # A series that never settles has no typical state, so it is only led away from its start.
    for _ in range(10 * longest_lag(model) if steps is None else steps):
        series.step(rng.permuted(draws[:-1], axis=1))
    ends = np.array([axis.values[[0, -1]] for axis in model.axes]).T
    return np.clip(series.step(draws[:-1]), *ends), model.hidden(draws[:-1])
