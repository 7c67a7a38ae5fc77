"""The functions of a cause that its effects are built from."""

from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.terms import CURVE_ORDERS, SPREAD_ORDERS
from fritl_bridge.stats.compiled import compiled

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

    def __call__(self, column: Floats) -> Floats:
        """Functions by rows. They go on straight past the outer knots."""
        gaps = np.diff(self.knots)
        slopes = np.diff(self.heights) / gaps
        bends = np.zeros_like(self.heights)
        if len(gaps) > 1:
            system = np.diag(2 * (gaps[:-1] + gaps[1:])) + sum(
                np.diag(gaps[1:-1], k) for k in (1, -1)
            )
            bends[:, 1:-1] = np.linalg.solve(system, 6 * np.diff(slopes).T).T
        # Each knot's hat function carries its height, and a cubic its second derivative.
        inside = np.clip(column, self.knots[0], self.knots[-1])
        left = np.clip(np.searchsorted(self.knots, inside) - 1, 0, len(gaps) - 1)
        rows, gap = np.arange(len(column)), gaps[left]
        share, beyond = (inside - self.knots[left]) / gap, (column - inside) / gap
        weights = np.zeros((2, len(self.knots), len(column)))
        for at, near, past in ((left, 1 - share, -beyond), (left + 1, share, beyond)):
            weights[0, at, rows] = near + past
            weights[1, at, rows] = (
                (near * (near * near - 1) + past * (3 * near * near - 1)) * gap**2 / 6
            )
        return self.heights @ weights[0] + bends @ weights[1]


def bounded_basis(column: Floats) -> Floats:
    """Chebyshev polynomials of a squashed standardized column: a spread must stay finite."""
    found = np.empty((SPREAD_ORDERS, len(column)))
    fill_bounded(np.ascontiguousarray(column), found)
    return found


@compiled
def fill_bounded(column: Floats, out: Floats) -> None:
    for t in range(len(column)):
        out[0, t] = column[t] / np.sqrt(2 + column[t] ** 2)
        out[1, t] = 2 * out[0, t] ** 2 - 1
    for order in range(2, len(out)):
        for t in range(len(column)):
            out[order, t] = 2 * out[0, t] * out[order - 1, t] - out[order - 2, t]
