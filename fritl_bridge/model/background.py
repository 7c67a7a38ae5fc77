"""What may act on every column and is no variable: each cluster's level, a cycle and a trend.

It is regressed out of both sides of every equation, which gives the same slopes as having it among
the causes (Frisch and Waugh 1933). Matrices here are rows by columns.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints

#: A slow trend is a polynomial of at most this degree, and a cycle has at most so many harmonics.
MAX_DEGREE, MAX_HARMONICS = 6, 100
#: Neither takes more than one coefficient for so many rows.
ROWS_PER_TERM = 10
#: A column that keeps less than this share of its variance has none left.
NOTHING = 1e-12
_FILLING_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Background:
    #: Functions of time; there may be none.
    waves: Floats
    #: Each row's cluster, numbered from 0 without gaps.
    clusters: Ints | None = None

    @classmethod
    def of(cls, rows: int, clusters: Ints | None = None) -> "Background":
        codes = None if clusters is None else np.unique(clusters, return_inverse=True)[1]
        return cls(np.empty((rows, 0)), codes)

    def take(self, rows: Ints | Bools) -> "Background":
        waves, clusters = self.waves[rows], None if self.clusters is None else self.clusters[rows]
        return replace(Background.of(len(waves), clusters), waves=waves)

    def with_time(
        self, clock: Floats, season: float | None, variables: Floats, given: Floats
    ) -> "Background":
        """With as much of a cycle and of a trend as any variable needs beside the given columns.

        A cycle that was named gets its harmonics by Akaike's criterion. A trend must earn its
        degree by Schwarz's.
        """
        most = max(self.freedom // ROWS_PER_TERM, 2)
        trend, cycle = _trend(clock, most), _cycle(clock, season, most)
        # A column that merely tells the time is taken out whole, even if its own past predicts it.
        clocks = variables[:, replace(self, waves=np.c_[trend, cycle]).explains(variables)]

        def needed(terms: Floats, others: Floats, cost: float) -> int:
            by_variables = self._needed(terms, np.c_[given, others], variables, cost)
            return max(by_variables, self._needed(terms, others, clocks, cost))

        if season:
            count = needed(cycle, trend, 1.0)
            cycle = cycle[:, : max(count + count % 2, 2)]
        degree = needed(trend, cycle, math.log(self.freedom) / 2)
        return replace(self, waves=np.c_[cycle, trend[:, :degree]])

    @property
    def is_empty(self) -> bool:
        return self.clusters is None and not self.waves.size

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self._codes)

    @cached_property
    def compared(self) -> Ints:
        """The rows that have another in their cluster, and so are kept by `within`."""
        return np.flatnonzero(self.sizes[self._codes] > 1)

    @property
    def freedom(self) -> int:
        """The degrees of freedom that `within` leaves."""
        return len(self.waves) - len(self.sizes) - self._directions.shape[1]

    def residual(self, columns: Floats) -> Floats:
        centred = self._centred(columns)
        return centred - self._directions @ (self._directions.T @ centred)

    def within(self, columns: Floats) -> Floats:
        """The `residual` of the `compared` rows, with one variance for clusters of every size."""
        if self.clusters is None:
            return self.residual(columns)
        return np.asarray((self.residual(columns)[self.compared].T * self._stretch).T)

    def between(self, columns: Floats) -> Floats:
        """Clusters by columns: each one's level, as at an average time."""
        if self.waves.size:
            slopes = self._wave_inverse @ self._centred(columns)
            columns = columns - (self.waves - self.waves.mean(axis=0)) @ slopes
        return np.asarray(self._averaging @ columns)

    def fitted(self, columns: Floats) -> Floats:
        """What the background explains of columns that may have gaps."""
        gaps = np.isnan(columns)
        found = np.broadcast_to(np.nanmean(columns, axis=0), columns.shape)
        for _ in range(_FILLING_ROUNDS if gaps.any() else 1):
            filled = np.where(gaps, found, columns)
            found = filled - self.residual(filled)
        return found

    def explains(self, columns: Floats) -> Bools:
        """Which columns it leaves nothing of."""
        return np.asarray(self.residual(columns).var(axis=0) <= NOTHING * columns.var(axis=0))

    def cluster_sums(self, columns: Floats) -> Floats:
        """Clusters by columns, for rows as `within` gives them."""
        return np.asarray(_summing(self._codes[self.compared], len(self.sizes)) @ columns)

    def _needed(self, terms: Floats, others: Floats, variables: Floats, cost: float) -> int:
        """The most leading terms that are worth their cost to any of the variables."""
        base = replace(self, waves=others)
        left = base.residual(variables[:, ~base.explains(variables)])
        if not (terms.size and left.size):
            return 0
        directions, triangle = np.linalg.qr(base.residual(terms))
        is_new = triangle.diagonal() ** 2 > NOTHING * len(terms)
        shares = (directions.T @ left * is_new[:, None]) ** 2 / (left**2).sum(axis=0)
        gains = -base.freedom / 2 * np.log(np.maximum(1 - shares.cumsum(axis=0), NOTHING))
        gains -= cost * is_new.cumsum()[:, None]
        return int(np.pad(gains, ((1, 0), (0, 0))).argmax(axis=0).max())

    @cached_property
    def _codes(self) -> Ints:
        return np.zeros(len(self.waves), dtype=int) if self.clusters is None else self.clusters

    @cached_property
    def _stretch(self) -> Floats:
        sizes = self.sizes[self._codes[self.compared]]
        return np.sqrt(sizes / (sizes - 1))

    @cached_property
    def _averaging(self) -> Any:
        return _summing(self._codes, len(self.sizes)).multiply(1 / self.sizes[:, None]).tocsr()

    def _centred(self, columns: Floats) -> Floats:
        if self.clusters is None:
            return columns - columns.mean(axis=0)
        return np.asarray(columns - (self._averaging @ columns)[self.clusters])

    @cached_property
    def _wave_factors(self) -> tuple[Floats, Floats]:
        """An orthonormal basis of the centred waves, and the map from it to their coefficients."""
        left, sizes, right = np.linalg.svd(self._centred(self.waves), full_matrices=False)
        kept = sizes**2 > NOTHING * len(self.waves)
        return left[:, kept], right[kept].T / sizes[kept]

    @property
    def _directions(self) -> Floats:
        return self._wave_factors[0]

    @cached_property
    def _wave_inverse(self) -> Floats:
        return self._wave_factors[1] @ self._directions.T


def _summing(codes: Ints, count: int) -> Any:
    """A sparse matrix. Its library is imported late, since few tables have clusters."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), (count, len(codes)))


def _trend(clock: Floats, most: int) -> Floats:
    """Legendre polynomials. A row without a time is taken to be at none in particular."""
    known = np.unique(clock[~np.isnan(clock)])
    if len(known) < 2:
        return np.empty((len(clock), 0))
    places, degree = (
        2 * (clock - known[0]) / np.ptp(known) - 1,
        min(MAX_DEGREE, len(known) - 1, most),
    )
    return np.nan_to_num(np.polynomial.legendre.legvander(places, degree)[:, 1:])


def _cycle(clock: Floats, season: float | None, most: int) -> Floats:
    """The cosine and the sine of each harmonic in turn."""
    if not season:
        return np.empty((len(clock), 0))
    count = min(int(season / 2), MAX_HARMONICS, most // 2)
    angles = np.outer(clock % season, np.arange(1, count + 1) * (2 * np.pi / season))
    return np.nan_to_num(np.dstack([np.cos(angles), np.sin(angles)]).reshape(len(clock), -1))
