"""The stages in order: the paper's Algorithm 1, then `refine`."""

import warnings
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fritl_bridge import engines
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import FritlWarning
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.data.canonical import CanonicalData, canonicalize, neutral_names
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.graph.named import Change
from fritl_bridge.graph.naming import Naming
from fritl_bridge.graph.pag import Pag
from fritl_bridge.graph.working import WorkingGraph
from fritl_bridge.result import Graph, Result
from fritl_bridge.settings import Settings, check_time_limit, worker_count
from fritl_bridge.stages.adopt import adopt_pag, check_knowledge
from fritl_bridge.stages.context import Context
from fritl_bridge.stages.effects import estimate_effects
from fritl_bridge.stages.regression import orient_by_regression
from fritl_bridge.stages.triad import find_shared_latents


def fritl(
    data: Any,
    *,
    preset: str = "refined",
    engine: str = "tetrad",
    algorithm: str = "fci",
    test: str = "fisher-z",
    alpha: float = 0.05,
    depth: int | None = None,
    max_path_length: int | None = None,
    possible_dsep: bool | None = None,
    column_order: str = "canonical",
    max_clique: int = 5,
    stop_after: str | None = None,
    knowledge: Any = None,
    pag: Any = None,
    seed: int = 0,
    n_jobs: int = 1,
    time_limit: float | None = None,
    progress: bool | None = None,
    **table_options: Any,
) -> Result:
    """Find the causal graph of linear non-Gaussian data, unmeasured confounders included.

    Parameters
    ----------
    data : DataFrame, 2-D array, path, or a list of them
        One row per observation. Several tables are standardized one by one and stacked.
    preset : {"refined", "paper"}
        "paper" runs the four published stages. "refined" runs them with calibrated tests and
        then checks the whole graph against the data.
    engine : str
        Who runs Stage I: "tetrad", "pcalg" or "causal-learn".
    algorithm : str
        Stage I's search: "fci" or one of the variants in docs/engines.md.
    test : {"fisher-z", "kci"}
        Stage I's conditional independence test.
    alpha : float
        The level of the tests in Stages I to III.
    depth, max_path_length : int, optional
        Stage I's largest conditioning set and longest discriminating path. No limit by default.
    possible_dsep : bool, optional
        Whether FCI runs its Possible-D-SEP step, whose cost doubles with each variable. By
        default it does, except under "refined" with more than 12 variables.
    column_order : {"canonical", "file"}
        "canonical" makes Stage I independent of the columns' order and names. "file" hands the
        engine both as they are, to match a plain run of that engine.
    max_clique : int
        Stage IV leaves larger cliques undetermined.
    stop_after : {"fci", "regression", "triad", "ica", "refine"}, optional
        The last stage to run.
    knowledge : Knowledge, dict or path, optional
        Tiers, forbidden and required edges, or a Tetrad knowledge file.
    pag : optional
        Your own PAG in place of Stage I: Tetrad text, an ``amat.pag`` or a causal-learn graph.
    seed : int
        Seeds the restarts. The same data, options and seed give the same result.
    n_jobs : int
        Threads for the likelihood fits; -1 is one per core. It never changes the result.
    time_limit : float, optional
        Seconds after which the last finished stage is returned, with ``partial`` set.
    progress : bool, optional
        Whether to show a progress bar. By default only on a terminal or in a notebook.
    **table_options
        How to read and prepare the table, such as ``columns`` or ``drop_missing``. See
        docs/data.md.

    Examples
    --------
    >>> import fritl_bridge as fb
    >>> data, truth = fb.simulate(variables=4, indegree=1, latent_ratio=0, seed=1)
    >>> fb.fritl(data).directed_edges() == truth.directed_edges()
    True
    """
    settings = Settings(
        preset=preset,
        engine=engine,
        algorithm=algorithm,
        test=test,
        alpha=alpha,
        depth=depth,
        max_path_length=max_path_length,
        possible_dsep=possible_dsep,
        column_order=column_order,
        max_clique=max_clique,
        stop_after=stop_after,
        seed=seed,
    )
    engines.check_engine(settings)
    check_time_limit(time_limit)
    threads = worker_count(n_jobs)
    dataset = load_dataset(data, **table_options)
    known = None if knowledge is None else as_knowledge(knowledge)
    size = len(dataset.names)
    constraints = (
        Constraints.none(size)
        if known is None
        else known.constraints(dataset.names, dataset.left_out)
    )
    own_pag = None if pag is None else engines.as_pag(pag, dataset.names)

    # One BLAS thread: the matrices are small, and sums must not depend on the thread count.
    with threadpool_limits(1, user_api="blas"):
        canonical = canonicalize(dataset.values)
        naming = Naming(dataset.names, canonical.positions.tolist(), canonical.scales.tolist())
        context = Context(canonical.values, settings, Deadline(time_limit), naming, threads)
        stages, changes = _run_stages(dataset, canonical, constraints, own_pag, context, progress)

    final = [Graph(dataset.names), *stages.values()][-1]
    result = Result(
        final.variables,
        final.edges,
        final.latents,
        stages=stages,
        changes=tuple(changes),
        settings={**asdict(settings), "knowledge": None if known is None else known.to_dict()},
        versions={**_own_versions(), **context.versions},
        data={"rows": len(dataset.values), "own_pag": pag is not None, **dataset.source},
        diagnostics=context.diagnostics,
        warnings=(*dataset.warnings, *context.warnings),
        partial=len(stages) < len(settings.stages),
    )
    for message in result.warnings:
        warnings.warn(message, FritlWarning, stacklevel=2)
    return result


def _run_stages(
    dataset: Dataset,
    canonical: CanonicalData,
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
                    pag = _stage_one(dataset, canonical, own_pag, context)
                    graph = adopt_pag(pag, constraints.select(canonical.positions), context)
                else:
                    _later_stage(stage, graph, context)
                check_knowledge(graph, context)
                effects = estimate_effects(graph, context.covariance, len(context.values))
                named = naming.graph(graph, effects)
                if stages:
                    changes += naming.changes(stage, [*stages.values()][-1], named, graph)
                stages[stage] = Graph(named.variables, named.edges, named.latents)
                bar.update()
        except TimeUp:
            kept = f"the graph after {[*stages][-1]}" if stages else "empty and says nothing"
            context.warn(f"The time limit ended the {stage} stage. The result is {kept}.")
    return stages, changes


def _later_stage(stage: str, graph: WorkingGraph, context: Context) -> None:
    # The last two stages are imported late, since loading their compiler takes a second.
    context.tick()
    if stage == "regression":
        orient_by_regression(graph, context.tests, context.levels, context.tick)
    elif stage == "triad":
        find_shared_latents(graph, context.tests, context.levels, context.tick)
    elif stage == "ica":
        from fritl_bridge.stages.ica import fit_cliques

        fit_cliques(graph, context)
    else:
        from fritl_bridge.stages.refine import refine

        refine(graph, context)


def _stage_one(
    dataset: Dataset, canonical: CanonicalData, pag: Pag | None, context: Context
) -> Pag:
    """The PAG over the canonical columns."""
    settings, deadline = context.settings, context.deadline
    if pag is None and settings.column_order == "canonical":
        names = neutral_names(len(dataset.names))
        return engines.search(canonical.values, names, settings, deadline)
    pag = pag or engines.search(dataset.values, dataset.names, settings, deadline)
    return pag.moved(np.argsort(canonical.positions).tolist())


@cache
def _own_versions() -> dict[str, str]:
    packages = ("fritl_bridge", "numpy", "scipy", "numba")
    return {"python": python_version(), **{name: version(name) for name in packages}}
