"""About what a mechanism would gain from each further cause, by score tests on its fit."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.lanes import padded
from fritl_bridge.stats.matrices import dot

# A column's probes: its line, two curves, and the function that a dispersion first follows.
LINE, BEND, TWIST, SPREAD, PROBES = range(5)


def probes(design: Design) -> Singles:
    """Standardized and padded, by rows."""
    size, rows = design.data.shape
    found = padded(PROBES * size, rows, np.float32)
    own = found[:, :rows]
    for v, column in enumerate(map(design.column, range(size))):
        own[PROBES * v :][:PROBES] = *map(column.function, range(SPREAD)), column.function(0, True)
    own -= own.mean(axis=1, keepdims=True)
    own /= np.sqrt(np.einsum("ij,ij->i", own, own) / rows)[:, None] + 1e-12
    return found


@compiled
def score_tests(
    probes: Singles, slopes: Singles, left: Floats, extra: float, gains: Singles
) -> None:
    """``slopes`` are a `Regression`'s, ``left`` is the share of each column's variance that the
    present causes leave, and ``extra`` is the penalty of a curve or a dispersion."""
    spread = 2 * dot(slopes, 0, slopes, 0) + 1e-30
    for v in range(len(gains)):
        line = curve = 0.0
        for k in range(1, len(slopes)):
            size = 2 * dot(slopes, k, slopes, k) + 1e-30
            line += dot(probes, PROBES * v + LINE, slopes, k) ** 2 / size
            for order in (BEND, TWIST):
                curve += dot(probes, PROBES * v + order, slopes, k) ** 2 / size
        dispersion = dot(probes, PROBES * v + SPREAD, slopes, 0) ** 2 / spread
        gains[v] = line / left[v] + max(curve - extra, 0.0) + max(dispersion - extra, 0.0)
