"""The stages in order: the paper's Algorithm 1, then `refine`."""

import sys
import warnings
from dataclasses import asdict, replace
from functools import cache, lru_cache
from importlib import import_module
from importlib.metadata import version
from itertools import product
from platform import python_version
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fritl_bridge import engines
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.base.memory import rare_collections
from fritl_bridge.base.options import takes
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.base.version import VERSION
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.canonical import canonicalize
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.data.paper import for_preset
from fritl_bridge.engines import stage_one
from fritl_bridge.export.marks import mark_matrix
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.given import as_given, as_setting, open_edges, with_graph
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.graph.named import Change, NamedGraph
from fritl_bridge.graph.naming import Naming, with_finders
from fritl_bridge.graph.pag import Pag
from fritl_bridge.graph.rules import review_rules
from fritl_bridge.graph.working import WorkingGraph
from fritl_bridge.paper.adopt import adopt_pag, check_knowledge, selection_warnings
from fritl_bridge.paper.context import Context
from fritl_bridge.paper.effects import estimate_effects
from fritl_bridge.paper.regression import orient_by_regression
from fritl_bridge.paper.triad import find_shared_latents
from fritl_bridge.result import Graph, Result
from fritl_bridge.settings import OPTIONS, RunOptions, Settings, split_options, worker_count


@takes(OPTIONS)
def fritl(data: Any, **options: Any) -> Result:
    """Find the causal graph of a table, unmeasured confounders included.

    By default the first three stages of FRITL give a start. The refine stage then weighs all
    graphs against the data, and shows the arrows and latents that hold most of the weight.

    Parameters
    ----------
    data : DataFrame, 2-D array, path, or a list or dict of them
        One row per observation. Several tables are stacked. See docs/data.md.
    **options

    Returns
    -------
    Result
        The graph, the fitted model and the record of the run. Print it to read it.

    Raises
    ------
    InputError
        If the data or an option cannot be used.
    MissingRuntimeError
        If the engine, or a package that reads the file, is not installed.

    Warns
    -----
    FritlWarning
        For each thing that limits how far the answer can be trusted.

    Examples
    --------
    >>> import fritl_bridge as fb
    >>> data, truth = fb.simulate(variables=4, indegree=1, latent_ratio=0, seed=1)
    >>> fb.fritl(data).directed_edges() == truth.directed_edges()
    True
    """
    settings, run, table_options = split_options(options)
    engines.check_engine(settings)
    threads = worker_count(run.n_jobs)
    if run.pag is None and run.graph is None:
        engines.prepare(settings.engine, settings.test)
    dataset, given = read_inputs(data, settings, run, table_options)
    known = None if run.knowledge is None else as_knowledge(run.knowledge)
    constraints = constraints_of(known, given, dataset)
    own_pag = None if run.pag is None else engines.as_pag(run.pag, dataset.names)
    if "refine" in settings.stages:
        # Numba and the search load while Java starts.
        with rare_collections():
            import_module("fritl_bridge.refine.stage")

    # One BLAS thread: the matrices are small, and sums must not depend on the thread count.
    with _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas"), rare_collections():
        coded = dataset.categorical
        canonical = canonicalize(dataset.values, coded)
        positions, scales = canonical.positions.tolist(), canonical.scales.tolist()
        naming = Naming(dataset.names, positions, scales, frozenset(map(positions.index, coded)))
        context = Context(dataset, canonical, settings, Deadline(run.time_limit), naming, threads)
        constraints = constraints.select(positions)
        if given is None:
            stages, changes = _run_stages(constraints, own_pag, context, run.progress)
        else:
            stages, changes = _fit_given(given, constraints, context), []

    final = [Graph(dataset.names), *stages.values()][-1]
    result = Result(
        final.variables,
        final.edges,
        final.latents,
        stages=stages,
        changes=tuple(changes),
        settings={
            **asdict(settings),
            **dataset.options,
            "knowledge": None if known is None else known.to_dict(),
            **({} if given is None else {"graph": as_setting(given)}),
        },
        versions={**_own_versions(), **context.versions},
        data={"rows": len(dataset.values), "own_pag": run.pag is not None, **dataset.source},
        diagnostics=context.diagnostics,
        warnings=(*dataset.warnings, *selection_warnings(final), *context.warnings),
        partial=settings.stages[-1] not in stages or "unfinished" in context.diagnostics,
        model=context.model,
        graphs=context.graphs,
    )
    result._keep_rows(dataset)
    for message in result.warnings:
        warnings.warn(message, FritlWarning, stacklevel=2)
    return result


def read_inputs(
    data: Any, settings: Settings, run: RunOptions, table_options: dict[str, Any]
) -> tuple[Dataset, NamedGraph | None]:
    """The table, and the user's own graph over its variables if there is one."""
    if run.graph is None:
        return for_preset(load_dataset(data, **table_options), settings.preset), None
    if run.pag is not None or "refine" not in settings.stages:
        raise InputError(
            f"{option('graph')} is fitted by the refine stage alone, so it does not go with "
            f"{option('pag')}, {option('stop_after')} or the paper preset."
        )
    from fritl_bridge.export.readers.given import read_study

    return read_study(data, run.graph, table_options)


def constraints_of(
    known: Knowledge | None, given: NamedGraph | None, dataset: Dataset
) -> Constraints:
    """All that the user states, which must not contradict itself."""
    stated = (known or Knowledge()).constraints(dataset.names, dataset.left_out)
    if given is None:
        return stated
    for latent, v in product(given.latents, sorted(stated.unconfounded)):
        if dataset.names[v] in latent.children:
            raise InputError(
                f"The graph has a latent over {listing(latent.children)}, but the knowledge says "
                f"that {quoted(dataset.names[v])} is randomized."
            )
    together = with_graph(known, given, dataset.lags)
    try:
        return together.constraints(dataset.names, dataset.left_out)
    except InputError as error:
        raise InputError(f"The graph does not agree with the knowledge. {error}") from None


def _fit_given(given: NamedGraph, constraints: Constraints, context: Context) -> dict[str, Graph]:
    """The refine stage alone, with nothing left to find but the direction of any ``o-o`` edge."""
    from fritl_bridge.refine.stage import refine

    naming = context.naming
    places = np.argsort(naming.positions).tolist()
    column = dict(zip(naming.variables, places, strict=True))
    marks = mark_matrix(replace(given, edges=tuple(e for e in given.edges if not e.lag)))
    graph = adopt_pag(Pag(np.array(marks, dtype=np.int8)).moved(places), constraints, context)
    try:
        refine(
            graph,
            context,
            [tuple(sorted(map(column.__getitem__, x.children))) for x in given.latents],
        )
    except TimeUp:
        context.warn("The time limit ended the fit. The result is empty and says nothing.")
        return {}
    fitted = with_finders(as_given(naming.graph(graph, graph.effects), given), {})
    if open_edges(given):
        context.warn(
            "Each o-o edge of the graph was taken as an arrow that the data may point either way "
            "or drop, and never as a latent. Write <-> for a latent."
        )
    if unfitted := [x.name for x in fitted.latents if x.loadings is None]:
        context.warn(
            f"The fitted model lacks all or part of the latent {listing(unfitted)}: it cannot hold "
            "one that enters a categorical variable, or that overlaps others too much. Samples "
            "and the edges' own effect sizes do not allow for it."
        )
    return {"refine": Graph(fitted.variables, fitted.edges, fitted.latents)}


def _run_stages(
    constraints: Constraints,
    own_pag: Pag | None,
    context: Context,
    progress: bool | None,
) -> tuple[dict[str, Graph], list[Change]]:
    stages: dict[str, Graph] = {}
    changes: list[Change] = []
    planned, naming = context.settings.stages, context.naming
    with progress_bar(len(planned), "fritl", progress, unit="stage") as bar:
        context.bar = bar
        try:
            for stage in planned:
                bar.set_description(stage)
                if stage == "fci":
                    pag = _stage_one(own_pag, context)
                    graph = adopt_pag(pag, constraints, context)
                else:
                    _later_stage(stage, graph, context)
                    review_rules(graph)
                check_knowledge(graph, context)
                effects = estimate_effects(graph, context.covariance, len(context.values))
                named = with_finders(naming.graph(graph, effects), stages)
                if stages:
                    changes += naming.changes(stage, [*stages.values()][-1], named, graph)
                stages[stage] = Graph(named.variables, named.edges, named.latents)
                bar.update()
        except TimeUp:
            kept = f"the graph after {[*stages][-1]}" if stages else "empty and says nothing"
            context.warn(f"The time limit ended the {stage} stage. The result is {kept}.")
    return stages, changes


def _later_stage(stage: str, graph: WorkingGraph, context: Context) -> None:
    # The last two stages are imported late, since a run may stop before them.
    context.tick()
    if stage != "refine" and not context.suits_regression:
        context.diagnostics["skipped"] = "Stages II to IV had too few complete rows to run."
    elif stage == "regression":
        orient_by_regression(graph, context.tests, context.levels, context.tick)
    elif stage == "triad":
        find_shared_latents(
            graph,
            context.tests,
            context.levels,
            context.tick,
            for_stage_four=not context.will_refine,
        )
    elif stage == "ica" and context.will_refine:
        context.diagnostics["skipped"] = "Stage IV is left to refine, which makes the same moves."
    elif stage == "ica":
        from fritl_bridge.paper.ica import fit_cliques

        fit_cliques(graph, context)
    else:
        from fritl_bridge.refine.stage import refine

        refine(graph, context)


def _stage_one(pag: Pag | None, context: Context) -> Pag:
    """The PAG over the canonical columns."""
    settings, deadline = context.settings, context.deadline
    dataset, canonical = context.dataset, context.canonical
    if pag is None:
        pag = stage_one.search_dataset(
            dataset, settings, deadline, canonical, is_start=context.will_refine
        )
        # The check takes a second search, so it is for those who came for the engine's own PAG.
        cross_validating = settings.stop_after == "fci" or settings.engine != "tetrad"
        if cross_validating and (note := stage_one.order_note(pag, dataset, settings, deadline)):
            pag.notes.append(note)
        if settings.stop_after == "fci":
            context.warnings += pag.notes
    if pag.tests:
        context.diagnostics["fci"] = stage_one.record(pag, dataset.names)
    return pag.moved(np.argsort(canonical.positions).tolist())


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them is slow. New ones come with imports, hence the count of ``modules``."""
    return ThreadpoolController()


@cache
def _own_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"python": python_version(), "fritl_bridge": VERSION, **libraries}
