"""Running several FCI engines on one table, and explaining their differences."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import combinations
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.base.options import check_names, takes
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.data.paper import check_stages, for_preset
from fritl_bridge.engines import ENGINES, WITH_POSSIBLE_DSEP, check_engine, family
from fritl_bridge.engines.comparison.origins import Run, find_differences, ordered_edge
from fritl_bridge.engines.comparison.report import Agreement, Comparison
from fritl_bridge.engines.runtimes.java_files import find_jar
from fritl_bridge.engines.stage_one import record, search_dataset
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.graph.pag import Pag
from fritl_bridge.pipeline import fritl
from fritl_bridge.result import Result
from fritl_bridge.settings import OPTIONS, Settings, split_options


@takes(OPTIONS, but=["engine", "pag", "graph"])
def compare_fci(
    data: Any,
    engines: Sequence[str | os.PathLike[str]] = ("tetrad", "pcalg"),
    **options: Any,
) -> Comparison:
    """Run FCI in several engines with the same settings, and trace each difference to its step.

    Every engine gets the same options. FRITL's later stages run on each PAG, to show whether the
    final answer changes, unless ``stop_after`` is "fci". Knowledge applies to those stages only.
    The time limit is for the whole comparison, and it is an error if the searches do not finish.

    Parameters
    ----------
    data : DataFrame, 2-D array, path, or a list of them
        As for `fritl`.
    engines : list of str
        Two or more of "tetrad", "pcalg", "causal-learn" and paths of other Tetrad jars.
    **options

    Returns
    -------
    Comparison
        Print it, or see ``identical``, ``pairs``, ``results`` and ``to_dict()``.
    """
    refused = ("engine", "pag", "graph")
    check_names(options, {name: o for name, o in OPTIONS.items() if name not in refused})
    settings, how, table_options = split_options(options)
    plans = _plan(engines, settings)
    dataset = for_preset(load_dataset(data, **table_options), settings.preset)
    check_stages(dataset, settings.stages)
    known = None if how.knowledge is None else as_knowledge(how.knowledge)
    if known is not None:
        known.constraints(dataset.names, dataset.left_out)

    deadline = Deadline(how.time_limit)
    runs: list[Run] = []
    results: dict[str, Result] = {}
    later_stages = len(settings.stages) > 1
    with progress_bar(len(plans) * (1 + later_stages), "compare", how.progress, unit="run") as bar:
        for name, plan in plans.items():
            bar.set_description(name)
            runs.append(_run(name, dataset, plan, deadline))
            bar.update()
        for run in runs if later_stages else ():
            bar.set_description(f"FRITL after {run.engine}")
            options = {**asdict(plans[run.engine]), "knowledge": known, "n_jobs": how.n_jobs}
            results[run.engine] = _finish(dataset, run.pag, options, deadline)
            bar.update()

    shared = {name: value for name, value in asdict(settings).items() if name != "engine"}
    comparison = Comparison(
        dataset.names,
        tuple(plans),
        {run.engine: _edges(run.pag, dataset.names) for run in runs},
        tuple(_agreement(*two, dataset.names, results) for two in combinations(runs, 2)),
        results,
        {
            "engines": [plan.engine for plan in plans.values()],
            **shared,
            **dataset.options,
            "knowledge": None if known is None else known.to_dict(),
        },
        {run.engine: run.pag.versions for run in runs},
        len(dataset.values),
        (*_notes(runs), *_warnings(dataset, results)),
        {run.engine: record(run.pag, dataset.names) for run in runs},
    )
    for message in comparison.warnings:
        warnings.warn(message, FritlWarning, stacklevel=2)
    return comparison


def _plan(engines: Any, settings: Settings) -> dict[str, Settings]:
    """Each engine's settings, by the name that it has in the report."""
    listed = [engines] if isinstance(engines, str | os.PathLike) else engines
    if not hasattr(listed, "__len__") or len(listed) < 2:
        raise InputError(
            f"engines must list two or more of {', '.join(ENGINES)} and paths of Tetrad jars; "
            f"got {engines!r}."
        )
    plans: dict[str, Settings] = {}
    for engine in map(str, listed):
        plan = replace(settings, engine=engine)
        check_engine(plan)
        if plan in plans.values():
            raise InputError(f"engines lists {engine} twice.")
        name = engine if engine in ENGINES else f"tetrad-{find_jar(engine).version}"
        plans[engine if name in plans else name] = plan
    return plans


def _run(name: str, dataset: Dataset, settings: Settings, deadline: Deadline) -> Run:
    first_step = replace(settings, possible_dsep=False)
    try:
        # Exactly as in `fritl`, so that this is the PAG that a run with this engine starts from.
        with threadpool_limits(1, user_api="blas"):
            pag = search_dataset(dataset, settings, deadline)
            two_steps = settings.algorithm in WITH_POSSIBLE_DSEP and pag.after_possible_dsep
            skeleton = search_dataset(dataset, first_step, deadline) if two_steps else pag
    except TimeUp:
        raise InputError(
            f"The time limit ended {name}'s search, so there is nothing to compare. Allow more "
            "time, set a depth, or turn Possible-D-SEP off."
        ) from None
    by_sepsets = family(settings.engine) != "tetrad" or (
        settings.algorithm == "rfci"
        or (settings.algorithm == "fci" and pag.versions.get("tetrad") == "7.6.3")
    )
    return Run(name, pag, skeleton, by_sepsets)


def _finish(dataset: Dataset, pag: Pag, options: dict[str, Any], deadline: Deadline) -> Result:
    # With no time left, the result is still needed: it is marked partial.
    seconds = max(deadline.remaining, 1e-9)
    with warnings.catch_warnings():
        # They are in the result, and are raised once for all the engines.
        warnings.simplefilter("ignore", FritlWarning)
        return fritl(dataset, pag=pag, time_limit=seconds, progress=False, **options)


def _edges(pag: Pag, names: Sequence[str]) -> list[tuple[str, str, str]]:
    edges = (ordered_edge(pag, a, b) for a, b in np.argwhere(np.triu(pag.marks)).tolist())
    return [(names[a], symbol, names[b]) for a, symbol, b in sorted(edges, key=lambda e: e[::2])]


def _agreement(
    first: Run, second: Run, names: Sequence[str], results: dict[str, Result]
) -> Agreement:
    ours, theirs = first.pag.marks, second.pag.marks
    shared = (ours != 0) & (theirs != 0)
    agreement = Agreement(
        (first.engine, second.engine),
        shared_adjacencies=int(shared.sum()) // 2,
        adjacencies=int(((ours != 0) | (theirs != 0)).sum()) // 2,
        shared_marks=int((ours == theirs)[shared].sum()),
        marks=int(shared.sum()),
        differences=tuple(find_differences(first, second, names)),
    )
    if not results or any(results[name].partial for name in agreement.engines):
        return agreement
    one, other = (_statements(results[name]) for name in agreement.engines)
    only = {
        first.engine: [statement for statement in one if statement not in other],
        second.engine: [statement for statement in other if statement not in one],
    }
    return replace(agreement, final_changes=any(only.values()), final_only=only)


def _statements(result: Result) -> list[str]:
    edges = [f"{edge.source} {edge.type} {edge.target}" for edge in result.edges]
    return edges + [f"a latent over {', '.join(latent.children)}" for latent in result.latents]


def _notes(runs: Sequence[Run]) -> list[str]:
    """Engines that were not asked the same may differ for that reason alone."""
    sources: dict[str, list[str]] = {}
    for run in runs:
        if run.pag.notes:
            sources.setdefault(" ".join(run.pag.notes), []).append(run.engine)
    return [f"In {' and '.join(names)}: {notes}" for notes, names in sources.items()]


def _warnings(dataset: Dataset, results: dict[str, Result]) -> tuple[str, ...]:
    """Each warning once, with the engines that led to it unless all did."""
    sources: dict[str, list[str]] = {message: [] for message in dataset.warnings}
    for name, result in results.items():
        for message in dict.fromkeys(result.warnings):
            sources.setdefault(message, []).append(name)
    return tuple(
        message if len(names) == len(results) else f"After {' and '.join(names)}: {message}"
        for message, names in sources.items()
    )
