"""The default beside its peers, on real tables and on simulations that break the linear model.

`python -m benchmarks.suite run` adds what is missing to the records, and `report` and `reliability`
read whatever is there. Each method has its own file of records: delete it to measure that one anew.
"""

import argparse
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import known_graphs, records, scoring
from benchmarks.families import DEFAULT, GROUPS, RESEEDED, case_of, families
from benchmarks.known_graphs import Case
from benchmarks.methods import quiet_fritl
from benchmarks.peers import run_peer
from benchmarks.records import Record
from benchmarks.reliability import reliability
from benchmarks.suite_report import report
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.base.progress import progress_bar
from fritl_bridge.graph.named import NamedGraph

SEEDS = {DEFAULT: 0, RESEEDED: 1}


class Task(NamedTuple):
    family: str
    method: str
    number: int


def find_graph(method: str, case: Case) -> NamedGraph:
    """Peers get standardized columns, and the conditions pooled unless they can use them."""
    if method in SEEDS:
        return quiet_fritl(case.data, **case.options, min_confidence=0.5, seed=SEEDS[method])
    options, data = dict(case.options), case.data[list(case.truth.variables)]
    context = options.pop("context", None)
    if method == "MultiGroupDirectLiNGAM":
        options["groups"] = pd.factorize(case.data[context])[0].tolist()
    return run_peer(method, (data - data.mean()) / data.std(), **options)[0]


def measure(method: str, case: Case) -> Record:
    start = time.perf_counter()
    with threadpool_limits(1):
        graph = find_graph(method, case)
    return {
        "seconds": time.perf_counter() - start,
        "scores": scoring.scores(graph, case.truth),
        "arrows": sorted(scoring.arrows_of(graph)),
        "claims": scoring.claims(graph, case.truth),
    }


def run_task(task: Task) -> Record:
    try:
        found = measure(task.method, case_of(task.family, task.number))
    except Exception as error:  # The report lists it, and the next run tries again.
        found = {"error": f"{type(error).__name__}: {error}"}
        print(*task, found["error"], file=sys.stderr)
    return {**task._asdict(), "group": families()[task.family].group, **found}


def tasks() -> list[Task]:
    """In an order that lets an unfinished run cover the same share of every family."""
    every = [
        Task(name, method, number)
        for name, family in families().items()
        for method, sets in family.schedule().items()
        for number in range(sets)
    ]
    return sorted(every, key=lambda task: task.number / families()[task.family].sets)


def read_records(folder: Path) -> dict[Task, Record]:
    return {
        Task(*(record[field] for field in Task._fields)): record
        for path in sorted(folder.glob("suite-*.jsonl"))
        for record in records.read(path)
    }


def run(chosen: list[Task], folder: Path, n_jobs: int = 1) -> None:
    done = {task for task, record in read_records(folder).items() if "error" not in record}
    waiting = [task for task in chosen if task not in done]
    with progress_bar(len(waiting), "benchmark", None) as bar:
        for record in run_tasks(run_task, waiting, n_jobs=n_jobs, scheduler=None):
            records.append(folder / f"suite-{record['method']}.jsonl", record)
            bar.update()


def main() -> None:
    methods, names = sorted({task.method for task in tasks()}), [*GROUPS, *families()]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("command", choices=["run", "report", "reliability"])
    parser.add_argument("--folder", type=Path, default=records.RUNS, help="of the records")
    parser.add_argument("--methods", nargs="+", choices=methods, default=methods)
    parser.add_argument("--families", nargs="+", choices=names, default=GROUPS, help="or groups")
    parser.add_argument("--sets", type=int, default=sys.maxsize, help="at most so many a family")
    parser.add_argument("--n-jobs", type=int, default=1)
    args = parser.parse_args()
    if not known_graphs.DATA.is_dir():
        print(f"No real tables: {known_graphs.DATA} is absent. Set FRITL_DATA.", file=sys.stderr)
    chosen = [
        task
        for task in tasks()
        if task.method in args.methods
        and task.number < args.sets
        and {task.family, families()[task.family].group} & set(args.families)
    ]
    if args.command == "run":
        run(chosen, args.folder, args.n_jobs)
        return
    found = read_records(args.folder)
    shown = [found[task] for task in chosen if task in found]
    if not shown:
        parser.error(f"{args.folder} holds no such records. Use `run` first.")
    print(report(shown) if args.command == "report" else reliability(shown))


if __name__ == "__main__":
    main()
