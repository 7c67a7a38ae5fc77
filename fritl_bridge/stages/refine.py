"""The fifth stage: check the whole graph against the data.

The published stages work inside FCI's skeleton and trust its marks. This one searches all graphs
for the best penalized likelihood (`fritl_bridge.model.equation`): first a causal order without
latents, in which each variable gets the simplest mechanism that fits; then moves that add, grow
and remove latents. The earlier stages supply one starting order and suggest latents. Only what
every close rival agrees on is claimed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fritl_bridge.graph.working import WorkingGraph
from fritl_bridge.model import tuning
from fritl_bridge.model.assembly import assemble
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.fitted import FittedModel, Rival
from fritl_bridge.model.likelihood.fit import Fit
from fritl_bridge.search.claims import supported_claims
from fritl_bridge.search.climb import Optimum
from fritl_bridge.search.close_calls import settle_close_calls
from fritl_bridge.search.confidence import Evidence
from fritl_bridge.search.latents import find_latents
from fritl_bridge.search.moves import Move, edge_to_latent
from fritl_bridge.search.rivals import close_rivals
from fritl_bridge.search.scrutiny import scrutinize
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.search.state import State, settle, without
from fritl_bridge.search.weak_edges import add_weak_edges, refit
from fritl_bridge.search.whole import best_model
from fritl_bridge.stages import assumptions
from fritl_bridge.stages.context import MAX_SEARCH_ROWS, Context
from fritl_bridge.stages.rewrite import rewrite
from fritl_bridge.stages.table import Table, sample_rows

#: A table with over one and a half times as many rows is first searched on this many.
PILOT_ROWS = 2000
#: The pilot has done the exploring, so this share of its work is spread over the further rows.
EFFORT_AFTER_PILOT = 0.15
#: Imputed cells are drawn again from the model once they make up this share of some column, and
#: twice if of the whole table.
GAPS_THAT_COUNT = 0.03
MAX_RIVALS_OF_LONG_TABLE = 2


def refine(graph: WorkingGraph, context: Context) -> None:
    rows = sample_rows(context.canonical.values, MAX_SEARCH_ROWS)
    table = Table.of(context.dataset, context.canonical, rows, context.settings.model == "linear")
    context.diagnostics["rows_searched"] = len(table.values)
    optimum, table = _search(table, graph, context)
    optimum = scrutinize(optimum)
    is_sample = len(rows) < len(context.canonical.values) and not _has_gaps(table)
    whole = _on_all_rows(table, optimum.state.space, context) if is_sample else None
    if whole:
        optimum = settle_close_calls(optimum, whole)
    claims = supported_claims(optimum, optimum.state.gaussian_looking(), whole is not None)
    doubts = assumptions.check(optimum, claims, table, context)
    state, rivals = optimum.state, close_rivals(optimum, claims)
    if gone := doubts.serial | claims.omitted:
        # Effects and samples must not rest on links that the graph does not show.
        claims.withdraw(gone)
        touched = {v for ends in gone for v in ends}
        rivals = [r for r in rivals if not any(touched & f.model.equations.keys() for f in r[1])]
        state = without(state, gone)
    halves = [half.design(state.space.design) for half in table.halves(PILOT_ROWS // 2)]
    evidence = Evidence(state, doubts.dependence, halves)
    if whole:
        state, weak = add_weak_edges(State(whole, refit(whole, state.model)), doubts.serial)
        claims.add(weak)
        closest = [] if weak else rivals[:MAX_RIVALS_OF_LONG_TABLE]
        rivals = [(gap, refit(whole, Model.union(f.model for f in fits))) for gap, fits in closest]
    context.model = _fitted(table, state, rivals)
    rewrite(graph, state, claims, doubts, evidence, table, context)


def _on_all_rows(table: Table, sample: SearchSpace, context: Context) -> SearchSpace | None:
    """None unless the complete rows outnumber the sample's."""
    design = table.on_all_rows(context.dataset, context.canonical, sample.design)
    if design.data.shape[1] <= len(table.values):
        return None
    return replace(sample, design=design, gaps={}, dispersion=1.0, fine=False)


def _search(table: Table, graph: WorkingGraph, context: Context) -> tuple[Optimum, Table]:
    order = np.argsort(graph.ancestry().sum(axis=0), kind="stable").tolist()
    order = [*range(table.size, len(table.names)), *order]
    suggested = [Move(edge_to_latent, latent.children) for latent in graph.latents]
    is_long = len(table.values) > 1.5 * PILOT_ROWS
    pilot = table.take(sample_rows(table.scores, PILOT_ROWS)) if is_long else table
    has_gaps = _has_gaps(table)

    space = _space(pilot, graph, context, doubt=tuning.BLIND_DRAW_DOUBT if has_gaps else 1.0)
    optimum = best_model(space, order, suggested)
    for seed in range(has_gaps + bool(table.imputed.mean() > GAPS_THAT_COUNT)):
        model = _fitted(pilot, optimum.state, [])
        pilot = pilot.redrawn(model, seed)
        space = _space(pilot, graph, context, optimum.state.space.design)
        suggested = [
            Move(edge_to_latent, factor.children) for factor in optimum.state.model.factors
        ]
        optimum = best_model(space, optimum.state.causal_order(), suggested)
    if not is_long:
        return optimum, pilot
    if has_gaps:
        table = table.redrawn(_fitted(pilot, optimum.state, []), 0)
    found = optimum.state
    space = replace(
        _space(table, graph, context, found.space.design),
        leads=found.space.leads,
        needs=found.space.needs,
        slack=found.space.slack,
    )
    start = settle(space, found.model.with_cuts(space.design.cut_counts))
    final = find_latents(start, (), EFFORT_AFTER_PILOT * PILOT_ROWS / len(table.values), optimum)
    return final._replace(converged=optimum.converged), table


def _has_gaps(table: Table) -> bool:
    return bool(table.imputed.mean(axis=0).max() > GAPS_THAT_COUNT)


def _space(
    table: Table,
    graph: WorkingGraph,
    context: Context,
    like: Design | None = None,
    doubt: float = 1.0,
) -> SearchSpace:
    observed = 1 - table.imputed.mean(axis=0)
    return SearchSpace(
        table.design(like),
        table.constraints(graph.constraints, context.dataset.targets),
        tick=context.tick,
        spread=context.spread,
        gaps={v: max(share, 0.01) ** -doubt for v, share in enumerate(observed) if share < 0.99},
        flexible=not table.is_linear,
    )


def _fitted(
    table: Table, state: State, rivals: Sequence[tuple[float, Sequence[Fit]]]
) -> FittedModel:
    design, prices = state.space.design, state.space.prices
    axes, others = table.axes(design), []
    for deficit, fits in rivals:
        changed, hidden = assemble(design, prices, axes, fits)
        others.append(Rival(deficit, (*changed,), (*changed.values(),), (*hidden,)))
    mechanisms, latents = assemble(design, prices, axes, state.fits)
    return FittedModel(axes, (*mechanisms.values(),), (*latents,), table.given, (*others,))
