"""An effect in a time series by regressions, followed through time.

Every variable on the way is regressed on its parents in a fitted model, and again with the cause
added at each lag that is lawful, so that a missing edge is not read as no effect.
"""

import networkx as nx
import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.inference.effects import least_squares as ls
from fritl_bridge.inference.effects.mixture import Estimate
from fritl_bridge.inference.effects.regression import Regressions
from fritl_bridge.inference.forward import longest_lag
from fritl_bridge.model.fitted import FittedModel, Given
from fritl_bridge.model.ruled_out import RuledOut


def with_and_without(
    model: FittedModel, regressions: Regressions, ruled_out: RuledOut
) -> tuple[Estimate, Estimate]:
    """The effect with the edges that the model lacks, and without them."""
    query, size = regressions.query, len(model.mechanisms)
    sources = [*(Given(v) for v in range(size)), *model.given]
    parents = {v: [*one.parents] for v, one in enumerate(model.mechanisms)}
    same_row = nx.DiGraph({v: [a for a in own if a < size] for v, own in parents.items()})
    any_row = nx.DiGraph(
        {v: {sources[a].variable for a in own} - {None} for v, own in parents.items()}
    )
    # Both graphs point from effects to causes.
    carriers = {query.outcome, *nx.descendants(any_row, query.outcome)}
    earlier = {*query.changes}.union(*(nx.descendants(same_row, x) for x in query.changes))
    fuller = {}
    for v in carriers:
        shares_latent = {a for one in model.latents if v in one.children for a in one.children}
        added = [
            a
            for a, source in enumerate(sources)
            if source.variable in query.changes and a not in parents[v]
            if not ruled_out.edges[a, v]
            and (source.lag or not (v in earlier or a in shares_latent))
        ]
        fuller[v] = parents[v] + added
    own = {v: parents[v] for v in carriers}
    return (
        _through_time(model, regressions, sources, fuller),
        _through_time(model, regressions, sources, own),
    )


def _through_time(
    model: FittedModel,
    regressions: Regressions,
    sources: list[Given],
    parents: dict[int, list[int]],
) -> Estimate:
    """The effect in the linear system, and its variance by the delta method."""
    moments, query, lags = regressions.moments, regressions.query, longest_lag(model)
    states = [feature[0] for feature in moments.lines(*range(len(model.mechanisms)))]
    place = {state: at for at, state in enumerate(states)}
    slopes, fits = np.zeros((lags + 1, len(states), len(states))), []
    for v, causes in parents.items():
        features = [(), *ls.independent(moments, moments.lines(*causes))]
        moving = [
            (
                at,
                sources[a].lag,
                place[key],
                model.axes[sources[a].variable or 0].sd / model.axes[a].sd,
            )
            for at, ((a, k),) in enumerate(features[1:], 1)
            if (key := (sources[a].variable, k)) in place
        ]
        seen = [1, *(moments.margins[a].observed for ((a, _),) in features[1:])]
        information = np.sqrt(np.outer(seen, seen)) * moments.margins[v].observed
        for own in moments.lines(v):
            fit = ls.fit(moments, {own: 1.0}, features)
            fit = fit._replace(unscaled=fit.unscaled / information)
            fits.append((place[own[0]], fit, moving))
            for at, lag, source, unit in moving:
                slopes[lag, place[own[0]], source] = fit.coefficients[at] * unit

    push, is_free = np.zeros(len(states)), np.ones((query.steps + 1, len(states)))
    for at, (v, k) in enumerate(states):
        if v in query.changes:
            push[at] = np.diff(regressions.settings[v][k])[0]
            is_free[: None if query.is_held else 1, at] = 0
        is_free[:, at] *= v not in query.fixed
    wanted = np.array([regressions.outcome.get((state,), 0.0) for state in states])
    shifts, influences = _forward_and_back(slopes, is_free, push, wanted)
    variance = 0.0
    for target, fit, moving in fits:
        gradient = np.zeros(len(fit.coefficients))
        for at, lag, source, unit in moving:
            overlap = max(len(shifts) - lag, 0)
            gradient[at] = unit * influences[lag:, target] @ shifts[:overlap, source]
        variance += fit.variance(gradient)
    ratio, _ = regressions.inflation or (1, 0)
    return Estimate(float(wanted @ shifts[-1]), variance * ratio)


def _forward_and_back(
    slopes: Floats, is_free: Floats, push: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """Steps by states: each one's shift, and how much a nudge to its equation moves the outcome."""
    shifts, influences = np.zeros_like(is_free), np.zeros_like(is_free)
    systems = [np.eye(len(push)) - slopes[0] * free[:, None] for free in is_free[[0, -1]]]
    for step, free in enumerate(is_free):
        past = sum(slopes[k] @ shifts[step - k] for k in range(1, min(len(slopes), step + 1)))
        shifts[step] = np.linalg.solve(systems[step > 0], np.where(free, past, push))
    for step in reversed(range(len(is_free))):
        later = range(1, min(len(slopes), len(is_free) - step))
        pull = sum((influences[step + k] @ slopes[k] for k in later), wanted * (not later))
        influences[step] = np.linalg.solve(systems[step > 0].T, pull) * is_free[step]
    return shifts, influences
