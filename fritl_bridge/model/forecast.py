"""About what a mechanism would gain from each further cause, by score tests on its fit."""

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.design import Design
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.lanes import LANES, load, padded, total, zeros
from fritl_bridge.stats.matrices import dot, set_row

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
    """``slopes`` are a `Regression`'s, and are scaled in place. ``left`` is the share of each
    column's variance that the present causes leave, and ``extra`` the penalty of a curve."""
    for k in range(len(slopes)):
        size = np.sqrt(2 * dot(slopes, k, slopes, k)) + 1e-15
        set_row(slopes, k, slopes, k, 1 / size)
    for v in range(len(gains)):
        line = curve = dispersion = 0.0
        for k in range(1, len(slopes)):
            # One pass, since a wide table's probes do not stay in the cache.
            lines = bends = twists = spreads = zeros(probes)
            for t in range(0, probes.shape[1], LANES):
                slope = load(slopes, k, t)
                lines += load(probes, PROBES * v + LINE, t) * slope
                bends += load(probes, PROBES * v + BEND, t) * slope
                twists += load(probes, PROBES * v + TWIST, t) * slope
                spreads += load(probes, PROBES * v + SPREAD, t) * load(slopes, 0, t)
            line, dispersion = line + total(lines) ** 2, total(spreads) ** 2
            curve += total(bends) ** 2 + total(twists) ** 2
        gains[v] = line / left[v] + max(curve - extra, 0.0) + max(dispersion - extra, 0.0)
