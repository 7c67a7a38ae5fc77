"""The estimate of each weighted graph, by the plan that it gives."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.base.order import row_keys
from fritl_bridge.inference.effects import series
from fritl_bridge.inference.effects.contrast import Contrast, Draw
from fritl_bridge.inference.effects.identification import (
    Graphs,
    Method,
    Plan,
    plans,
    runs_through_time,
)
from fritl_bridge.inference.effects.mixture import Estimate
from fritl_bridge.inference.effects.question import Query
from fritl_bridge.inference.effects.regression import Regressions
from fritl_bridge.model.fitted import FittedModel

#: Plans are weighed in steps of this share, so that a multitude of rare ones costs little.
RESOLUTION = 1 / 200
#: No draw may have had the cause before the outcome, and still that is not impossible.
UNSEEN = 0.001


class Case(NamedTuple):
    """What decides a graph's estimates."""

    total: Plan
    #: With the mediators fixed, if the question names any.
    direct: Plan | None
    #: The fitted models that are most like the graph, where a plan needs one.
    models: tuple[int, ...]


@dataclass(frozen=True)
class Estimator:
    model: FittedModel
    query: Query
    is_flexible: bool
    draw: Draw
    #: The variables that may carry the effect. Rows in which one was held do not count.
    carriers: Collection[int]
    _by_model: dict[int, Estimate] = field(default_factory=dict, init=False)
    _by_regression: dict[tuple[object, ...], Estimate] = field(default_factory=dict, init=False)

    @cached_property
    def regressions(self) -> Regressions:
        whole, groups, query = self.model.moments, self.model.row_groups, self.query
        assert whole is not None
        plain = Regressions(self.model.axes, whole, query, self.is_flexible, whole)
        if groups is None:
            return plain
        moments = groups.moments(whole, [*query.changes, query.outcome], self.carriers)
        has_background = groups.design_effects.size
        inflation = groups.inflation(query.changes, query.outcome) if has_background else None
        # A panel's past is corrected for its bias only in straight lines.
        is_panel = groups.between is not None and runs_through_time(self.model, query)
        is_flexible = self.is_flexible and not is_panel
        return replace(plain, moments=moments, inflation=inflation, is_flexible=is_flexible)

    def estimate(self, plan: Plan, model: int) -> Estimate:
        if runs_through_time(self.model, self.query):
            found = self._modelled(model)
            return found if found.variance else self._regressed(plan)._replace(value=0.0)
        regressed = self._regressed(plan)
        if plan.method in (Method.ADJUSTMENT, Method.INSTRUMENT):
            return regressed
        # What a regression could not resolve, the search may have missed.
        found = self._modelled(model) if plan.method is Method.MODEL else Estimate(0.0, 0.0)
        variance = found.variance + regressed.variance
        return regressed._replace(
            value=found.value, variance=variance, classical=variance, residual_variance=0.0
        )

    def _regressed(self, plan: Plan) -> Estimate:
        if (found := self._by_regression.get(plan[1:])) is None:
            regressions = self.regressions
            if plan.idle and not self.query.changes.keys() <= {*plan.idle}:
                regressions = regressions.without(plan.idle)
            found = regressions.effect(plan.adjusted, plan.sequence, plan.instrument)
            self._by_regression[plan[1:]] = found
        return found

    def _modelled(self, number: int) -> Estimate:
        if number not in self._by_model:
            value, variance = self._run(fitted_models(self.model)[number])
            rows = self.regressions.moments.rows
            self._by_model[number] = Estimate(value, variance, rows, variance, rows)
        return self._by_model[number]

    def _run(self, model: FittedModel) -> tuple[float, float]:
        assert self.model.ruled_out is not None
        full = own = Estimate(0.0, 0.0)
        if runs_through_time(self.model, self.query):
            full, own = series.with_and_without(model, self.regressions, self.model.ruled_out)
            if self._contrast.is_plain(model):
                return full.value, full.variance
        value, error = self._contrast.measure(model)
        return value + full.value - own.value, error**2 + max(full.variance - own.variance, 0)

    @cached_property
    def _contrast(self) -> Contrast:
        query, margins = self.query, self.regressions.moments.margins
        also = {v: own for v, own in [*query.changes.items()][1:] if own}
        for v, shares in query.among.items():
            points = margins[v].points
            typical = points[shares.argmax()] if self.model.axes[v].labels else points @ shares
            also[v] = (float(typical), float(typical))
        return Contrast.of(self.model, query, also, self.draw)


def fitted_models(model: FittedModel) -> list[FittedModel]:
    return [model, *(other for _, other in model.alternative_models())]


def cases(
    graphs: Graphs, model: FittedModel, query: Query, mediators: Sequence[int]
) -> Iterator[tuple[float, Case]]:
    """Each with its weight."""
    totals, of_total = plans(graphs, model, query, mediators)
    directs: Sequence[Plan | None] = [None]
    of_direct = np.zeros_like(of_total)
    if mediators:
        directs, of_direct = plans(graphs, model, query._replace(fixed=(*mediators,)), mediators)
    needs_model = np.array([one.method is Method.MODEL for one in totals])[of_total]
    needs_model |= np.array([bool(one and one.method is Method.MODEL) for one in directs])[
        of_direct
    ]
    nearest = np.zeros((len(of_total), 1 + len(model.alternatives)), dtype=bool)
    nearest[:, 0] = True
    if needs_model.any():
        nearest[needs_model] = _nearest_models(
            graphs.take(np.flatnonzero(needs_model)), model, query
        )
    keys = row_keys(np.column_stack([of_total, of_direct, nearest]))
    _, firsts, owners = np.unique(keys, return_index=True, return_inverse=True)
    weights = {
        Case(
            totals[of_total[at]], directs[of_direct[at]], (*nearest[at].nonzero()[0].tolist(),)
        ): weight
        for at, weight in sorted(zip(firsts, np.bincount(owners, graphs.weights), strict=True))
    }
    # Systematic sampling, in an order that keeps like plans together.
    ordered = sorted(weights, key=lambda one: (one.total.method, weights[one]))
    sizes = np.array([weights[one] for one in ordered])
    is_rare = sizes < RESOLUTION
    steps = np.diff(np.round(np.cumsum(sizes * is_rare) / RESOLUTION), prepend=0)
    for case, weight in zip(ordered, np.where(is_rare, steps * RESOLUTION, sizes), strict=True):
        if weight:
            yield float(weight), case
    heaviest = max(weights, key=weights.__getitem__)
    if all(one.total.method > Method.MODEL for one in weights if weights[one] >= RESOLUTION):
        total = Plan(Method.ADJUSTMENT, heaviest.total.adjusted)
        yield UNSEEN, heaviest._replace(total=total, direct=heaviest.direct and total)


def _nearest_models(graphs: Graphs, model: FittedModel, query: Query) -> Bools:
    """Graphs by models. The edges and latents in which they differ count, those at causes first."""
    size, distances = len(model.axes), list[Floats]()
    is_cause = np.isin(range(size), [*query.changes, *query.fixed])
    importance = 1 + size**2 * (is_cause | is_cause[:, None])
    for one in fitted_models(model):
        edges, siblings = np.zeros((2, size, size), dtype=bool)
        for v, mechanism in enumerate(one.mechanisms):
            edges[mechanism.parents, v] = True
        for latent in one.latents:
            siblings[np.ix_(latent.children, latent.children)] = True
        np.fill_diagonal(siblings, False)
        differences = (graphs.edges != edges).astype(np.int8) + (graphs.siblings != siblings)
        distances.append(np.einsum("gab,ab->g", differences, importance))
    return np.asarray(distances == np.min(distances, axis=0)).T
