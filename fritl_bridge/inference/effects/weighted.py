"""An effect under each of the weighted graphs, combined. See docs/effects.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import networkx as nx
import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.inference import scales
from fritl_bridge.inference.answer import Alternative, TotalEffect
from fritl_bridge.inference.effects import overlap, wording
from fritl_bridge.inference.effects.estimates import Estimator, cases
from fritl_bridge.inference.effects.identification import Graphs, Method, Plan
from fritl_bridge.inference.effects.mixture import COVERAGE, Estimate, Mixture
from fritl_bridge.inference.effects.question import Query, Question
from fritl_bridge.inference.forward import longest_lag
from fritl_bridge.model.fitted import FittedModel

#: A mediator must lie on a path from cause to outcome with this probability.
ON_A_PATH = 0.1
#: The usual limit on the first stage's F statistic (Staiger and Stock 1997).
WEAK_INSTRUMENT = 10
#: With this share of rows lacking counterparts, the answer is mostly an extrapolation.
POOR_OVERLAP = 1 / 3


class Part(NamedTuple):
    weight: float
    plan: Plan
    estimate: Estimate


def answer(
    graphs: Graphs,
    model: FittedModel,
    question: Question,
    facts: wording.Facts,
    is_flexible: bool,
    coverage: float = COVERAGE,
) -> tuple[TotalEffect, list[str]]:
    """The effect and its warnings. ``facts`` is the result's ``data``."""
    query = Query.of(model, question)
    mediators = tuple(map(model.variables.index, question.through))
    for v in mediators:
        _check_mediator(graphs, model, query, v)
    action, response = wording.described(model, question, query, facts)
    blank = TotalEffect(
        wording.joined([*question.changes]), question.outcome, 0.0, 0.0, 0.0, True, action, response
    )
    notes = [
        note
        for v, change in query.changes.items()
        for note in scales.beyond_the_data(model.axes[v], change or ())
    ]
    if all(_is_ruled_out(model, query, x) for x in query.changes):
        return replace(blank, assumes="since the knowledge rules that out", robustness=0.0), notes

    whole = Estimator(model, query, is_flexible)
    held = Estimator(model, query._replace(fixed=mediators), is_flexible)
    totals, directs, indirects = list[Part](), list[Part](), list[Part]()
    for weight, case in cases(graphs, model, query, mediators):
        for number in case.models:
            total = whole.estimate(case.total, number)
            totals.append(Part(weight / len(case.models), case.total, total))
            if case.direct:
                direct = held.estimate(case.direct, number)
                directs.append(Part(totals[-1].weight, case.direct, direct))
                indirects.append(directs[-1]._replace(estimate=_difference(total, direct)))
    combined = partial(_combined, coverage=coverage, confounded=graphs.confounded_share())
    effect, plan = combined(blank, totals, whole)
    if mediators:
        names = wording.joined(question.through)
        ways = {f"other than through {names}": directs, f"through {names}": indirects}
        direct_effect, indirect_effect = (
            combined(replace(blank, response=f"{response}, {way},"), parts, held)[0]
            for way, parts in ways.items()
        )
        effect = replace(effect, direct=direct_effect, indirect=indirect_effect)
    after = [*_affected_subgroups(graphs, model, query)]
    notes += [*after, *_doubts(whole, plan)]
    return replace(effect, identified=effect.identified and not after), notes


def _combined(
    blank: TotalEffect,
    parts: Sequence[Part],
    estimator: Estimator,
    coverage: float,
    confounded: float,
) -> tuple[TotalEffect, Plan]:
    """And the plan of its heaviest answer. ``confounded`` is the share of links with a latent."""
    model, query = estimator.model, estimator.query

    def interval(own: Mixture, plan: Plan) -> tuple[float, float]:
        sources = {*query.changes, *query.fixed} if plan.instrument is None else {plan.instrument}
        share = 0.0 if model.ruled_out and sources <= {*model.ruled_out.randomized} else confounded
        return own.with_overlooked(share, estimator.regressions.moments.rows).interval(coverage)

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
                *interval(own, plan),
                tuple(model.axes[v].name for v in plan.adjusted if is_adjusted),
                wording.method(plan, model, query),
            )
        )
    plan = parts[groups[0][0]].plan
    low, high = interval(mixture, plan)
    effect = replace(
        blank,
        estimate=mixture.mean,
        low=low,
        high=high,
        identified=alternatives[0].weight >= COVERAGE,
        adjusted_for=alternatives[0].adjusted_for,
        instrument=None if plan.instrument is None else model.axes[plan.instrument].name,
        assumes=wording.assumptions(plan, model, query),
        robustness=float(mixture.weights @ [one.robustness() for one in mixture.estimates]),
        alternatives=tuple(one for one in alternatives if one.weight >= 0.005),
    )
    return effect, plan


def _difference(total: Estimate, direct: Estimate) -> Estimate:
    """For nested regressions, by the covariance of Clogg, Petkova and Shihadeh (1992)."""
    variance = total.variance + direct.variance
    if total.residual_variance and direct.residual_variance and total.classical:
        kept = min(direct.residual_variance / total.residual_variance, 1)
        classical = total.classical * (1 - kept) + max(direct.classical - total.classical * kept, 0)
        variance = classical * total.variance / total.classical
    degrees = min(total.degrees, direct.degrees)
    return Estimate(
        total.value - direct.value, variance, degrees, variance, direct.residual_degrees
    )


def _is_ruled_out(model: FittedModel, query: Query, cause: int) -> bool:
    assert model.ruled_out is not None
    if not query.steps:
        return bool(model.ruled_out.effects[cause, query.outcome])
    size = len(model.mechanisms)
    variables = [*range(size), *(one.variable for one in model.given)]
    lawful = nx.DiGraph()
    lawful.add_nodes_from(range(size))
    for a, b in np.argwhere(~model.ruled_out.edges[:, :size]).tolist():
        if variables[a] is not None and a != b:
            lawful.add_edge(variables[a], b)
    return all(b != query.outcome for _, b in nx.edge_bfs(lawful, cause))


def _check_mediator(graphs: Graphs, model: FittedModel, query: Query, v: int) -> None:
    paths = graphs.over_time(model) if longest_lag(model) else graphs.ancestry
    is_reached, reaches = paths[:, [*query.changes], v].any(axis=1), paths[:, v, query.outcome]
    if graphs.weights @ (is_reached & reaches) < ON_A_PATH:
        name, outcome = model.axes[v].name, model.axes[query.outcome].name
        cause = wording.joined([model.axes[x].name for x in query.changes])
        is_first = graphs.weights @ is_reached <= graphs.weights @ reaches
        start, end = (cause, name) if is_first else (name, outcome)
        raise InputError(
            f"{option('through')} names {quoted(name)}, which lies on no path from {cause} to "
            f"{outcome}: hardly any graph leads from {start} to {end}."
        )


def _affected_subgroups(graphs: Graphs, model: FittedModel, query: Query) -> Iterator[str]:
    for v in query.among:
        moved = graphs.ancestry[:, [*query.changes], v].any(axis=1)
        if graphs.weights @ moved > 0.5:
            yield (
                f"The cause probably affects {quoted(model.axes[v].name)}, so that subgroup holds "
                "other units once the cause is set, and the comparison is no causal effect."
            )


def _doubts(estimator: Estimator, plan: Plan) -> Iterator[str]:
    regressions, axes = estimator.regressions, estimator.model.axes
    if plan.instrument is not None:
        strength = regressions.instrument_strength(plan.adjusted, plan.instrument)
        if strength < WEAK_INSTRUMENT:
            yield (
                f"{quoted(axes[plan.instrument].name)} is a weak instrument (F = {strength:.1f}, "
                f"under {WEAK_INSTRUMENT}). The estimate may be biased and the interval too narrow."
            )
    for v, change in estimator.query.changes.items() if plan.method is Method.ADJUSTMENT else ():
        share = change and overlap.share_without_counterparts(
            axes, regressions.moments, v, change, plan.adjusted
        )
        if share and share > POOR_OVERLAP:
            adjusted = wording.joined([axes[a].name for a in plan.adjusted])
            yield (
                f"The two groups of {quoted(axes[v].name)} hardly overlap in {adjusted}: about "
                f"{share:.0%} of the rows have almost no counterpart in the other group. The "
                "answer rests on extending the regression to them."
            )
