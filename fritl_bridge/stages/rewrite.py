"""Replacing the earlier stages' graph by what the refine stage's search supports."""

from itertools import combinations

import numpy as np

from fritl_bridge.graph.pag import ARROW, CIRCLE, pair
from fritl_bridge.graph.working import Decision, Effect, WorkingGraph
from fritl_bridge.model.slopes import average_slope, is_curved
from fritl_bridge.search.claims import Claims, effects_of
from fritl_bridge.search.confidence import ARROW_WEIGHTS, LATENT_WEIGHTS, Evidence, probability
from fritl_bridge.search.state import State
from fritl_bridge.stages.assumptions import Doubts
from fritl_bridge.stages.context import Context
from fritl_bridge.stages.table import Table

STAGE = "refine"
_ABSENT = Decision(STAGE, "The best-fitting model explains the data without this.")
_GAUSSIAN = Decision(STAGE, "Both noises look Gaussian, so the direction stays open.")
_SERIAL = Decision(STAGE, "The link is gone once each row's predecessor is allowed for.")


def rewrite(
    graph: WorkingGraph,
    state: State,
    claims: Claims,
    doubts: Doubts,
    evidence: Evidence,
    table: Table,
    context: Context,
) -> None:
    if doubts.is_gaussian:
        _return_to_stage_one(graph)
    else:
        _forget_latents(graph, _ABSENT)
        for a, b in list(graph.edges()):
            if not graph.constraints.required[[a, b], [b, a]].any():
                graph.remove(a, b, _ABSENT)
        _add_unclear(graph, state, claims)
        _add_latents(graph, claims, evidence)
    _add_arrows(graph, state, claims, doubts, evidence, table, context)
    for a, b in doubts.serial:
        graph.remove(a, b, _SERIAL)
    for a, b in doubts.misfit:
        if graph.adjacent(a, b) and not graph.constraints.required[[a, b], [b, a]].any():
            reason = "The model does not fit this pair, so its direction cannot be trusted."
            graph.reopen(a, b, Decision(STAGE, reason))


def _add_arrows(
    graph: WorkingGraph,
    state: State,
    claims: Claims,
    doubts: Doubts,
    evidence: Evidence,
    table: Table,
    context: Context,
) -> None:
    changed: dict[str, list[int]] = {name: [] for name in context.dataset.condition_names}
    twins = effects_of(state)
    for (a, b), margin in claims.arrows.items():
        given = table.given[a - graph.size] if a >= graph.size else None
        if given and given.condition is not None:
            changed[given.condition].append(b)
            continue
        if (doubts.is_gaussian and not given) or (given and margin < 0):
            continue
        confidence = probability(evidence.of_arrow(a, b, margin), ARROW_WEIGHTS)
        reason = "The best-fitting model has this edge, and so has every close rival."
        decision = Decision(STAGE, reason, {"margin": margin}, confidence=confidence)
        twin = twins[a, b] if claims.confounded(a, b) else Effect(None)
        effect = _effect(a, b, twin, table, context)
        if given:
            assert given.variable is not None
            graph.lagged[given.variable, b, given.lag] = (decision, effect)
            continue
        if graph.constraints.required[a, b]:
            decision = Decision(
                "knowledge", "The knowledge requires this edge.", {"margin": margin}
            )
        graph.orient(a, b, decision, direct=True)
        graph.effects[a, b] = effect
    if changed:
        context.diagnostics["conditions"] = {k: context.naming.names(v) for k, v in changed.items()}


def _effect(a: int, b: int, linear: Effect, table: Table, context: Context) -> Effect:
    """On the canonical scale, as the working graph keeps its effects."""
    assert context.model is not None
    curved = is_curved(context.model, a, b)
    if (slope := average_slope(context.model, table.values, a, b)) is None:
        return Effect(None, curved=curved)
    twin = None
    if linear.alternative is not None and linear.value and not curved:
        twin = slope[0] * linear.alternative / linear.value
    source = table.names.index(table.names[a])
    scales = context.naming.scales
    return Effect(*slope, twin, curved).times(scales[source] / scales[b])


def _add_unclear(graph: WorkingGraph, state: State, claims: Claims) -> None:
    for (a, b), directions in claims.unclear.items():
        if b >= graph.size:
            continue
        if (a, b) in claims.gaussian:
            graph.reopen(a, b, _GAUSSIAN)
            continue
        at_a, at_b = (CIRCLE if ends in directions else ARROW for ends in ((a, b), (b, a)))
        link = state.space.covariance[a, b]
        for cause, effect in directions:
            link = state.model.equations[effect].parents.get(cause, link)
        reason = "Models that differ on this pair fit about equally well."
        graph.set_edge(a, b, at_a, at_b, Decision(STAGE, reason, sign=float(np.sign(link))))


def _add_latents(graph: WorkingGraph, claims: Claims, evidence: Evidence) -> None:
    for loadings, margin in claims.latents:
        reason = "The best-fitting model has a latent over {children}."
        confidence = probability(evidence.of_any_claim(margin), LATENT_WEIGHTS)
        variables = {"children": list(loadings)}
        graph.add_latent(
            loadings, Decision(STAGE, reason, {"margin": margin}, variables, confidence)
        )


def _return_to_stage_one(graph: WorkingGraph) -> None:
    decision = Decision(STAGE, "The noise looks Gaussian, so only Stage I's finding stands.")
    first = graph.first_marks
    _forget_latents(graph, decision)
    for a, b in combinations(range(graph.size), 2):
        if (graph.marks[a, b], graph.marks[b, a]) != (first[a, b], first[b, a]):
            graph.set_edge(a, b, first[b, a], first[a, b], decision)
    graph.direct = {(a, b) for a, b in np.argwhere(graph.constraints.required).tolist()}
    graph.indirect.clear()


def _forget_latents(graph: WorkingGraph, decision: Decision) -> None:
    for latent in graph.latents:
        for a, b in combinations(latent.children, 2):
            if not graph.adjacent(a, b):
                graph.decisions[pair(a, b)] = decision
    graph.latents = []
