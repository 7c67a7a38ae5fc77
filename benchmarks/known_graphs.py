"""Tables made by others whose graph, or at least whose order, is known.

They are read from FRITL_DATA, by default ../shared/data.
"""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import fritl_bridge as fb
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.graph.named import Edge, Latent, NamedGraph

DATA = Path(os.environ.get("FRITL_DATA", Path(__file__).parents[2] / "shared" / "data"))
TUNNEL_ROWS = 2000


class Case(NamedTuple):
    family: str
    data: pd.DataFrame
    truth: NamedGraph
    #: Options of `fritl` that describe the table, such as its conditions.
    options: dict[str, object] = {}  # noqa: RUF012
    #: Whether ``truth`` holds every pair in a known order, and not the direct edges.
    order_only: bool = False


def graph_of(names: Iterable[str], arrows: Iterable[Iterable[str]]) -> NamedGraph:
    return NamedGraph(tuple(names), tuple(Edge(*ends, "-->", "truth") for ends in arrows))


def _read(table: str, truth: str) -> tuple[pd.DataFrame, NamedGraph]:
    data = pd.read_csv(DATA / table)
    return data, graph_of(data, pd.read_csv(DATA / truth).to_numpy())


def _hide(data: pd.DataFrame, truth: NamedGraph, root: str) -> tuple[pd.DataFrame, NamedGraph]:
    data = data.drop(columns=root)
    children = tuple(edge.target for edge in truth.edges if edge.source == root)
    edges = tuple(edge for edge in truth.edges if edge.source != root)
    return data, NamedGraph(tuple(data), edges, (Latent(root, children, "truth"),))


def tunnel() -> Iterator[Case]:
    data, truth = _read("light-tunnel/reference.csv", "light-tunnel/truth.csv")
    parts = [data[start : start + TUNNEL_ROWS] for start in range(0, len(data), TUNNEL_ROWS)]
    for part in parts:
        yield Case("light tunnel", part, truth)
    for part, root in zip(parts, ("red", "pol_1", "blue", "pol_2"), strict=True):
        yield Case("light tunnel, a cause hidden", *_hide(part, truth, root))
    paths = sorted(set((DATA / "light-tunnel").glob("*.csv")) - {DATA / "light-tunnel/truth.csv"})
    runs = [pd.read_csv(path, nrows=1000).assign(run=path.stem) for path in paths]
    yield Case("light tunnel, five runs", pd.concat(runs), truth, {"context": "run"})


def simulated_by_others() -> Iterator[Case]:
    yield Case("NetSim", *_read("netsim/sim2.csv", "netsim/sim2.truth.csv"))
    for network in ("syntren/network1", "syntren/network2", "syntren/network3"):
        yield Case("SynTReN", *_read(f"{network}.csv", f"{network}.truth.csv"))


def sachs() -> Iterator[Case]:
    folder = DATA / "sachs"
    truth = fb.load(folder / "sachs.2005.ground.truth.graph.txt")
    raw = pd.read_table(folder / "sachs.2005.continuous.txt")
    logs = pd.read_table(folder / "sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt")
    reagents = logs.drop(columns=list(raw))
    condition = reagents.apply(lambda row: "+".join(reagents.columns[row == 1]), axis=1)
    for proteins in (raw, logs[list(raw)]):
        yield Case("Sachs, first condition", proteins[condition == condition[0]], truth)
        yield Case("Sachs, pooled", proteins, truth)
        labelled = proteins.assign(condition=condition)
        yield Case("Sachs, nine conditions", labelled, truth, {"context": "condition"})


def known_orders() -> Iterator[Case]:
    for name, table in (
        ("airfoil-self-noise", "continuous"),
        ("auto-mpg", "data.mixed.max.3.categories"),
    ):
        data = pd.read_table(DATA / "knowledge" / f"{name}.{table}.txt")
        knowledge = as_knowledge(DATA / "knowledge" / f"{name}.knowledge.txt")
        later = knowledge.constraints(tuple(data), ()).later
        pairs = [(data.columns[a], data.columns[b]) for b, a in np.argwhere(later)]
        yield Case(name, data, graph_of(data, pairs), order_only=True)
    subjects = [pd.read_table(path) for path in sorted((DATA / "fmri").glob("sub*.txt"))]
    data = pd.concat([(one - one.mean()) / one.std() for one in subjects])
    pairs = [("I", region) for region in data if region != "I"]
    yield Case("fMRI task", data, graph_of(data, pairs), order_only=True)


def cases() -> list[Case]:
    return [*tunnel(), *simulated_by_others(), *sachs(), *known_orders()]
