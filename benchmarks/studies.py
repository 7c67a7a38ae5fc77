"""Real studies, cause-effect pairs and graphs made by others: `python -m benchmarks.studies`.

No knowledge is given. Every third table of each folder was set aside while the method was
developed, and is reported apart.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import kruskal

import fritl_bridge as fb
from benchmarks import scoring
from benchmarks.known_graphs import DATA, graph_of
from benchmarks.markdown import table
from benchmarks.methods import quiet_fritl
from benchmarks.peers import run_peer
from benchmarks.reliability import HEADER, by_band
from fritl_bridge.graph.named import NamedGraph

SURE = 0.9
#: A randomised factor clearly acts if it shifts a later column at this level (Kruskal-Wallis).
CLEAR_EFFECT = 0.001
PARTS = ("development", "set aside")


class Study(NamedTuple):
    name: str
    part: str
    data: pd.DataFrame
    facts: dict[str, Any]


def read(folder: str) -> Iterator[Study]:
    index = json.loads((DATA / folder / "index.json").read_text())
    stacked = pd.read_csv(DATA / "pairs" / "pairs.csv") if folder == "pairs" else None
    for number, name in enumerate(sorted(index, key=str if stacked is None else int)):
        if stacked is None:
            data = pd.read_csv(DATA / folder / f"{name}.csv")
        else:
            data = stacked[stacked["pair"] == int(name)].drop(columns="pair")
        yield Study(name, PARTS[number % 3 == 1], data, index[name])


def against_order(graph: NamedGraph, facts: dict[str, Any]) -> Iterator[tuple[bool, float]]:
    """For each arrow between two tiers: whether it is known to be wrong, and its confidence."""
    tier = {name: number for number, names in enumerate(facts["tiers"]) for name in names}
    for edge in graph.edges:
        a, b = edge.source, edge.target
        if edge.type == "-->" and a in tier and b in tier and tier[a] != tier[b]:
            is_baseline = a in facts["randomized"] and b in facts["before"]
            yield tier[a] > tier[b] or is_baseline, edge.confidence or 0.0


def randomised_factors(graph: NamedGraph, study: Study) -> Iterator[tuple[bool, bool, bool]]:
    """For each: whether it clearly acts, is then shown to, and is shown as caused or confounded."""
    paths, data = nx.DiGraph([*graph.directed_edges()]), study.data
    paths.add_nodes_from(graph.variables)
    later = data.select_dtypes("number").columns.difference(
        [*study.facts["randomized"], *study.facts["before"]]
    )
    for factor in study.facts["randomized"]:
        groups = data.groupby(factor)
        moved = {
            name
            for name in later
            if kruskal(*(own for _, own in groups[name])).pvalue < CLEAR_EFFECT
        }
        is_confounded = any(factor in pair for pair in graph.confounded_pairs())
        yield (
            bool(moved),
            bool(moved & nx.descendants(paths, factor)),
            is_confounded or paths.in_degree(factor) > 0,
        )


def as_numbers(data: pd.DataFrame) -> pd.DataFrame:
    """Standardized, with codes for labels, as a peer needs it."""
    coded = data.apply(
        lambda own: own if pd.api.types.is_numeric_dtype(own) else pd.factorize(own, sort=True)[0]
    )
    return (coded - coded.mean()) / coded.std()


def _direct_lingam(data: pd.DataFrame) -> NamedGraph:
    return run_peer("DirectLiNGAM", as_numbers(data))[0]


METHODS: dict[str, Callable[[pd.DataFrame], NamedGraph]] = {
    "default": quiet_fritl,
    "DirectLiNGAM": _direct_lingam,
}


def _by_part(folder: str) -> Iterator[tuple[list[str], list[tuple[Study, NamedGraph]]]]:
    found = [
        (method, one, run(one.data)) for one in read(folder) for method, run in METHODS.items()
    ]
    for method in METHODS:
        for part in (*PARTS, "all"):
            chosen = [own[1:] for own in found if own[0] == method and part in (own[1].part, "all")]
            yield [method, part, str(len(chosen))], chosen


def studies() -> str:
    rows = []
    for key, found in _by_part("studies"):
        wrong, sure = np.array(
            [(w, p >= SURE) for one, graph in found for w, p in against_order(graph, one.facts)]
        ).T
        acts, shown, caused = np.array(
            [own for one, graph in found for own in randomised_factors(graph, one)]
        ).T
        counts = [
            f"{(among & ~wrong).sum()}, {(among & wrong).sum()}" if among.any() else ""
            for among in (wrong | True, sure)
        ]
        rows.append(
            [*key, *counts, f"{shown.sum()} of {acts.sum()}", f"{caused.sum()} of {len(caused)}"]
        )
    header = [
        "Method",
        "Part",
        "Tables",
        "With, against",
        f"At {SURE} or more",
        "Factors shown to act",
        "Factors shown as caused",
    ]
    return table(header, rows)


def pairs() -> str:
    rows = []
    for key, found in _by_part("pairs"):
        weights = np.array([one.facts["weight"] for one, _ in found])
        decided = [bool(graph.directed_edges()) for _, graph in found]
        right = [
            any(a == one.facts["cause"] for a, _ in graph.directed_edges()) for one, graph in found
        ]
        rows.append(
            [
                *key,
                f"{weights @ decided / weights.sum():.2f}",
                f"{weights @ right / (weights @ decided):.2f}",
            ]
        )
    return table(["Method", "Part", "Pairs", "Decided", "Right among those"], rows)


def graphs() -> str:
    rows, claims = [], []
    for one in read("graphs"):
        latents = tuple(fb.Latent("", tuple(pair), "truth") for pair in one.facts["confounded"])
        truth = NamedGraph(tuple(one.data), graph_of(one.data, one.facts["edges"]).edges, latents)
        result = quiet_fritl(one.data, min_confidence=0.5)
        scores = [
            scoring.scores(graph, truth)["f1"] for graph in (result, _direct_lingam(one.data))
        ]
        confounded = np.triu(result.confounding_probabilities() >= 0.7).sum()
        rows.append(
            [one.name, one.part, *(f"{f1:.2f}" for f1 in scores), f"{confounded} ({len(latents)})"]
        )
        claims += scoring.claims(result, truth)
    header = ["Table", "Part", "F1", "DirectLiNGAM's", "Confounded pairs shown (true)"]
    return f"{table(header, rows)}\n\n{table(HEADER, [*by_band('Graphs', claims)])}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", choices=["studies", "pairs", "graphs"])
    for folder in parser.parse_args().folders:
        print(
            {"studies": studies, "pairs": pairs, "graphs": graphs}[folder](), end="\n\n", flush=True
        )
