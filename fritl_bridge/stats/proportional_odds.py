"""The cumulative logit: ``P(level <= k) = expit(cut[k] - predictor)``, with a first cut of 0."""

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.ascent import GRADIENT, TRIAL, Ascent, advance
from fritl_bridge.stats.compiled import compiled, subroutine
from fritl_bridge.stats.grouped_rows import GroupedRows, Room, arrange, predictor, restore
from fritl_bridge.stats.lanes import LANES, clip, double, exp, load, log, store, total, zeros
from fritl_bridge.stats.matrices import add_products, clear, dot

#: A logit beyond which a chance is 0 or 1, to single precision.
CERTAIN = 40.0
# By rows: the log-likelihood's slope in the predictor, the chance of a lower level and of the row's
# own, and the curvature in the cuts below and above it.
SLOPE, LOWER, OWN, AT_LOW, AT_HIGH = range(5)


def fit_cumulative_logit(regressors: Floats, groups: GroupedRows) -> tuple[Ascent, Floats]:
    """The coefficients, of which the first is an intercept, and then each cut but the first.

    Also the first three of the rows above, with zeros for the rows that ``groups`` leaves out.
    """
    size, rows = regressors.shape
    room = Room.of(groups, size + len(groups.counts) - 2, (size, size, AT_HIGH + 1))
    _fit(regressors, room, out := np.zeros((AT_LOW, rows)))
    return room.ascent, out


@compiled
def _fit(regressors: Floats, room: Room, out: Floats) -> None:
    groups, ascent = room.groups, room.ascent
    size, start, below, rows = len(regressors), ascent.vectors[TRIAL], 0, 0
    for count in groups.counts:
        rows += count
    for level in range(len(groups.counts) - 1):
        below += groups.counts[level]
        cut = np.log(below / (rows - below))
        start[size + level - 1 if level else 0] = cut + start[0] if level else -cut
    arrange(regressors, room)
    while advance(ascent, _evaluate(size, room)):
        pass
    restore(room, out)


@subroutine
def _evaluate(size: int, room: Room) -> float:
    groups, ascent, arranged, weighted, work = room
    vectors, curvature, last = ascent.vectors, ascent.curvature, len(groups.counts) - 1
    gradient, found = vectors[GRADIENT], 0.0
    clear(curvature)
    for at in range(size, ascent.size):
        gradient[at] = 0.0
    for level in range(last + 1):
        upper, begin, end = size + level - 1, groups.starts[level], groups.starts[level + 1]
        has_lower, has_upper = level > 1, 0 < level < last
        low_cut = vectors[TRIAL, upper - 1] if has_lower else 0.0 if level else -np.inf
        high_cut = vectors[TRIAL, upper] if has_upper else np.inf if level else 0.0
        # A row's chance is high * (1 - low), times a function of the gap between its two cuts.
        gap = 1 - np.exp(low_cut - high_cut)
        losses, aboves, belows = double(zeros(work)), zeros(work), zeros(work)
        for t in range(begin, end, LANES):
            index, real = predictor(arranged, size, t, vectors, TRIAL, 0), load(arranged, 0, t)
            odds_above = exp(clip(index - high_cut, -CERTAIN, CERTAIN)) * real
            odds_below = exp(clip(low_cut - index, -CERTAIN, CERTAIN)) * real
            high, not_low = 1 / (1 + odds_above), 1 / (1 + odds_below)
            above, below = odds_above * high, odds_below * not_low
            losses += double(log((1 + odds_above) * (1 + odds_below)))
            aboves, belows = aboves + above, belows + below
            store(work, SLOPE, t, below - above)
            store(work, LOWER, t, below)
            store(work, OWN, t, high * not_low * gap)
            store(work, AT_LOW, t, below * not_low)
            store(work, AT_HIGH, t, above * high)
            for j in range(size):
                store(weighted, j, t, load(arranged, j, t) * (below * not_low + above * high))
        found += groups.counts[level] * np.log(gap) - total(losses)
        pull = groups.counts[level] * (1 - gap) / gap
        for cut, row in ((upper - 1, AT_LOW), (upper, AT_HIGH)):
            if has_lower if row == AT_LOW else has_upper:
                gradient[cut] += -total(belows) - pull if row == AT_LOW else total(aboves) + pull
                for j in range(size):
                    sums = zeros(work)
                    for t in range(begin, end, LANES):
                        sums += load(work, row, t) * load(arranged, j, t)
                    curvature[j, cut] -= total(sums)
                curvature[cut, cut] += pull / gap
        if has_lower and has_upper:
            curvature[upper - 1, upper] -= pull / gap
    for cut in range(size, ascent.size):
        curvature[cut, cut] -= curvature[0, cut]
    for j in range(size):
        gradient[j] = dot(arranged, j, work, SLOPE)
    add_products(curvature, 0, 0, weighted, arranged, (0, work.shape[1]), True)
    return found
