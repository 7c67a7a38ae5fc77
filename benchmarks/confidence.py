"""Fit the weights of `fritl_bridge.search.confidence`: `python -m benchmarks.confidence`.

The simulations use small seeds, which the suite does not. The real sets are all that there are, so
each is also judged by weights that were fitted without it.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from benchmarks import records, scoring
from benchmarks.families import DEFAULT, REAL_GROUPS, families
from benchmarks.markdown import table
from benchmarks.records import Record
from benchmarks.suite import find_graph
from fritl_bridge.base.parallel import run_tasks

SIMULATED_SETS = {"faults": 3, "pairs": 30, "time": 2, "wide": 1}
FIRST_SEED = 100


def gather(task: tuple[str, int]) -> Record:
    name, number = task
    case, seen = families()[name].make(number), []

    def note(evidence: dict[str, float], _: object) -> int:
        seen.append({key: float(value) for key, value in evidence.items()})
        return len(seen) - 1

    # Each claim's confidence is then the number of its evidence.
    with patch("fritl_bridge.stages.rewrite.probability", note):
        graph = find_graph(DEFAULT, case)
    true, claims = scoring.arrows_of(case.truth), []
    for edge in graph.edges:
        ends = (edge.source, edge.target, edge.lag)
        known = not case.order_only or {ends, (edge.target, edge.source, 0)} & true
        if edge.confidence is not None and known:
            claims.append({"kind": "arrow", "right": ends in true, **seen[int(edge.confidence)]})
    for latent in (
        graph.latents if name.startswith("Syn") or families()[name].group == "faults" else ()
    ):
        pairs = type(graph)(graph.variables, (), (latent,)).confounded_pairs()
        right = pairs <= case.truth.confounded_pairs()
        claims.append({"kind": "latent", "right": right, **seen[int(latent.confidence)]})
    return {"task": task, "claims": claims, "scores": scoring.scores(graph, case.truth)}


def fit(claims: pd.DataFrame, signs: list[str]) -> LogisticRegression:
    """Each source counts by the root of its size, so that simulations do not drown the rest."""
    weights = claims.groupby("source").right.transform("count") ** -0.5
    model = LogisticRegression(fit_intercept=False, max_iter=1000)
    return model.fit(claims[signs], claims.right, sample_weight=weights / weights.mean())


def report(found: list[Record]) -> str:
    rows = []
    for record in found:
        name = record["task"][0]
        is_real = families()[name].group in REAL_GROUPS
        source = name.split(",")[0] if is_real else "simulated"
        rows += [{**claim, "source": source} for claim in record["claims"]]
    parts = []
    for kind, claims in pd.DataFrame(rows).groupby("kind"):
        claims = claims.dropna(axis=1)
        signs = [name for name in claims if name not in ("kind", "right", "source")]
        weights = dict(zip(signs, fit(claims, signs).coef_[0].round(2).tolist(), strict=True))
        lines = []
        for source, own in claims.groupby("source"):
            rest = claims if source == "simulated" else claims.drop(own.index)
            chance = fit(rest, signs).predict_proba(own[signs])[:, 1]
            sure = own.right[chance >= 0.9]
            shares = (np.mean(chance), own.right.mean(), len(sure) / len(own), sure.mean())
            lines.append([source, len(own), *(f"{share:.2f}" for share in shares)])
        header = ["Left out", "Claims", "Mean confidence", "Right", "At 0.9 or more", "Right there"]
        parts.append(f"{kind}: {weights}\n\n{table(header, lines)}")
    return "\n\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=records.RUNS, help="of the records")
    args = parser.parse_args()
    path, tasks = args.folder / "confidence.jsonl", []
    for name, family in families().items():
        if family.group in ("real", "order"):
            tasks += [(name, number) for number in range(family.sets)]
        tasks += [
            (name, FIRST_SEED + len(tasks) + k) for k in range(SIMULATED_SETS.get(family.group, 0))
        ]
    done = {tuple(record["task"]) for record in records.read(path)}
    waiting = [task for task in tasks if task not in done]
    for record in run_tasks(gather, waiting, n_jobs=args.n_jobs, scheduler=None):
        records.append(path, record)
    print(report(list(records.read(path))))


if __name__ == "__main__":
    main()
