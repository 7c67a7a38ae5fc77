"""What halving or doubling a tuning constant does: `python -m benchmarks.sensitivity [NAME ...]`.

The tables come from small seeds, so what is learnt here says nothing of the suite's own.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import records
from benchmarks.families import DEFAULT, SIMULATED
from benchmarks.markdown import table, with_error
from benchmarks.records import Record
from benchmarks.suite import measure
from fritl_bridge.base.parallel import run_tasks
from fritl_bridge.model import tuning

FAMILIES = ("five mild faults", "nothing broken", "curved", "200 rows", "discrete", "skewed")
FACTORS = {"halved": 0.5, "doubled": 2.0}
MEASURES = {"f1": "F1", "confounded_f1": "Confounded F1"}


class Task(NamedTuple):
    #: Empty for the constants as they are.
    constant: str
    factor: float
    seed: int


def constants() -> dict[str, float]:
    return {n: v for n, v in vars(tuning).items() if n.isupper() and isinstance(v, int | float)}


@contextmanager
def scaled(constant: str, factor: float) -> Iterator[None]:
    before = constants()
    if constant:
        setattr(tuning, constant, type(before[constant])(before[constant] * factor))
    try:
        yield
    finally:
        vars(tuning).update(before)


def run_task(task: Task) -> Record:
    case = SIMULATED[FAMILIES[task.seed % len(FAMILIES)]].make(task.seed)
    with scaled(task.constant, task.factor):
        scores = measure(DEFAULT, case)["scores"]
    return {"task": task, "constants": constants(), "scores": scores}


def read_scores(path: Path) -> dict[Task, Record]:
    """Only those that were measured around today's constants."""
    return {
        Task(*r["task"]): r["scores"] for r in records.read(path) if r["constants"] == constants()
    }


def report(scores: dict[Task, Record], names: list[str]) -> str:
    usual = {task.seed: found for task, found in scores.items() if not task.constant}
    rows = []
    for name in names:
        for word, factor in FACTORS.items():
            seeds = [seed for seed in usual if Task(name, factor, seed) in scores]
            changes = ([scores[name, factor, s][m] - usual[s][m] for s in seeds] for m in MEASURES)
            rows.append(
                [f"`{name}`", constants()[name], word, len(seeds), *map(with_error, changes)]
            )
    header = ["Constant", "Value", "Change", "Sets", *(f"{m}: change" for m in MEASURES.values())]
    levels = (
        f"{word} {np.mean([s[m] for s in usual.values()]):.2f}" for m, word in MEASURES.items()
    )
    return f"As they are: {', '.join(levels)}.\n\n{table(header, rows)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(constants())}")
    parser.add_argument("--sets", type=int, default=len(FAMILIES), help="tables, of mixed kinds")
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=records.RUNS, help="of the records")
    args = parser.parse_args()
    names, path = args.names or [*constants()], args.folder / "sensitivity.jsonl"
    if unknown := set(names) - set(constants()):
        parser.error(f"No constant is named {', '.join(sorted(unknown))}.")
    changes = [("", 1.0), *((name, factor) for name in names for factor in FACTORS.values())]
    done = read_scores(path)
    tasks = (Task(*change, seed) for seed in range(args.sets) for change in changes)
    waiting = [task for task in tasks if task not in done]
    for record in run_tasks(run_task, waiting, n_jobs=args.n_jobs, scheduler=None):
        records.append(path, record)
    print(report(read_scores(path), names))


if __name__ == "__main__":
    main()
