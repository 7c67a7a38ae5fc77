"""How well some density predicts a residual, without rewarding chance clusters.

Two kinds of density compete. A fixed library of smooth shapes sees slight skew or heavy tails in
few rows. Leave-one-out kernel estimates fit anything, but pay for it in noise. The evidence is the
mixture of them all.
"""

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.compiled import compiled

#: Residuals are binned on z / (WARP + |z|), in units of 1.25 mean absolute deviations.
BINS, WARP = 256, 3.0
#: Each kernel is twice as wide as the one before.
WIDTHS = 3
#: How many rows' worth of the best smooth shape a kernel estimate is mixed with.
PRIOR_ROWS = 2.0


def _library() -> tuple[Floats, Floats]:
    """Sinh-arcsinh shapes by bins, as log probabilities; and their log prior."""
    warped = np.linspace(-1, 1, BINS + 1) * (1 - 0.5 / BINS)
    z, stretch = WARP * warped / (1 - np.abs(warped)), (1 - np.abs(warped)) ** -2
    normal = ndtri((np.arange(1000) + 0.5) / 1000)
    shapes, prior = [], []
    for skew in (0, 0.04, -0.04, 0.08, -0.08, 0.13, -0.13, 0.2, -0.2, 0.3, -0.3, 0.5, -0.5, 1, -1):
        for tail in (0.45, 0.6, 0.72, 0.82, 0.91, 1, 1.1, 1.25, 1.5, 2.2):
            sample = np.sinh((np.arcsinh(normal) + skew) / tail)
            x = sample.mean() + 1.25 * np.abs(sample - sample.mean()).mean() * z
            inner = tail * np.arcsinh(x) - skew
            mass = np.exp(-(np.sinh(inner) ** 2) / 2) * np.cosh(inner) / np.hypot(1, x) * stretch
            # A trace of mass everywhere, so that one wild row costs little.
            shapes.append(np.log(0.9995 * mass / mass.sum() + 0.0005 / len(mass)))
            prior.append(10.0 if (skew, tail) == (0, 1) else 1.0)
    return np.array(shapes, dtype=np.float32), np.log(np.array(prior) / sum(prior))


_SHAPES, _PRIOR = _library()


def log_evidence(residual: Floats) -> float:
    return _log_evidence(residual, _SHAPES, _PRIOR)


@compiled
def _log_evidence(residual: Floats, shapes: Floats, prior: Floats) -> float:
    rows, centre, spread = len(residual), 0.0, 0.0
    for t in range(rows):
        centre += residual[t] / rows
    for t in range(rows):
        spread += abs(residual[t] - centre)
    spread = max(spread * 1.25 / rows, 1e-12)
    places, counts = np.empty(rows), np.zeros(BINS + 1)
    for t in range(rows):
        z = residual[t] - centre
        place = (z / (WARP * spread + abs(z)) + 1) * (BINS / 2 - 1e-9)
        places[t] = place if place > 0 else 0.0  # what is not a number must stay in the bins
    for t in range(rows):
        below = np.uint64(places[t])
        counts[below] += 1 - (places[t] - below)
        counts[below + np.uint64(1)] += places[t] - below
    fits, best = np.empty(len(shapes) + WIDTHS), 0
    for k in range(len(shapes)):
        total = prior[k]
        for cell in range(BINS + 1):
            total += counts[cell] * shapes[k, cell]
        fits[k] = total
        best = k if total > fits[best] else best
    for k in range(WIDTHS):
        width = 0.14 * 2**k * rows**-0.2 * BINS / (2 * WARP)
        fits[len(shapes) + k] = _left_out(counts, rows, width, shapes[best]) - 2
    top, mixture = -1e300, 0.0
    for fit in fits:
        top = max(top, fit)
    for fit in fits:
        mixture += np.exp(fit - top) if fit > top - 20 else 0.0
    total = top + np.log(mixture) - rows * np.log(spread * 2 * WARP / BINS)
    for cell in range(BINS + 1):
        if counts[cell] > 0:
            total += 2 * counts[cell] * np.log(max(1 - abs(2 * cell / BINS - 1), 1 / BINS))
    return total


@compiled
def _left_out(counts: Floats, rows: int, width: float, smooth: Floats) -> float:
    reach = int(3 * width) + 1
    kernel, mass = np.empty(2 * reach + 1), 0.0
    for j in range(len(kernel)):
        kernel[j] = np.exp(-(((j - reach) / width) ** 2) / 2)
        mass += kernel[j]
    # A row's weight is split between two bins, which meet again a third of the time.
    own, total = (2 * kernel[reach] + kernel[reach + 1]) / 3, 0.0
    for cell in range(BINS + 1):
        if counts[cell] > 0:
            near = 0.0
            for j in range(max(cell - reach, 0), min(cell + reach, BINS) + 1):
                near += counts[j] * kernel[j - cell + reach]
            share = max(near - own, 0.0) / mass + PRIOR_ROWS * np.exp(smooth[cell])
            total += counts[cell] * np.log(share / (rows - 1 + PRIOR_ROWS))
    return total
