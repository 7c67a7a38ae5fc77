"""One graph from the frequencies: what enough of the resamples agree on, and no more."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, groupby

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.graph.named import Edge, Latent, latent_names
from fritl_bridge.inference.resampling.tally import EdgeFrequency, GroupFrequency

STAGE = "bootstrap"


def consensus_edges(
    found: Iterable[EdgeFrequency], variables: Sequence[str], threshold: float, later: Bools
) -> tuple[Edge, ...]:
    """``later[a, b]`` says that the tiers allow no directed path from a to b."""
    position = {name: index for index, name in enumerate(variables)}
    by_pair: dict[frozenset[str], list[EdgeFrequency]] = defaultdict(list)
    kept = []
    for kind in found:
        if not kind.lag:
            by_pair[frozenset(kind[:2])].append(kind)
        elif _reaches(kind.frequency, threshold):
            # Time gives its direction, so it has no rival and closes no cycle.
            kept.append(_as_found(kind))
    agreed = [edge for kinds in by_pair.values() if (edge := _agreed_edge(kinds, threshold))]
    for edge in _without_cycles(agreed, position, later):
        if edge.type == "o-o" and position[edge.source] > position[edge.target]:
            edge = replace(edge, source=edge.target, target=edge.source)
        kept.append(edge)
    return tuple(sorted(kept, key=lambda e: (position[e.source], position[e.target], e.lag)))


def consensus_latents(
    confounded: Iterable[GroupFrequency],
    groups: Iterable[GroupFrequency],
    edges: Iterable[Edge],
    variables: tuple[str, ...],
    threshold: float,
) -> tuple[Latent, ...]:
    """A latent for each frequent group, the largest first, until every frequent pair has one."""
    covered = {frozenset((edge.source, edge.target)) for edge in edges if edge.type == "<->"}
    chosen = []
    for group in sorted([*groups, *confounded], key=lambda g: (-len(g.variables), -g.frequency)):
        pairs = set(map(frozenset, combinations(group.variables, 2)))
        if _reaches(group.frequency, threshold) and not pairs <= covered:
            covered |= pairs
            chosen.append(group)
    return tuple(
        Latent(name, group.variables, STAGE, _evidence("Confounded", group.frequency))
        for name, group in zip(latent_names(len(chosen), variables), chosen, strict=True)
    )


def _reaches(frequency: float, threshold: float) -> bool:
    # A sum of shares can fall a rounding error short.
    return frequency >= threshold - 1e-9


def _evidence(what: str, frequency: float) -> dict[str, object]:
    return {"reason": f"{what} in {frequency:.0%} of the resamples.", "frequency": frequency}


def _as_found(kind: EdgeFrequency) -> Edge:
    return Edge(
        kind.source,
        kind.target,
        kind.type,
        STAGE,
        _evidence("Found", kind.frequency),
        kind.direct > 0.5,
        kind.effect,
        lag=kind.lag,
        form="curved" if kind.curved > 0.5 else "linear",
    )


def _agreed_edge(kinds: list[EdgeFrequency], threshold: float) -> Edge | None:
    """The commonest edge on one pair or, if that is too rare, the marks that the edges share."""
    best, *others = sorted(kinds, key=lambda kind: -kind.frequency)
    a, b = best.source, best.target
    if _reaches(best.frequency, threshold) and all(o.frequency < best.frequency for o in others):
        return _as_found(best)

    def arrowheads(name: str) -> float:
        into = (k for k in kinds if k.type == "<->" or (k.type != "o-o" and k.target == name))
        return round(sum(kind.frequency for kind in into), 12)

    a, b = sorted((a, b), key=arrowheads)
    if _reaches(arrowheads(b), threshold) and arrowheads(b) > arrowheads(a):
        return Edge(a, b, "o->", STAGE, _evidence("An edge with this arrowhead", arrowheads(b)))
    joined = round(sum(kind.frequency for kind in kinds), 12)
    if _reaches(joined, threshold):
        return Edge(a, b, "o-o", STAGE, _evidence("Joined, with marks that vary,", joined))
    return None


def _without_cycles(edges: list[Edge], position: dict[str, int], later: Bools) -> list[Edge]:
    """Directions are accepted from the most frequent down; one that closes a cycle gets circles.

    Equally frequent edges stand or fall together, so the columns' order decides nothing.
    """

    def frequency(edge: Edge) -> float:
        return float(edge.evidence["frequency"])

    def ends(edge: Edge) -> tuple[int, int]:
        return position[edge.source], position[edge.target]

    kept = [edge for edge in edges if edge.type != "-->"]
    directed = sorted((edge for edge in edges if edge.type == "-->"), key=frequency, reverse=True)
    reaches = np.eye(len(position), dtype=bool)
    for _, equally_frequent in groupby(directed, key=frequency):
        level = list(equally_frequent)
        trial = reaches.copy()
        for edge in level:
            _add_edge(trial, *ends(edge))
        for edge in level:
            a, b = ends(edge)
            if trial[b, a] or later[np.ix_(trial[:, a], trial[b])].any():
                kept.append(_undirected(edge, trial[b, a], later[b, a]))
            else:
                _add_edge(reaches, a, b)
                kept.append(edge)
    return kept


def _add_edge(reaches: Bools, a: int, b: int) -> None:
    reaches[reaches[:, a].copy()] |= reaches[b]


def _undirected(edge: Edge, cycle: bool, target_is_later: bool) -> Edge:
    trouble = "close a cycle" if cycle else "make a path against the tiers"
    reason = f"{edge.evidence['reason']} Left open, since its direction would {trouble}."
    kind = "o->" if target_is_later else "o-o"
    return Edge(edge.source, edge.target, kind, STAGE, {**edge.evidence, "reason": reason})
