"""The functions of a cause that its effects are built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.terms import CURVE_ORDERS
from fritl_bridge.stats.compiled import inlined
from fritl_bridge.stats.lanes import Lanes

_KNOT_QUANTILES = np.array([0.01, 0.08, 0.22, 0.4, 0.6, 0.78, 0.92, 0.99])
ROWS_PER_KNOT, MAX_ROWS = 8, 20_000


@dataclass(frozen=True, eq=False)
class Basis:
    """Natural cubic splines, orthonormal over the rows. The first is the straight line."""

    knots: Floats
    #: Functions by knots: each one's values there.
    heights: Floats

    @classmethod
    def of(cls, column: Floats) -> "Basis":
        """For a standardized column. One with few values gets a knot at each."""
        ordered = np.sort(column)
        # Evenly spaced ranks stand in for the rows of a long table.
        sample = ordered[np.linspace(0, len(column) - 1, min(len(column), MAX_ROWS)).astype(int)]
        knots = ordered[np.r_[True, np.diff(ordered) > 1e-9]]
        if len(knots) > len(_KNOT_QUANTILES):
            count = min(max(len(column) // ROWS_PER_KNOT, 3), len(_KNOT_QUANTILES))
            shares = np.interp(np.linspace(0, 1, count), np.linspace(0, 1, 8), _KNOT_QUANTILES)
            inner = ordered[(shares * len(column)).astype(int)]
            inner = inner[np.r_[True, np.diff(inner) > 1e-6]]
            knots = inner if len(inner) > 1 else knots[[0, -1]]
        # Halfway between the knots' places and their ranks, so that a long tail gets its share.
        places = (knots - knots[0]) / (knots[-1] - knots[0]) + np.linspace(0, 1, len(knots)) - 1
        patterns = np.polynomial.chebyshev.chebvander(places, len(knots) - 1).T
        patterns[1] = knots
        values = cls(knots, patterns)(sample)
        gram = values @ values.T / len(sample)
        gram[2:, 2:] += 1e-8 * np.diag(gram.diagonal()[2:] + 1)
        return cls(knots, np.linalg.solve(np.linalg.cholesky(gram), patterns)[1 : CURVE_ORDERS + 1])

    @classmethod
    def of_levels(cls, column: Floats) -> "Basis":
        """For a standardized column whose every value may have an effect of its own."""
        knots, counts = np.unique(column, return_counts=True)
        roots = np.sqrt(counts / len(column))[:, None]
        patterns = np.column_stack([np.ones(len(knots)), knots, np.eye(len(knots))[:, 1:-1]])
        functions, weights = np.linalg.qr(roots * patterns)
        return cls(knots, (functions * np.sign(weights.diagonal()) / roots).T[1:])

    @cached_property
    def _cubics(self) -> Floats:
        """Powers by functions by pieces, in the distance from the piece's first knot."""
        gaps = np.diff(self.knots)
        slopes = np.diff(self.heights) / gaps
        bends = np.zeros_like(self.heights)
        if len(gaps) > 1:
            beside = np.diag(gaps[1:-1], 1)
            system = np.diag(2 * (gaps[:-1] + gaps[1:])) + beside + beside.T
            bends[:, 1:-1] = np.linalg.solve(system, 6 * np.diff(slopes).T).T
        found = np.zeros((4, len(self.heights), len(gaps) + 2))
        found[0, :, 1:], found[2, :, 1:] = self.heights, bends / 2
        found[1, :, 1:-1] = slopes - gaps * (2 * bends[:, :-1] + bends[:, 1:]) / 6
        found[3, :, 1:-1] = np.diff(bends) / (6 * gaps)
        # They go on straight past the outer knots.
        found[:2, :, 0] = found[:2, :, 1]
        found[1, :, -1] = slopes[:, -1] + gaps[-1] * bends[:, -2] / 6
        return found

    def __call__(self, column: Floats, orders: slice = slice(None)) -> Floats:
        """Functions by rows."""
        pieces = np.searchsorted(self.knots, column)
        distance = column - self.knots[np.maximum(pieces - 1, 0)]
        *lower, highest = self._cubics[:, orders]
        found = highest.take(pieces, axis=1)
        for power in reversed(lower):
            found *= distance
            found += power.take(pieces, axis=1)
        return found


def bounded_basis(column: Floats) -> Floats:
    """Polynomials of a squashed standardized column: a dispersion must stay finite."""
    return np.array(chebyshev(column / np.sqrt(2 + column * column)))


@inlined
def chebyshev(x: Lanes) -> tuple[Lanes, ...]:
    """Of the degrees from 1 to `DISPERSION_ORDERS`."""
    second = 2 * x * x - 1
    return x, second, (2 * second - 1) * x, 2 * second * second - 1
