"""The paper's preset on its two real experiments: `python -m benchmarks.real_data fmri|sachs`.

The suite has the default and the peers on the same data.
"""

import argparse

import pandas as pd

import fritl_bridge as fb
from benchmarks import methods
from benchmarks.known_graphs import DATA
from benchmarks.markdown import table
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.graph.metrics import accuracy


def frame(source: object) -> pd.DataFrame:
    dataset = load_dataset(source, standardize=True)
    return pd.DataFrame(dataset.values, columns=list(dataset.names))


def fmri() -> None:
    data = frame(sorted((DATA / "fmri").glob("sub*.txt")))
    graphs = methods.paper(data, alpha=0.01)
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
    experiments = {
        "no": methods.paper(plain),
        # Possible-D-SEP would not finish on 20 variables.
        "yes": methods.paper(full, knowledge=folder / "tiers.knowledge.txt", possible_dsep=False),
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
