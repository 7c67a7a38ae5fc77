"""The paper's two real experiments: `python -m benchmarks.real_data fmri` or `... sachs`.

The data are read from FRITL_DATA, by default ../shared/data.
"""

import argparse
import os
from pathlib import Path

import pandas as pd

import fritl_bridge as fb
from benchmarks import methods
from benchmarks.markdown import table
from benchmarks.peers import run_peer
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.graph.metrics import accuracy
from fritl_bridge.graph.named import NamedGraph

DATA = Path(os.environ.get("FRITL_DATA", Path(__file__).parents[2] / "shared" / "data"))


def frame(source: object) -> pd.DataFrame:
    dataset = load_dataset(source, standardize=True)
    return pd.DataFrame(dataset.values, columns=list(dataset.names))


def ours(data: pd.DataFrame, **options: object) -> dict[str, NamedGraph]:
    """`refined` runs with several seeds: where the model fits poorly, its answer varies."""
    refined = {
        f"refined, seed {seed}": methods.quiet_fritl(data, **options, seed=seed)
        for seed in range(5)
    }
    return {**methods.paper(data, **options), **refined}


def fmri() -> None:
    data = frame(sorted((DATA / "fmri").glob("sub*.txt")))
    graphs = {**ours(data, alpha=0.01), "DirectLiNGAM": run_peer("DirectLiNGAM", data)[0]}
    rows = []
    for name, graph in graphs.items():
        stimulus = [
            f"`{e.source} {e.type} {e.target}`" for e in graph.edges if "I" in (e.source, e.target)
        ]
        sides = [cause[0] + effect[0] for cause, effect in graph.directed_edges()]
        undetermined = len(graph.edges) - len(sides)
        rows.append([name, ", ".join(stimulus), sides.count("LR"), sides.count("RL"), undetermined])
    print(table(["Method", "Edges at `I`", "Left to right", "Right to left", "Undetermined"], rows))


def sachs() -> None:
    folder = DATA / "sachs"
    truth = fb.load(folder / "sachs.2005.ground.truth.graph.txt")
    proteins = set(truth.variables)
    plain = frame(folder / "sachs.2005.logxplus10.continuous.txt")
    full = frame(folder / "sachs.2005.logxplus10.jittered.eperimental.continuous.txt")
    # lingam's coding: 0 where the column cannot be an ancestor of the row, -1 where unknown.
    prior = [[0 if b in proteins and a not in proteins else -1 for b in full] for a in full]
    experiments = {
        "no": {**ours(plain), "DirectLiNGAM": run_peer("DirectLiNGAM", plain)[0]},
        # Possible-D-SEP would not finish on 20 variables.
        "yes": {
            **ours(full, knowledge=folder / "tiers.knowledge.txt", possible_dsep=False),
            "DirectLiNGAM": run_peer("DirectLiNGAM", full, prior)[0],
        },
    }
    rows = []
    for interventions, graphs in experiments.items():
        for name, graph in graphs.items():
            arrows = {ends for ends in graph.directed_edges() if set(ends) <= proteins}
            scores = (f"{value:.2f}" for value in accuracy(arrows, truth.directed_edges()))
            wrong = len(arrows - truth.directed_edges())
            rows.append(
                [interventions, name, len(arrows), wrong, *scores, ("mek", "erk") in arrows]
            )
    header = [
        "Interventions",
        "Method",
        "Arrows",
        "Wrong",
        "Precision",
        "Recall",
        "F1",
        "mek → erk",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=["fmri", "sachs"])
    {"fmri": fmri, "sachs": sachs}[parser.parse_args().experiment]()
