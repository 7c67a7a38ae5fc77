"""The fifth stage: weigh all graphs, fit the median one, and show what they agree on."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fritl_bridge.base.wording import joined
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.working import WorkingGraph
from fritl_bridge.model.assembly import Assembly
from fritl_bridge.model.equation import Model
from fritl_bridge.model.score import Parents
from fritl_bridge.paper.context import Context
from fritl_bridge.refine import assumptions
from fritl_bridge.refine.given import with_latents
from fritl_bridge.refine.kept import with_summaries
from fritl_bridge.refine.shown import show
from fritl_bridge.refine.summaries import Representatives, weighted_graphs
from fritl_bridge.refine.table import Table, sample_rows
from fritl_bridge.search.orders import Dag
from fritl_bridge.search.pace import Pace
from fritl_bridge.search.readings import Reader, Start
from fritl_bridge.search.weigh import Search, Weighing

#: Bounds on the work. Scales, trust and latents are found on so many rows. The graphs are then
#: weighed on as many more as fit in so many cells.
SEARCH_ROWS, WEIGHED_CELLS = 3000, 1_000_000


def refine(
    graph: WorkingGraph, context: Context, own_latents: Sequence[Parents] | None = None
) -> None:
    """``own_latents`` are the children of each latent in the user's graph, if there is one."""
    dataset, canonical = context.dataset, context.canonical
    rows = sample_rows(
        canonical.values, max(WEIGHED_CELLS // graph.size, SEARCH_ROWS), dataset.clusters
    )
    table = Table.of(
        dataset, canonical, rows, context.settings.model == "linear", graph.constraints
    )
    # A second pass pays only where the first spares a good share of the rows.
    is_long = len(table.values) > 1.5 * SEARCH_ROWS
    sample = (
        table.take(sample_rows(table.scores, SEARCH_ROWS, table.clusters)) if is_long else table
    )
    context.diagnostics["rows_searched"] = len(table.values)
    constraints = table.constraints(graph.constraints, dataset.targets)
    pace = Pace(context.deadline, partial(_show_step, context))
    reader = Reader(
        constraints,
        _start(graph, constraints),
        context.rng("refine"),
        pace,
        context.parallel_map,
        own_latents is None,
    )
    weighing = Search(reader).weigh(sample.score(), table.score if is_long else None)
    weighing = with_latents(weighing, own_latents) if own_latents else weighing
    draws, score = weighing.draws, weighing.score
    context.graphs = weighted = weighted_graphs(draws, table, dataset.names)

    representatives = Representatives(draws, len(table.names))
    latents = [tuple(sorted(map(table.names.index, group))) for group in weighted.latents(0.5)]
    median = representatives.median(latents, constraints)
    assembly = Assembly(
        score,
        table.axes(score.design),
        table.given,
        [one.model for one in draws.likely_districts()],
    )
    fits = assembly.fit(median.parents(graph.size), latents)
    alternatives = [(0.0, equivalent) for equivalent in assembly.equivalents(fits)]
    with pace.step("alternatives"):
        for deficit, alternative in representatives.alternatives(median):
            pace.tick()
            fitted = assembly.fit(alternative.parents(graph.size), alternative.latents)
            alternatives.append((deficit, fitted))
    if pace.cut:
        context.diagnostics["unfinished"] = {"steps": pace.cut, "settled": weighing.settled}
        context.warn(_cut_short(pace.cut, weighing))
    equations = Model.union(fit.model for fit in fits)
    assumptions.check(equations, weighing, table, context)
    context.model = with_summaries(assembly.model(fits, alternatives), table, constraints)
    show(graph, weighted, weighing, equations, table, context)


def _show_step(context: Context, step: str) -> None:
    if (bar := context.bar) is not None and not bar.disable:
        bar.set_postfix_str(step, refresh=step != bar.postfix)
        bar.update(0)


def _cut_short(steps: list[str], weighing: Weighing) -> str:
    left = {
        "restarts": "trying other causal orders",
        "latents": "looking for latents",
        "shapes": "weighing the shapes of the noise",
        "all rows": "weighing the graphs on all the rows",
        "alternatives": "weighing other graphs",
    }
    return (
        f"The time limit ended the search while it was still {joined([left[x] for x in steps])}. "
        "These are the best probabilities so far, and finishing could move them. On the evidence "
        f"used, they are {weighing.settled:.0%} settled: that share of the likely sets of causes "
        "has been weighed against its neighbours. Allow more time before you rely on them."
    )


def _start(graph: WorkingGraph, known: Constraints) -> Start:
    """The earlier stages' edges, in an order that keeps their arrows, and their latents."""
    order = np.argsort(graph.ancestry().sum(axis=0), kind="stable").tolist()
    parents = [
        tuple(
            sorted(
                {a for a in graph.potential_parents(v) if not known.forbidden[a, v]}
                | {*np.flatnonzero(known.required[:, v]).tolist()}
            )
        )
        for v in range(graph.size)
    ]
    return Start(Dag(order, parents), [latent.children for latent in graph.latents])
