"""Running the resamples, wherever the workers are."""

import time
import warnings
from collections.abc import Iterable
from contextlib import closing
from dataclasses import asdict
from typing import Any

from fritl_bridge import engines
from fritl_bridge.base.atomic import AnyPath
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.errors import FritlWarning, InputError
from fritl_bridge.base.options import share, takes, whole_number
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.base.wording import counted, option
from fritl_bridge.data.checks import MIN_ROWS, SPARE_ROWS
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.data.paper import check_stages
from fritl_bridge.graph.given import as_setting
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.inference.resampling.checkpoint import Checkpoint
from fritl_bridge.inference.resampling.draws import block_length
from fritl_bridge.inference.resampling.finding import Finding
from fritl_bridge.inference.resampling.record import commonest, summarize
from fritl_bridge.inference.resampling.resample import Outcome, Resampler
from fritl_bridge.inference.resampling.summary import Bootstrap
from fritl_bridge.pipeline import constraints_of, read_inputs
from fritl_bridge.settings import OPTIONS, split_options

MAX_RESAMPLES = 1_000_000
LEAST_CLUSTERS = 4


@takes(OPTIONS, but=["pag"])
def bootstrap(
    data: Any,
    resamples: int = 100,
    *,
    fraction: float = 0.5,
    checkpoint: AnyPath | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Bootstrap:
    """Run `fritl` on many random parts of the rows, and count what it finds.

    Parameters
    ----------
    data : DataFrame, 2-D array, path, or a list of them
        As for `fritl`.
    resamples : int
        How many runs.
    fraction : float
        The share of the rows in each run, drawn without replacement. Halves vary as much as the
        classical bootstrap's samples do. Larger parts overlap more, so frequencies rise.
    checkpoint : path, optional
        Each finished resample is saved here, and a later call carries on from it.
    scheduler : str or distributed.Client, optional
        A Dask scheduler, such as "tcp://host:8786", to run on in place of local processes.
    **options

    Examples
    --------
    >>> import fritl_bridge as fb
    >>> data, truth = fb.simulate(variables=3, rows=2000, indegree=0.7, latent_ratio=0)
    >>> fb.bootstrap(data, resamples=10).consensus().directed_edges() == truth.directed_edges()
    True
    """
    resamples = whole_number("resamples", resamples, 1)
    if resamples > MAX_RESAMPLES:
        raise InputError(f"resamples must be at most {MAX_RESAMPLES:,}, not {resamples:,}.")
    search, run, table_options = split_options(options)
    if run.pag is not None:
        raise InputError("A bootstrap repeats the FCI search too, so it cannot take your own pag.")
    engines.check_engine(search)
    dataset, given = read_inputs(data, search, run, table_options)
    check_stages(dataset, search.stages)
    rows = _rows_per_resample(dataset, fraction, search.preset)
    known = None if run.knowledge is None else as_knowledge(run.knowledge)
    constraints_of(known, given, dataset)
    settings = {
        **asdict(search),
        **dataset.options,
        "knowledge": None if known is None else known.to_dict(),
        **({} if given is None else {"graph": as_setting(given)}),
    }
    identity = {**settings, "fraction": float(fraction)}
    block = block_length(dataset)
    facts = {
        "rows": len(dataset.values),
        "rows_per_resample": rows,
        "rows_per_block": block,
        "left_out": [*dataset.left_out],
        **dataset.source,
    }
    saved = None if checkpoint is None else Checkpoint(checkpoint, dataset, identity, facts)

    deadline = Deadline(run.time_limit)
    done = {
        n: found for n, found in (saved.resume() if saved else {}).items() if 0 <= n < resamples
    }
    outcomes = run_tasks(
        Resampler(dataset, rows, settings, time.time() + deadline.remaining, block),
        [number for number in range(resamples) if number not in done],
        n_jobs=run.n_jobs,
        scheduler=scheduler,
        deadline=deadline,
    )
    bar = progress_bar(resamples, "bootstrap", run.progress, unit="resample", initial=len(done))
    with closing(outcomes), bar:
        failures = _collect(outcomes, done, saved, bar)
    if failures and not done:
        raise InputError(f"Every resample failed. {commonest(failures.values())}")

    asked = {**identity, "resamples": resamples}
    summary = Bootstrap(**summarize(dataset.names, done, failures, asked, facts, dataset.warnings))
    for message in summary.warnings:
        warnings.warn(message, FritlWarning, stacklevel=2)
    return summary


def _rows_per_resample(dataset: Dataset, fraction: Any, preset: str) -> int:
    total = len(dataset.values)
    least = len(dataset.names) + SPARE_ROWS if preset == "paper" else MIN_ROWS
    rows = min(round(total * share("fraction", fraction)), total - 1)
    if dataset.clusters is not None and (count := dataset.clusters.max() + 1) < LEAST_CLUSTERS:
        raise InputError(
            f"Too few clusters to resample: {count}, and {LEAST_CLUSTERS} are needed, since each "
            "resample takes some of them whole."
        )
    if rows < least:
        raise InputError(
            f"Too few rows to resample: each resample would have {rows}, and needs {least}. "
            f"Add rows, or raise {option('fraction')}."
        )
    return rows


def _collect(
    outcomes: Iterable[Outcome], done: dict[int, Finding], saved: Checkpoint | None, bar: Any
) -> dict[int, str]:
    """Add each finding to ``done`` as it arrives. Returns the failures, which are not saved."""
    failures = {}
    try:
        for number, finding, error in outcomes:
            if finding is not None:
                if saved:
                    saved.add(number, finding)
                done[number] = finding
            elif error is not None:
                failures[number] = error
                bar.set_postfix(failed=len(failures), refresh=False)
            else:
                continue
            bar.update()
    except TimeUp:
        pass
    except KeyboardInterrupt as interrupt:
        if saved:
            kept = counted(len(done), "resample")
            interrupt.add_note(f"{saved.path} holds {kept}. Run the same again to carry on.")
        raise
    return dict(sorted(failures.items()))
