"""The families of distributions that noises and latents are fitted from.

A noise has a log-spline density, which covers bounded, heavy-tailed, skewed and bimodal shapes
alike. A latent takes a few values with fixed probabilities, so integrating it out is a finite sum;
its shape moves those values.
"""

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats

# Densities are tabulated on an even grid of z / (1 + |z| / WARP), which spans the whole line.
WARP = 4.0
CELLS = 512
_warped = np.linspace(-WARP, WARP, CELLS + 1) * (1 - 1e-9)
_z = _warped / (1 - np.abs(_warped) / WARP)
_stretch = 1 + np.abs(_z) / WARP
CELL_WIDTH = 2 * WARP / CELLS
#: The factor that turns a density of the warped value into a density of z, and its log's slope.
JACOBIAN = _stretch**-2
JACOBIAN_SLOPE = -2 * np.sign(_z) / (WARP * _stretch)

# Quadratic B-splines with even knots in asinh(z); constant past the ends, giving Cauchy tails.
_KNOT_SPACING, _INTERVALS = 0.4, 12
NOISE_TERMS = _INTERVALS + 2
_arc = np.arcsinh(_z)
_knots = np.clip(_arc / _KNOT_SPACING + _INTERVALS / 2, 0, _INTERVALS - 1e-9)
#: Per grid point: the first of its three non-zero splines, their values and their slopes in z.
FIRST_SPLINE = _knots.astype(np.int64)
_t = _knots - FIRST_SPLINE
SPLINES = np.column_stack([(1 - _t) ** 2 / 2, 0.5 + _t * (1 - _t), _t**2 / 2])
_inside = np.abs(_arc) < _KNOT_SPACING * _INTERVALS / 2
_rate = _inside / (_KNOT_SPACING * np.hypot(1, _z))
SPLINE_SLOPES = np.column_stack([_t - 1, 1 - 2 * _t, _t]) * _rate[:, None]

_basis = np.zeros((CELLS + 1, NOISE_TERMS))
np.put_along_axis(_basis, FIRST_SPLINE[:, None] + np.arange(3), SPLINES, axis=1)
_log_normal = -(_z**2) / 2 - np.log(JACOBIAN)
GAUSSIAN_SHAPE: Floats = np.linalg.lstsq(_basis[_inside], _log_normal[_inside], rcond=None)[0]

#: Two functions whose means are held at zero, so that the spline cannot stand in for the location
#: and the scale. They are zero for a standard normal, and finite for any tails.
_normal_mass = np.exp(_log_normal) / np.exp(_log_normal).sum()
_bounded = np.clip(_arc, -3, 3)
ANCHORS = np.column_stack([_bounded, _bounded**2 - _normal_mass @ _bounded**2])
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

    The error of few points grows with the rows, while the price of an edge hardly does. A fine
    grid is as fine as can be afforded, so it only serves to compare models with the same latents.
    """
    if fine and most_per_variable < 3:
        return 24 if most_per_variable < 2 else 14
    return 6 if rows < 1400 else 10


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
