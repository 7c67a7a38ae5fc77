"""Drawing the time of an event that had not come when follow-up ended.

It assumes that, given the other columns, when follow-up ends says nothing of when the event comes.
"""

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.model.background import Background

#: A Cox model needs about this many events for each coefficient (Harrell 2015).
EVENTS_PER_TERM = 10
MAX_PREDICTORS, MAX_STEPS = 30, 30


def draw_times(
    times: Floats, is_cut: Bools, others: Floats, background: Background, rng: np.random.Generator
) -> Floats:
    """The times, with each one that ``is_cut`` drawn from a Cox model, given that it is later.

    The largest time is the horizon: no event is seen there, and no draw goes beyond it.
    """
    steps, codes = np.unique(times, return_inverse=True)
    events = ~is_cut & (times < steps[-1])
    surprises = events - _hazard(codes, events, np.ones(len(times)))[codes]
    predictors = _predictors(others, surprises, background, int(events.sum()) // EVENTS_PER_TERM)
    risks = np.exp(predictors @ _cox(predictors, codes, events))
    hazard, count = _hazard(codes, events, risks), int(is_cut.sum())
    # One draw from each slice of the exponential distribution adds less noise than chance would.
    waits = -np.log1p(-(rng.permutation(count) + rng.random(count)) / count)
    reached = np.searchsorted(hazard, hazard[codes[is_cut]] + waits / risks[is_cut])
    drawn = times.copy()
    drawn[is_cut] = steps[np.minimum(reached, len(steps) - 1)]
    return drawn


def _predictors(others: Floats, surprises: Floats, background: Background, most: int) -> Floats:
    """Those that go most closely with the martingale residuals: lines first, and then bends."""
    lines = others
    if not background.is_empty:
        lines = np.c_[background.residual(others), background.fitted(others), background.waves]
    if (clusters := background.clusters) is not None:
        rest = np.bincount(clusters, surprises)[clusters] - surprises
        lines = np.c_[lines, rest / background.sizes[clusters]]
    lines = _standardized(lines)
    bends = _standardized(np.tanh(lines / 2) ** 2)
    ranked = [own[:, np.argsort(-abs(surprises @ own), kind="stable")] for own in (lines, bends)]
    return np.hstack(ranked)[:, : min(max(most, 1), MAX_PREDICTORS)]


def _standardized(columns: Floats) -> Floats:
    varying = columns[:, columns.std(axis=0) > 1e-6]
    return np.asarray((varying - varying.mean(axis=0)) / varying.std(axis=0))


def _at_risk(codes: Ints, values: Floats) -> Floats:
    """For each distinct time, the sum over the rows that last at least as long."""
    return np.bincount(codes, values)[::-1].cumsum()[::-1]


def _hazard(codes: Ints, events: Bools, risks: Floats) -> Floats:
    """Breslow's cumulative baseline hazard at each distinct time."""
    return np.cumsum(np.bincount(codes, events) / _at_risk(codes, risks))


def _cox(predictors: Floats, codes: Ints, events: Bools) -> Floats:
    """By Newton's method, under a standard normal prior that keeps the coefficients finite."""
    slopes, counts = np.zeros(predictors.shape[1]), np.bincount(codes, events)
    for _ in range(MAX_STEPS if len(slopes) else 0):
        risks = np.exp(predictors @ slopes)
        expected = risks * _hazard(codes, events, risks)[codes]
        means = np.array([_at_risk(codes, risks * own) for own in predictors.T])
        means /= _at_risk(codes, risks)
        curvature = (predictors.T * expected) @ predictors - (means * counts) @ means.T
        gradient = (events - expected) @ predictors - slopes
        step = np.linalg.solve(curvature + np.eye(len(slopes)), gradient)
        slopes += step / max(abs(step).max(), 1)
        if step @ gradient < 1e-4:
            break
    return slopes
