"""The draws as a result keeps them, and the few whole graphs that are fitted to stand for them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.graph.constraints import Constraints, reachable
from fritl_bridge.graph.weighted import Family, WeightedGraphs
from fritl_bridge.model.score import Parents
from fritl_bridge.refine.table import Table
from fritl_bridge.search.draws import Draws, Part

#: The fitted model has a rival for each arrow or latent that it lacks and that is this probable,
#: up to a number that bounds the time and the size of a result.
RIVAL_SHARE, MAX_RIVALS = 0.1, 6


class Outline(NamedTuple):
    #: Columns by columns.
    edges: Bools
    latents: list[Parents]

    def parents(self, size: int) -> list[Parents]:
        return [tuple(np.flatnonzero(own).tolist()) for own in self.edges.T[:size]]


def weighted_graphs(draws: Draws, table: Table, variables: tuple[str, ...]) -> WeightedGraphs:
    """By name, in the user's order of the ``variables``."""
    place = {name: at for at, name in enumerate(variables)}

    def named(columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(
            sorted((table.names[a] for a in columns if a < table.size), key=place.__getitem__)
        )

    def family(part: Part) -> Family:
        given = [
            (table.names[a], table.given[a - table.size].lag)
            for a in part.parents
            if a >= table.size
        ]
        lagged = sorted((one for one in given if one[1]), key=lambda one: (one[1], place[one[0]]))
        conditions = tuple(name for name, lag in given if not lag)
        return Family(
            table.names[part.variable],
            named(part.parents),
            (*lagged,),
            conditions,
            (*sorted(map(named, part.latents)),),
        )

    numbers, known = np.zeros(len(draws.parts), dtype=int), dict[Family, int]()
    for at in sorted(
        np.unique(draws.chosen), key=lambda at: place[table.names[draws.parts[at].variable]]
    ):
        numbers[at] = known.setdefault(family(draws.parts[at]), len(known))
    members, counts = np.unique(
        numbers[draws.chosen][:, [*map(table.names.index, variables)]], axis=0, return_counts=True
    )
    ranked = np.argsort(-counts, kind="stable")
    weights = (counts[ranked] / counts.sum()).tolist()
    return WeightedGraphs(
        variables, (*known,), (*map(tuple, members[ranked].tolist()),), (*weights,)
    )


def median_graph(
    draws: Draws, arrows: Floats, latents: list[Parents], known: Constraints
) -> Outline:
    """The edges that are more likely there than not, each in its likelier direction if it can be.

    Where the direction is open, it follows the most typical draw, lest colliders appear by chance.
    """
    typical = draws.edges(int(np.argmax(_typicality(draws, arrows))), len(arrows))
    pairs = np.argwhere((arrows + arrows.T >= 0.5) & (arrows > 0)).tolist()
    edges, reach = (
        known.required.copy(),
        reachable(known.required) | np.eye(len(arrows), dtype=bool),
    )
    for a, b in sorted(pairs, key=lambda ends: -max(arrows[*ends], 0.5 * typical[*ends])):
        paths = np.ix_(reach[:, a], reach[b])
        if not (reach[b, a] or known.later[paths].any()):
            edges[a, b] = reach[paths] = True
    return Outline(edges, latents)


def rival_graphs(draws: Draws, arrows: Floats, median: Outline) -> Iterator[tuple[float, Outline]]:
    """Typical draws that have what the median lacks, each with the log odds against that."""
    features = [_features(part) for part in draws.parts]
    shares: dict[tuple[int, ...], float] = {}
    for own, share in zip(features, draws.shares, strict=True):
        shares.update({one: shares.get(one, 0.0) + share for one in own})
    covered = {(*ends, 0) for ends in np.argwhere(median.edges).tolist()}
    covered |= {(*ends, 1) for children in median.latents for ends in combinations(children, 2)}
    typicality, count = _typicality(draws, arrows), 0
    for feature in sorted(shares, key=lambda one: -shares[one]):
        if shares[feature] < RIVAL_SHARE or count == MAX_RIVALS:
            return
        if feature not in covered:
            having = np.array([feature in own for own in features])[draws.chosen[:, feature[1]]]
            best = int(np.argmax(np.where(having, typicality, -np.inf)))
            covered, count = covered.union(*(features[at] for at in draws.chosen[best])), count + 1
            latents = sorted(
                {children for at in draws.chosen[best] for children in draws.parts[at].latents}
            )
            yield (
                math.log(max(1 / shares[feature] - 1, 1)),
                Outline(draws.edges(best, len(arrows)), latents),
            )


def _features(part: Part) -> set[tuple[int, ...]]:
    """(a, variable, 0) for an edge from a, and (a, variable, 1) for a latent with a lower a."""
    shared = {(a, part.variable, 1) for own in part.latents for a in own if a < part.variable}
    return shared | {(a, part.variable, 0) for a in part.parents}


def _typicality(draws: Draws, arrows: Floats) -> Floats:
    """For each draw, up to a constant, minus the number of arrows on which another would differ."""
    agreement = [(2 * arrows[part.parents, part.variable] - 1).sum() for part in draws.parts]
    return np.array(agreement)[draws.chosen].sum(axis=1)
