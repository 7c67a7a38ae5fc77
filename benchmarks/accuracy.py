"""Accuracy on simulated data: `python -m benchmarks.accuracy [--quick]`.

Each finished task is appended to a file at once, so a rerun picks up where the last one stopped.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fritl_bridge as fb
from benchmarks import plan, records
from benchmarks.methods import METHODS, PEERS
from benchmarks.peers import peers_python
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.graph.named import NamedGraph


def run_task(task: plan.Task) -> dict[str, Any]:
    seed = task.cell.seed(task.repeat)
    data, truth = fb.simulate(**task.cell._asdict(), standardize=True, seed=seed)
    with threadpool_limits(1):
        graphs = METHODS[task.method](data)
    return {"task": task, "scores": {name: measure(g, truth) for name, g in graphs.items()}}


def measure(graph: NamedGraph, truth: NamedGraph) -> dict[str, float]:
    scores = fb.score(graph, truth)._asdict()
    found = {f"{kind}_{k}": v for kind, score in scores.items() for k, v in score._asdict().items()}
    effects = {(e.source, e.target): e.effect or 0.0 for e in graph.edges if e.type == "-->"}
    errors = {e: abs(effects.get((e.source, e.target), 0) - (e.effect or 0)) for e in truth.edges}
    confounded = truth.confounded_pairs()
    on_latents = [error for e, error in errors.items() if {e.source, e.target} in confounded]
    found |= {
        "effect_error": float(np.mean([*errors.values()])),
        "confounded_effect_error": float(np.mean(on_latents)) if on_latents else math.nan,
        "any_latent": bool(graph.confounded_pairs()),
        "reversed": sum((b, a) in truth.directed_edges() for a, b in effects),
    }
    if isinstance(graph, fb.Result):
        found["warned"] = bool(graph.warnings)
        found["beyond_fci"] = len(graph.directed_edges() - graph.stages["fci"].directed_edges())
    return found


def read_records(path: Path) -> dict[plan.Task, dict[str, dict[str, float]]]:
    found = {}
    for record in records.read(path):
        method, cell, repeat = record["task"]
        found[plan.Task(method, plan.Cell(*cell), repeat)] = record["scores"]
    return found


def run(tasks: list[plan.Task], path: Path, n_jobs: int, scheduler: str | None = None) -> None:
    done = read_records(path)
    waiting = [task for task in tasks if task not in done]
    if any(task.method in PEERS for task in waiting):
        peers_python()
    with progress_bar(len(waiting), "benchmark", None) as bar:
        for record in run_tasks(run_task, waiting, n_jobs=n_jobs, scheduler=scheduler):
            records.append(path, record)
            bar.update()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three cells, two repeats")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=[*METHODS])
    parser.add_argument("--by-indegree", action="store_true", help="only the sweep over indegree")
    parser.add_argument("--repeats", type=int, default=50, help="at most this many per cell")
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    parser.add_argument(
        "--folder", type=Path, default=records.RUNS, help="for the records and the report"
    )
    args = parser.parse_args()
    tasks = [
        t for t in plan.tasks(args.quick) if t.method in args.methods and t.repeat < args.repeats
    ]
    if args.by_indegree:
        tasks = [task for task in tasks if task.cell in plan.BY_INDEGREE]
    path = args.folder / "accuracy.jsonl"
    run(tasks, path, args.n_jobs, args.scheduler)

    from benchmarks.report import write_report

    print(write_report(read_records(path), args.folder))


if __name__ == "__main__":
    main()
