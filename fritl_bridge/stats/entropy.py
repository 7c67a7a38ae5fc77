"""A fast estimate of a residual's entropy, for any shape of noise."""

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.compiled import compiled

BINS, WARP = 192, 4.0


@compiled
def mix_log_likelihood(data: Floats, weights: Floats) -> float:
    """Minus rows times the entropy of ``weights @ data``, for centred columns by rows.

    A binned kernel estimate, on a warped scale that brings heavy tails into a bounded range.
    """
    rows = data.shape[1]
    residual = np.zeros(rows)
    for k in range(len(weights)):
        column, weight = data[k], weights[k]
        if weight != 0:
            for t in range(rows):
                residual[t] += weight * column[t]
    spread = 0.0
    for t in range(rows):
        spread += abs(residual[t])
    spread = max(spread * 1.25 / rows, 1e-12)
    for t in range(rows):
        residual[t] = (residual[t] / (WARP * spread + abs(residual[t])) + 1) * (BINS / 2 - 1e-9)
    counts = np.zeros(BINS + 1)
    for t in range(rows):
        below = np.uint64(residual[t])
        counts[below] += 1 - (residual[t] - below)
        counts[below + np.uint64(1)] += residual[t] - below
    width = 0.35 * rows**-0.2 * BINS / (2 * WARP)
    reach = int(3 * width) + 1
    kernel = np.empty(2 * reach + 1)
    for j in range(len(kernel)):
        kernel[j] = np.exp(-(((j - reach) / width) ** 2) / 2)
    kernel /= kernel.sum() * rows * 2 * WARP / BINS
    total = -rows * np.log(spread)
    for cell in range(BINS + 1):
        if counts[cell] > 0:
            density = 0.0
            for j in range(max(cell - reach, 0), min(cell + reach, BINS) + 1):
                density += counts[j] * kernel[j - cell + reach]
            jacobian = max(1 - abs(2 * cell / BINS - 1), 1 / BINS) ** 2
            total += counts[cell] * np.log(density * jacobian)
    return total
