"""A test of conditional independence that allows for curves, skewed scales and mixed columns.

It is the generalised covariance measure of Shah and Peters (2020): regress both variables on the
conditioning set, and test whether the product of the residuals has mean zero. Its bias is the
product of the two regressions' errors, so neither has to be exact.
"""

from collections.abc import Collection
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import chdtrc

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.graph.separation import Independence
from fritl_bridge.model.basis import Basis
from fritl_bridge.model.levels import Levels
from fritl_bridge.model.terms import CURVE_ORDERS

#: The share of the level that goes to a monotone dependence. The rest is for any other shape.
MONOTONE_SHARE = 0.7
#: The functions of the source and of the target that the test of other shapes crosses.
SOURCE_ORDERS, TARGET_ORDERS = 3, 2
#: Rows for each regressor, and for each product of two residuals that is tested.
ROWS_PER_TERM = 8
#: Bounds on the work and the memory.
MOST_TERMS, KEPT_BASES, COMPLETING_ROUNDS = 300, 8, 5
#: A function with a smaller share of its variance left is determined by the conditioning set.
DETERMINED = 1e-9


class Outcome(NamedTuple):
    p_value: float
    #: The log-likelihood that the target gains from the source, less one for each coefficient.
    gain: float
    #: The partial correlation of the normal scores. For a categorical column it has no sign.
    correlation: float


class Units(NamedTuple):
    """What counts as one observation: a row, a row less its cluster's mean, or a cluster."""

    rows: Bools
    #: Each of those rows' cluster, numbered without gaps.
    clusters: Ints | None = None
    are_clusters: bool = False

    def of(self, functions: Floats) -> Floats:
        """From functions by these rows to functions by units."""
        if self.clusters is None:
            return functions
        sums = np.array([np.bincount(self.clusters, own) for own in functions])
        means = sums / np.bincount(self.clusters)
        return np.asarray(means if self.are_clusters else functions - means[:, self.clusters])

    def freedom(self) -> Floats:
        """Each unit's share of the degrees of freedom."""
        if self.clusters is None:
            return np.ones(self.rows.sum())
        sizes = np.bincount(self.clusters)
        return np.ones(len(sizes)) if self.are_clusters else 1 - 1 / sizes[self.clusters]


class IndependenceTests:
    """Each test uses the rows that have all of its columns.

    It compares rows within clusters, unless one of its two variables is fixed within them.
    """

    def __init__(
        self, values: Floats, categorical: Collection[int], clusters: Ints | None = None
    ) -> None:
        """``values`` are rows by columns."""
        self._values, self._seen = values, ~np.isnan(values.T)
        self._categorical, self._clusters = categorical, clusters
        self._functions, self._fixed = list[Floats](), set[int]()
        for v, seen in enumerate(self._seen):
            found = (_indicators if v in categorical else _curves)(values[seen, v])
            self._functions.append(np.zeros((len(found), len(values))))
            self._functions[v][:, seen] = found
            if clusters is not None:
                pairs = np.unique(np.column_stack([clusters, values[:, v]])[seen], axis=0)
                self._fixed |= {v} if len(pairs) == len({*pairs[:, 0]}) else set()
        self._known: dict[Independence, Outcome | None] = {}
        self._basis = lru_cache(maxsize=KEPT_BASES)(self._new_basis)

    def __call__(self, claim: Independence) -> Outcome | None:
        """None if the rows are too few, or the conditioning set determines either variable."""
        if claim not in self._known:
            self._known[claim] = self._test(*claim)
        return self._known[claim]

    def covariances(self) -> tuple[Ints, list[tuple[Floats, float]]]:
        """Of the normal scores and the indicators: the column of each, and the matrices with their
        degrees of freedom. Clusters give one within them, and one between them if they are enough.
        """
        blocks = [self._tested(v, 1) for v in range(len(self._seen))]
        owners = np.repeat(range(len(blocks)), [*map(len, blocks)])
        seen, lines = 1.0 * self._seen[owners], np.vstack(blocks)
        lines -= seen * (lines.sum(axis=1) / seen.sum(axis=1).clip(1))[:, None]
        # Each covariance is over the rows that have both columns.
        together, found = seen @ seen.T, []
        for are_clusters in (False,) if self._clusters is None else (False, True):
            units = self._units((), are_clusters)
            own, freedom = units.of(lines), units.freedom().sum() - 1
            if freedom > (2 * len(lines) if are_clusters else 0):
                covariance = own @ own.T / freedom * seen.shape[1] / together.clip(1)
                found.append((_completed(covariance, together == 0), float(freedom)))
        return owners, found

    def _test(self, source: int, target: int, given: tuple[int, ...]) -> Outcome | None:
        gappy = tuple(v for v in (source, target, *given) if not self._seen[v].all())
        units = self._units(gappy, bool(self._fixed & {source, target}))
        if units.freedom().sum() < len(given) + ROWS_PER_TERM:
            return None
        basis = self._basis(target, given, gappy, units.are_clusters)
        freedom = units.freedom() - (basis**2).sum(axis=0)
        first, second = (
            _unexplained(basis, units.of(self._tested(v, orders)[:, units.rows]))
            for v, orders in ((source, SOURCE_ORDERS), (target, TARGET_ORDERS))
        )
        if not (len(first) and len(second)):
            return None
        # Many levels on both sides would leave too few rows for each product.
        most = max(int((freedom.sum() / ROWS_PER_TERM) ** 0.5), SOURCE_ORDERS)
        second = second[:most]
        first = first[: most**2 // len(second)]
        lines = first[: len(self._tested(source, 1))], second[: len(self._tested(target, 1))]
        p_value = _p_value(first, second, freedom)
        if len(lines[0]) * len(lines[1]) < len(first) * len(second):
            monotone = _p_value(*lines, freedom)
            p_value = min(monotone / MONOTONE_SHARE, p_value / (1 - MONOTONE_SHARE), 1.0)
        gain = max(_gain(own, lines[1], freedom.sum()) for own in (lines[0], first))
        cross = lines[0] @ lines[1].T
        if source in self._categorical or target in self._categorical:
            return Outcome(p_value, gain, float(np.linalg.norm(cross, 2)))
        return Outcome(p_value, gain, cross.item())

    def _tested(self, v: int, orders: int) -> Floats:
        return self._functions[v][: None if v in self._categorical else orders]

    def _units(self, gappy: tuple[int, ...], are_clusters: bool) -> Units:
        rows = np.asarray(self._seen[[*gappy]].all(axis=0))
        if self._clusters is None:
            return Units(rows)
        return Units(rows, np.unique(self._clusters[rows], return_inverse=True)[1], are_clusters)

    def _new_basis(
        self, target: int, given: tuple[int, ...], gappy: tuple[int, ...], are_clusters: bool
    ) -> Floats:
        """Orthonormal functions of the conditioning set, as rich as the units allow."""
        units = self._units(gappy, are_clusters)
        room = min(units.freedom().sum() / ROWS_PER_TERM, MOST_TERMS)
        values = self._values[:, [*given]][units.rows]
        cells = np.unique(values, axis=0, return_inverse=True)[1].ravel()
        if cells.max() < room:
            return _orthonormal(units.of(1.0 * np.equal.outer(range(cells.max() + 1), cells)))
        return _orthonormal(units.of(self._smooth(target, given, units.rows, room)))

    def _smooth(self, target: int, given: tuple[int, ...], rows: Bools, room: float) -> Floats:
        """Lines, then curves, then products, for as long as there is room."""
        numbers = [v for v in given if v not in self._categorical]
        # Per column, its line or all its indicators, and then its curves one by one.
        orders = [
            [*own[:, None]] if v in numbers else [own]
            for v, own in ((v, self._functions[v][:, rows]) for v in given)
        ]
        ones = np.ones((1, rows.sum()))
        measured = [_standard(self._values[rows, v])[None] for v in numbers]
        terms = [ones, *(own[0] for own in orders)]

        def fits(count: int) -> bool:
            return sum(map(len, terms)) + count <= room

        for k in range(max(map(len, orders))):
            more = [own[k] for own in orders if len(own) > k] if k else measured
            terms += more if fits(len(more)) else []
        more = [_bumps(self._functions[v][0, rows]) for v in numbers]
        terms += more if fits(sum(map(len, more))) else []
        if len(given) > 1 and target not in self._categorical:
            # A change of the target's scale turns a sum into a curve of that sum.
            responses = self._functions[target][0, rows], _standard(self._values[rows, target])
            for response, regressors in zip(responses, (terms, [ones, *measured]), strict=True):
                span = _orthonormal(np.vstack(regressors))
                curves = _curves((span @ response @ span).round(9))
                terms += [curves] if fits(len(curves)) else []
        for i, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
            pairs = [(a[i], b[j]) for a, b in combinations(orders, 2) if len(a) > i and len(b) > j]
            for a, b in pairs:
                terms += [_products(a, b)] if fits(len(a) * len(b)) else []
        return np.vstack(terms)


def _curves(column: Floats) -> Floats:
    """Its normal scores, then splines in those."""
    distinct, codes = np.unique(column, return_inverse=True)
    if len(distinct) < 2:
        return np.zeros((1, len(column)))
    scores = _standard(Levels(codes).scores)
    return Basis.of(scores)(scores)


def _bumps(scores: Floats) -> Floats:
    """Quadratic B-splines. They grow finer with the rows, so the bias stays under the error."""
    count, distinct = int(len(scores) ** (1 / 3)), np.unique(scores)
    if len(distinct) <= count:
        # `_curves` has all the functions of a few values.
        return 1.0 * np.equal.outer(distinct[CURVE_ORDERS + 1 :], scores)
    # Halfway between equal steps and equal shares of the rows, so that the tails get some.
    even = np.linspace(distinct[0], distinct[-1], count)
    knots = np.pad((even + np.quantile(scores, np.linspace(0, 1, count))) / 2, 2, "edge")
    return np.asarray(BSpline.design_matrix(scores, knots, 2, extrapolate=True).toarray().T)


def _indicators(column: Floats) -> Floats:
    """Of all levels but the rarest, the commonest first."""
    levels, counts = np.unique(column, return_counts=True)
    return 1.0 * np.equal.outer(levels[np.argsort(-counts, kind="stable")[:-1]], column)


def _standard(column: Floats) -> Floats:
    column = column / (np.abs(column).max() or 1.0)
    return np.asarray((column - column.mean()) / (column.std() or 1.0))


def _products(first: Floats, second: Floats) -> Floats:
    return (first[:, None] * second).reshape(-1, first.shape[1])


def _orthonormal(functions: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(functions @ functions.T)
    kept = sizes > DETERMINED * functions.shape[1]
    return np.asarray((directions[:, kept] / np.sqrt(sizes[kept])).T @ functions)


def _unexplained(basis: Floats, functions: Floats) -> Floats:
    """Their residuals, made orthonormal in turn, so that the first stays the first."""
    found: list[Floats] = []
    for left in functions - functions @ basis.T @ basis:
        for earlier in found:
            left = left - (left @ earlier) * earlier
        if left @ left > DETERMINED * len(left):
            found.append(left / np.linalg.norm(left))
    return np.array(found)


def _p_value(first: Floats, second: Floats, freedom: Floats) -> float:
    products = _products(first, second)
    variances, directions = np.linalg.eigh(products / freedom.clip(DETERMINED) @ products.T)
    # Two rare events that never met show too small a variance. Independence itself gives a floor.
    variances = variances.clip(1 / freedom.sum())
    statistic = ((products.sum(axis=1) @ directions) ** 2 / variances).sum()
    return float(chdtrc(len(products), statistic))


def _completed(covariance: Floats, unseen: Bools) -> Floats:
    """With no partial covariance between two columns that no row has both of."""
    for v in [*np.flatnonzero(unseen.any(axis=1))] * COMPLETING_ROUNDS:
        known = np.flatnonzero(~unseen[v] & (np.arange(len(unseen)) != v))
        slopes = np.linalg.lstsq(covariance[np.ix_(known, known)], covariance[known, v], None)[0]
        implied = slopes @ covariance[known][:, unseen[v]]
        covariance[v, unseen[v]] = covariance[unseen[v], v] = implied
    return covariance


def _gain(first: Floats, second: Floats, free: float) -> float:
    shares = np.linalg.svd(first @ second.T, compute_uv=False) ** 2
    return float(
        -free / 2 * np.log1p(-shares.clip(0, 1 - DETERMINED)).sum() - len(first) * len(second)
    )
