"""An effect under each of the weighted graphs, combined. See docs/effects.md."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import joined, option, quoted
from fritl_bridge.graph.constraints import reachable
from fritl_bridge.inference import scales
from fritl_bridge.inference.answer import Alternative, TotalEffect
from fritl_bridge.inference.effects import doubts, wording
from fritl_bridge.inference.effects.contrast import Draw
from fritl_bridge.inference.effects.estimates import Estimator, cases
from fritl_bridge.inference.effects.identification import Graphs, Method, Plan
from fritl_bridge.inference.effects.mixture import COVERAGE, Estimate, Mixture
from fritl_bridge.inference.effects.question import Query, Question
from fritl_bridge.inference.forward import longest_lag, typical_rows
from fritl_bridge.model.fitted import FittedModel

#: A mediator must lie on a path from cause to outcome with this probability.
ON_A_PATH = 0.1


class Part(NamedTuple):
    weight: float
    plan: Plan
    estimate: Estimate


@dataclass(frozen=True)
class WeightedEffects:
    graphs: Graphs
    model: FittedModel
    #: The result's ``data``.
    facts: wording.Facts
    #: Whether regressions may have curves and products.
    is_flexible: bool

    def answer(
        self, question: Question, coverage: float = COVERAGE
    ) -> tuple[TotalEffect, list[str]]:
        """The effect and its warnings."""
        model, query = self.model, Query.of(self.model, question)
        mediators = tuple(map(model.variables.index, question.through))
        for v in self.silent & {*query.changes}:
            raise InputError(
                f"{quoted(model.variables[v])} only tells the time, or restates another column, "
                "so the rows cannot show an effect of its own."
            )
        for v in mediators:
            self._check_mediator(query, v)
        words = wording.described(model, question, query, self.facts)
        cause = joined([*question.changes])
        blank = TotalEffect(cause, question.outcome, 0.0, 0.0, 0.0, True, *words, robustness=0.0)
        notes = [
            note
            for v, change in query.changes.items()
            for note in scales.beyond_the_data(model.axes[v], change or ())
        ]
        if self.is_ruled_out(query):
            return replace(blank, assumes="since the knowledge rules that out"), notes

        whole = self.estimator(query)
        held = self.estimator(query._replace(fixed=mediators))
        totals, directs, indirects = list[Part](), list[Part](), list[Part]()
        for weight, case in cases(self.graphs, model, query, mediators):
            for number in case.models:
                total = whole.estimate(case.total, number)
                totals.append(Part(weight / len(case.models), case.total, total))
                if case.direct:
                    direct = held.estimate(case.direct, number)
                    directs.append(Part(totals[-1].weight, case.direct, direct))
                    indirects.append(directs[-1]._replace(estimate=total.less(direct)))
        effect, plan = self._combined(blank, totals, query, coverage)
        if mediators:
            names = joined(question.through)
            ways = {f"other than through {names}": directs, f"through {names}": indirects}
            (direct_part, _), (indirect_part, _) = (
                self._combined(
                    replace(blank, response=f"{blank.response}, {way},"),
                    parts,
                    held.query,
                    coverage,
                )
                for way, parts in ways.items()
            )
            effect = replace(effect, direct=direct_part, indirect=indirect_part)
        grave = [*doubts.about_the_question(self.graphs, plan, whole.regressions, self.facts)]
        notes += [*grave, *doubts.about_the_plan(plan, whole.regressions)]
        return replace(effect, identified=effect.identified and not grave), notes

    def estimator(self, query: Query) -> Estimator:
        after = self.paths[:, [x for x in query.changes if x < len(self.model.mechanisms)]]
        between = self.graphs.weights @ (after.any(axis=1) & self.paths[:, :, query.outcome])
        carriers = {*np.flatnonzero(between > 0.5).tolist()} - {*query.changes} | {query.outcome}
        return Estimator(self.model, query, self.is_flexible, self._draw, carriers)

    def interval(self, mixture: Mixture, sources: Set[int], coverage: float) -> tuple[float, float]:
        """``sources`` are the variables whose variation the estimates use."""
        assert self.model.ruled_out is not None and self.model.moments is not None
        is_randomized = sources <= {*self.model.ruled_out.randomized}
        share = 0.0 if is_randomized else self._confounded_share
        return mixture.with_overlooked(share, self.model.moments.rows).interval(coverage)

    def is_ruled_out(self, query: Query) -> bool:
        assert self.model.ruled_out is not None
        ruled_out, size = self.model.ruled_out.effects, len(self.model.mechanisms)
        if query.steps:
            lawful = ~self.model.ruled_out.edges[:, :size]
            edges = lawful[:size] & ~np.eye(size, dtype=bool)
            for row, one in zip(lawful[size:], self.model.given, strict=True):
                if one.variable is not None:
                    edges[one.variable] |= row
            ruled_out = ~reachable(edges)
        return bool(ruled_out[[*query.changes], query.outcome].all())

    @property
    def silent(self) -> set[int]:
        assert self.model.ruled_out is not None
        return {*self.model.ruled_out.silent}

    @cached_property
    def paths(self) -> Bools:
        """Graphs by causes by effects, with any lags."""
        graphs = self.graphs
        return graphs.over_time(self.model) if longest_lag(self.model) else graphs.ancestry

    @cached_property
    def _draw(self) -> Draw:
        return cache(partial(typical_rows, self.model))

    @cached_property
    def _confounded_share(self) -> float:
        """Of the linked pairs of variables."""
        edges, siblings, _, weights = self.graphs
        links = edges | edges.swapaxes(1, 2) | siblings
        shared, linked = (weights @ part.sum(axis=(1, 2)) for part in (siblings, links))
        return float(shared / linked) if linked else 0.0

    def _combined(
        self, blank: TotalEffect, parts: Sequence[Part], query: Query, coverage: float
    ) -> tuple[TotalEffect, Plan]:
        """And the plan of its heaviest answer."""

        def sources(plan: Plan) -> set[int]:
            return {*query.changes, *query.fixed} if plan.instrument is None else {plan.instrument}

        names = [axis.name for axis in self.model.axes]
        weights = np.array([part.weight for part in parts])
        mixture = Mixture(weights / weights.sum(), [part.estimate for part in parts])
        groups, alternatives = mixture.agreeing(), []
        for group in groups:
            own, plan = mixture.take(group), parts[group[0]].plan
            is_adjusted = plan.method in (Method.ADJUSTMENT, Method.INSTRUMENT)
            alternatives.append(
                Alternative(
                    min(float(own.weights.sum()), 1.0),
                    own.mean,
                    *self.interval(own, sources(plan), coverage),
                    tuple(names[v] for v in plan.adjusted if is_adjusted),
                    wording.method(plan, self.model, query),
                )
            )
        plan = parts[groups[0][0]].plan
        low, high = self.interval(mixture, sources(plan), coverage)
        effect = replace(
            blank,
            estimate=mixture.mean,
            low=low,
            high=high,
            identified=alternatives[0].weight >= COVERAGE,
            adjusted_for=alternatives[0].adjusted_for,
            instrument=None if plan.instrument is None else names[plan.instrument],
            assumes=wording.assumptions(plan, self.model, query),
            robustness=float(mixture.weights @ [one.robustness() for one in mixture.estimates]),
            alternatives=tuple(one for one in alternatives if round(one.weight, 2)),
        )
        return effect, plan

    def _check_mediator(self, query: Query, v: int) -> None:
        weights, names = self.graphs.weights, self.model.variables
        is_reached = self.paths[:, [*query.changes], v].any(axis=1)
        reaches = self.paths[:, v, query.outcome]
        if weights @ (is_reached & reaches) < ON_A_PATH:
            cause, outcome = joined([names[x] for x in query.changes]), names[query.outcome]
            is_first = weights @ is_reached <= weights @ reaches
            start, end = (cause, names[v]) if is_first else (names[v], outcome)
            raise InputError(
                f"{option('through')} names {quoted(names[v])}, which lies on no path from {cause} "
                f"to {outcome}: hardly any graph leads from {start} to {end}."
            )
