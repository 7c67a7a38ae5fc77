"""The families of distributions that noises and latents are fitted from.

A noise has a log-spline density, which covers bounded, heavy-tailed, skewed and bimodal shapes
alike. A latent takes a few values with fixed probabilities, so integrating it out is a finite sum;
its shape moves those values.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Ints

# The log of a noise's density is ``spline(asinh(z)) - 2 log(1 + |z| / WARP)``, up to a constant.
# The spline is quadratic with even knots, and constant past them, which gives Cauchy tails.
WARP = 4.0
KNOT_SPACING, INTERVALS = 0.4, 12
NOISE_TERMS = INTERVALS + 2
_LAST_KNOT = np.sinh(KNOT_SPACING * INTERVALS / 2)


def _splines(z: Floats) -> tuple[Ints, Floats]:
    """At each value, the first of its three B-splines that are not zero, and their heights."""
    knots = np.clip(np.arcsinh(z) / KNOT_SPACING + INTERVALS / 2, 0, INTERVALS - 1e-9)
    t = knots % 1
    return knots.astype(np.int64), np.column_stack([(1 - t) ** 2 / 2, 0.5 + t - t**2, t**2 / 2])


# For the fitted model, an even grid of z / (1 + |z| / WARP), which spans the whole line.
_warped = np.linspace(-WARP, WARP, 513) * (1 - 1e-9)
_z = _warped / (1 - np.abs(_warped) / WARP)
_first, _heights = _splines(_z)
_basis = np.zeros((len(_z), NOISE_TERMS))
np.put_along_axis(_basis, _first[:, None] + np.arange(3), _heights, axis=1)
_inside = np.abs(_z) < _LAST_KNOT
_log_normal = -(_z**2) / 2 + 2 * np.log1p(np.abs(_z) / WARP)
GAUSSIAN_SHAPE: Floats = np.linalg.lstsq(_basis[_inside], _log_normal[_inside], rcond=None)[0]

# For the fit, cells of even width in asinh(z) between the knots, and as many again for each tail.
CELLS_PER_INTERVAL = 16
CELLS = (INTERVALS + 2) * CELLS_PER_INTERVAL
_middles = (np.arange(CELLS_PER_INTERVAL * INTERVALS) + 0.5) / CELLS_PER_INTERVAL - INTERVALS / 2
_inner = np.sinh(KNOT_SPACING * _middles)
_inner_sizes = (
    np.hypot(1, _inner) * KNOT_SPACING / CELLS_PER_INTERVAL / (WARP + np.abs(_inner)) ** 2
)
_outer = (WARP + _LAST_KNOT) * CELLS_PER_INTERVAL / (np.arange(CELLS_PER_INTERVAL) + 0.5) - WARP
_outer_sizes = np.full(CELLS_PER_INTERVAL, 1 / (WARP + _LAST_KNOT) / CELLS_PER_INTERVAL)
_nodes = np.r_[-_outer, _inner, _outer[::-1]]
#: Each cell's integral of ``(WARP + |z|) ** -2``.
CELL_SIZES = np.r_[_outer_sizes, _inner_sizes, _outer_sizes]
FIRST_SPLINE, SPLINES = _splines(_nodes)

#: Two functions whose means are held at zero, so that the spline cannot stand in for the location
#: and the scale. They are zero for a standard normal, and finite for any tails.
_normal_mass = np.exp(-(_nodes**2) / 2) * (WARP + np.abs(_nodes)) ** 2 * CELL_SIZES
_bounded = np.clip(np.arcsinh(_nodes), -3, 3)
ANCHORS = np.column_stack([_bounded, _bounded**2 - np.average(_bounded**2, weights=_normal_mass)])
ANCHOR_WEIGHT = 1000.0

_third_differences = np.diff(np.eye(NOISE_TERMS), 3, axis=0)
#: Penalizes roughness of the departure from a Gaussian. It limits how sharp an edge can get.
ROUGHNESS = 0.015 * _third_differences.T @ _third_differences + 1e-4 * np.eye(NOISE_TERMS)
#: The power of residual over noise variance that keeps that limit the same in the data's units.
STIFFENING = 2.5

LATENT_TERMS = 3
LATENT_RIDGE = 10.0
#: The probabilities of a latent's values, by their number.
LATENT_WEIGHTS = {
    6: np.array([0.03, 0.19, 0.28, 0.28, 0.19, 0.03]),
    10: np.array([0.004, 0.04, 0.13, 0.16, 0.166, 0.166, 0.16, 0.13, 0.04, 0.004]),
    14: np.array([1, 7, 28, 80, 120, 130, 134, 134, 130, 120, 80, 28, 7, 1]) / 1000,
    24: np.array([1, 3, 8, 18, 40, 80, 110, *[148] * 10, 110, 80, 40, 18, 8, 3, 1]) / 2000,
}


def noise_distribution(shape: Floats) -> tuple[Floats, Floats]:
    """A grid of standardized values, and the probability of lying below each."""
    level = _basis @ shape
    mass = np.exp(np.maximum(level - level.max(), -30))
    return _z, (np.cumsum(mass) - mass / 2) / mass.sum()


def latent_points(rows: int, most_per_variable: int, fine: bool) -> int:
    """How many values each latent of a group takes.

    The error of few points grows with the rows, while the penalty of an edge hardly does. A fine
    grid is as fine as can be afforded, so it only serves to compare models with the same latents.
    Three latents on one variable cube the cost, and always get the fewest points.
    """
    if most_per_variable > 2:
        return 6
    usual, finer = (6, 10) if rows < 1400 else (10, 14)
    if not fine:
        return usual
    return 24 if most_per_variable < 2 else finer


@cache
def latent_basis(points: int) -> Floats:
    """A latent's values are the first row plus its shape times the others: skew, tails, one more.

    The rows are polynomials in the normal scores, orthonormal under the latent's probabilities.
    """
    weights = LATENT_WEIGHTS[points]
    scores, root = ndtri(np.cumsum(weights) - weights / 2), np.sqrt(weights)[:, None]
    q, r = np.linalg.qr(root * np.vander(scores, LATENT_TERMS + 2, increasing=True))
    return np.ascontiguousarray((q * np.sign(r.diagonal()) / root).T[1:])


def skewed_latent(skewness: float) -> Floats:
    """A latent's shape with about this skewness, up to that of an exponential."""
    return np.array([min(max(skewness / 18**0.5, -0.5), 0.5), *[0.0] * (LATENT_TERMS - 1)])


def latent_sd(shape: Floats) -> float:
    return float(np.sqrt(1 + shape @ shape))
