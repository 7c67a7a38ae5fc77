"""Short panels: the carry-over without the bias of removing each person's mean (Nickell 1981).

A person's mean holds their later values, so the past, less that mean, is correlated with the
present noise. Here a vector autoregression is fitted to the differences within each unbroken run,
with each run's level integrated out (Hsiao, Pesaran and Tahmiscioglu 2002). The columns are then
shifted so that least squares within clusters finds that fit, on all the lags or on any that
suffice.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.special import chdtri

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.data.timeline import previous_among, run_starts
from fritl_bridge.model.background import ROWS_PER_TERM, Background

#: The runs are taken to begin in the steady state unless a test at this level says otherwise.
STEADY_LEVEL = 0.1
#: A process has no steady state at a root of 1, so for that state the roots are kept below this.
LARGEST_ROOT = 0.98
JACKKNIFE_GROUPS, MAX_CYCLES, TOLERANCE = 40, 60, 1e-4


class Correction(NamedTuple):
    #: To be added to the present and the lagged columns, side by side.
    shifts: Floats
    #: For each of them, its information as a share of what least squares assumes.
    shares: Floats


def correction(
    present: Floats, past: Floats, previous: Ints, is_whole: Bools, background: Background
) -> Correction:
    """``past`` has the same columns at each lag in turn. ``is_whole`` marks the rows of which no
    cell was drawn. Only those are fitted, since a drawn value differs between its two rows."""
    size, both = present.shape[1], np.c_[present, past]
    links = previous_among(previous, rows := np.flatnonzero(is_whole))
    if (links >= 0).sum() < ROWS_PER_TERM * past.shape[1]:
        links, rows = previous, np.arange(len(both))
    assert background.clusters is not None
    # The course of time is the one seen within clusters, whoever was there at each time.
    centred = background.residual(both) + background.between(both)[background.clusters]
    slopes, of_slopes, of_noise = _fit(centred[rows] - centred[rows].mean(axis=0), size, links)

    seen = background.within(both)
    noise = seen[:, :size] - seen[:, size:] @ slopes.T
    leak = np.linalg.lstsq(noise, seen[:, size:], rcond=None)[0]
    shift = -background.residual(present - past @ slopes.T) @ leak
    kept = (seen[:, size:] - noise @ leak).var(axis=0) / seen[:, size:].var(axis=0)
    of_slopes *= kept * background.freedom / max((links >= 0).sum(), 1)
    # An edge's information is the product of its two ends' shares.
    own = max(of_noise, 1) ** -0.5
    shares = np.r_[np.full(size, own), np.minimum(1 / (of_slopes * own), 1)]
    return Correction(np.c_[shift @ slopes.T, shift], shares)


def _fit(both: Floats, size: int, previous: Ints) -> tuple[Floats, Floats, float]:
    """The slopes, and the `_variance_ratios`."""
    runs = np.unique(run_starts(previous)[0], return_inverse=True)[1]
    groups = [_Sums.of(both, runs, previous < 0, size, rows) for rows in _groups(runs)]
    lengths, width = np.unique(np.bincount(runs)), both.shape[1] - size
    whole = _Sums.total(groups, lengths)
    steady, free = (whole.fit(is_steady, whole.start()) for is_steady in (True, False))
    within = Background.of(len(runs), runs)
    noise = within.within(both[:, :size] - both[:, size:] @ whole.unpacked(free)[0].T)
    gain = (whole.step(free, False)[1] - whole.step(steady, True)[1]) / _tail_weight(
        noise, within.freedom
    )
    is_steady = bool(2 * gain < chdtri(width * (width + 1) / 2, STEADY_LEVEL))
    best = steady if is_steady else free
    return whole.unpacked(best)[0], *_variance_ratios(groups, lengths, best, is_steady)


def _groups(runs: Ints) -> list[Bools]:
    return [runs % JACKKNIFE_GROUPS == k for k in range(min(JACKKNIFE_GROUPS, runs.max() + 1))]


def _tail_weight(noise: Floats, freedom: int) -> float:
    """By how much heavy tails inflate a test of covariances: Mardia's kurtosis over the normal's,
    enlarged by what taking out the means has hidden of it."""
    rows, size = noise.shape
    distances = rows * (np.linalg.qr(noise)[0] ** 2).sum(axis=1)
    excess = float(np.mean(distances**2)) / (size * (size + 2)) - 1
    return 1 + max(excess, 0) * (rows / freedom) ** 2


def _variance_ratios(
    groups: list["_Sums"], lengths: Ints, best: Floats, is_steady: bool
) -> tuple[Floats, float]:
    """This fit's variance over that of plain least squares within runs, by the jackknife: for the
    slopes of each lagged column, and for the covariances between the noises."""
    fits, plain = [], []
    for group in groups:
        rest = _Sums.total([one for one in groups if one is not group], lengths)
        fits.append(rest.fit(is_steady, best))
        plain.append(rest.start())
    ratios = (np.var(fits, axis=0) + 1e-12) / (np.var(plain, axis=0) + 1e-12)
    slopes, noise, _ = groups[0].unpacked(ratios)
    columns = np.arange(slopes.shape[1])
    # A variable's own carry-over is usually the least certain.
    of_slopes = np.maximum(slopes.mean(axis=0), slopes[columns % len(slopes), columns])
    return of_slopes, float(np.triu(noise, 1).sum() / max(math.comb(len(noise), 2), 1))


class _Sums(NamedTuple):
    """All that the likelihood needs. Parameters are the slopes, the noise's covariance and that of
    a run's first lags about its level, in one vector."""

    size: int
    #: The cross-products of the present and the past, over all rows.
    rows: Floats
    #: For each length of run: how many there are, and the cross-products of each run's sums of the
    #: present and the past, and its first lags.
    lengths: Ints
    counts: Floats
    runs: Floats

    @classmethod
    def of(cls, both: Floats, runs: Ints, is_first: Bools, size: int, rows: Bools) -> "_Sums":
        own, codes = both[rows], np.unique(runs[rows], return_inverse=True)[1]
        parts = np.c_[own, own[:, size:] * is_first[rows, None]]
        totals = np.array([np.bincount(codes, column) for column in parts.T]).T
        sizes = np.bincount(codes)
        lengths, counts = np.unique(sizes, return_counts=True)
        products = [totals[sizes == n].T @ totals[sizes == n] for n in lengths]
        return cls(size, own.T @ own, lengths, counts.astype(float), np.array(products))

    @classmethod
    def total(cls, groups: list["_Sums"], lengths: Ints) -> "_Sums":
        counts, runs = np.zeros(len(lengths)), np.zeros((len(lengths), *groups[0].runs.shape[1:]))
        for one in groups:
            places = np.searchsorted(lengths, one.lengths)
            counts[places] += one.counts
            runs[places] += one.runs
        return cls(
            groups[0].size, np.sum([one.rows for one in groups], axis=0), lengths, counts, runs
        )

    def unpacked(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        size, width = self.size, len(self.rows) - self.size
        slopes, noise, first = np.split(parameters, [size * width, size * (width + size)])
        return slopes.reshape(size, width), noise.reshape(size, size), first.reshape(width, width)

    def start(self) -> Floats:
        """Least squares within runs."""
        width = len(self.rows)
        within = self.rows - np.tensordot(1 / self.lengths, self.runs[:, :width, :width], 1)
        freedom = max(self.counts @ (self.lengths - 1), 1)
        moments = within / freedom + 1e-6 * np.eye(width)
        return self._maximized(moments, moments[self.size :, self.size :])

    def fit(self, is_steady: bool, start: Floats) -> Floats:
        return _fixed_point(lambda parameters: self.step(parameters, is_steady)[0], start)

    def step(self, parameters: Floats, is_steady: bool) -> tuple[Floats, float]:
        """One of the EM algorithm, with the levels as missing data; and the log-likelihood."""
        slopes, noise, first = self.unpacked(parameters)
        size, width = slopes.shape
        first = _steady_state(slopes, noise) if is_steady else first
        noise_root, first_root = np.linalg.cholesky(noise), np.linalg.cholesky(first)
        precision, first_precision = np.linalg.inv(noise), np.linalg.inv(first)
        # How a run's level enters the present and the past of a row, and the noise.
        copies = np.tile(np.eye(size), (1 + width // size, 1))
        to_noise = np.c_[np.eye(size), -slopes]
        level = to_noise @ copies
        pulls = np.c_[level.T @ precision @ to_noise, copies[size:].T @ first_precision]
        lengths = self.lengths[:, None, None]
        doubt = np.linalg.inv(
            lengths * (level.T @ precision @ level) + pulls[:, -width:] @ copies[size:]
        )
        # Each run's expected level times its sums, and times itself.
        crossed = doubt @ pulls @ self.runs
        squares = crossed @ pulls.T @ doubt + self.counts[:, None, None] * doubt
        mixed = copies @ crossed.sum(axis=0)
        rows, runs = self.counts @ self.lengths, self.counts.sum()
        starts = self.runs[:, -width:, -width:].sum(axis=0)
        moments = self.rows - mixed[:, :-width] - mixed[:, :-width].T
        moments += copies @ (lengths * squares).sum(axis=0) @ copies.T
        firsts = starts - mixed[size:, -width:] - mixed[size:, -width:].T
        firsts += copies[size:] @ squares.sum(axis=0) @ copies[size:].T
        misfit = np.vdot(precision, to_noise @ self.rows @ to_noise.T) + np.vdot(
            first_precision, starts
        )
        misfit -= np.vdot(pulls, crossed.sum(axis=0))
        likelihood = (self.counts @ np.linalg.slogdet(doubt)[1] - misfit) / 2
        likelihood -= rows * np.log(noise_root.diagonal()).sum()
        likelihood -= runs * np.log(first_root.diagonal()).sum()
        found = self._maximized(moments / rows, firsts / runs)
        if is_steady:
            # The first lags speak of the slopes and the noise too, through the steady state.
            companion = _companion(slopes)
            surplus = first_precision @ (firsts - runs * first) @ first_precision
            pull = solve_discrete_lyapunov(companion.T, surplus)[:size]
            by_slopes = np.linalg.solve(
                moments[size:, size:], (noise @ pull @ companion @ first).T
            ).T
            by_noise = noise @ pull[:, :size] @ noise / rows
            found += np.r_[
                by_slopes.ravel(), (by_noise + by_noise.T).ravel() / 2, np.zeros(width**2)
            ]
        return found, float(likelihood)

    def _maximized(self, moments: Floats, first: Floats) -> Floats:
        size, ridge = self.size, 1e-9 * np.eye(len(moments))
        moments, first = (
            (moments + moments.T) / 2 + ridge,
            (first + first.T) / 2 + ridge[size:, size:],
        )
        slopes = np.linalg.solve(moments[size:, size:], moments[size:, :size]).T
        noise = moments[:size, :size] - slopes @ moments[size:, :size]
        return np.r_[slopes.ravel(), noise.ravel(), first.ravel()]


def _companion(slopes: Floats) -> Floats:
    size, width = slopes.shape
    found = np.r_[slopes, np.eye(width - size, width)]
    return np.asarray(found * LARGEST_ROOT / max(abs(np.linalg.eigvals(found)).max(), LARGEST_ROOT))


def _steady_state(slopes: Floats, noise: Floats) -> Floats:
    """The covariance of a row's lags about their level."""
    size, width = slopes.shape
    found = solve_discrete_lyapunov(_companion(slopes), np.pad(noise, (0, width - size)))
    return np.asarray((found + found.T) / 2)


def _fixed_point(step: Callable[[Floats], Floats], start: Floats) -> Floats:
    """With the squared extrapolation of Varadhan and Roland (2008), since EM alone is slow."""
    reach, sound = 1.0, start
    for _ in range(MAX_CYCLES):
        try:
            second = step(first := step(start))
            sound, move, bend = first, first - start, second - 2 * first + start
            if abs(move).max() < TOLERANCE:
                break
            length = np.clip(np.linalg.norm(move) / (np.linalg.norm(bend) + 1e-300), 1, reach)
            start, reach = (
                step(start + 2 * length * move + length**2 * bend),
                max(reach, 2 * length),
            )
        except np.linalg.LinAlgError:
            # The step left the covariances that are possible.
            start, reach = sound, 1.0
    return sound
