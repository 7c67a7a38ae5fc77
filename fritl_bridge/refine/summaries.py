"""The draws as a result keeps them, and the few whole graphs that are fitted to stand for them."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.base.order import row_keys
from fritl_bridge.graph.constraints import Constraints, reachable
from fritl_bridge.graph.weighted import Family, WeightedGraphs
from fritl_bridge.model.score import Parents
from fritl_bridge.refine.table import Table
from fritl_bridge.search.draws import Draws, Part

#: The fitted model has an alternative for each arrow or latent that it lacks and that is this
#: probable, up to a number that bounds the time and the size of a result.
ALTERNATIVE_SHARE, MAX_ALTERNATIVES = 0.1, 6


class Outline(NamedTuple):
    #: Columns by columns.
    edges: Bools
    latents: list[Parents]

    def parents(self, size: int) -> list[Parents]:
        return [tuple(np.flatnonzero(own).tolist()) for own in self.edges.T[:size]]


def weighted_graphs(draws: Draws, table: Table, variables: tuple[str, ...]) -> WeightedGraphs:
    """By name, in the user's order of the ``variables``."""
    place = {name: at for at, name in enumerate(variables)}

    @cache
    def named(columns: Parents) -> tuple[str, ...]:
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
    drawn = np.flatnonzero(draws.shares).tolist()
    for at in sorted(drawn, key=lambda at: place[table.names[draws.parts[at].variable]]):
        numbers[at] = known.setdefault(family(draws.parts[at]), len(known))
    members = numbers[draws.chosen][:, [*map(table.names.index, variables)]]
    _, firsts, counts = np.unique(row_keys(members), return_index=True, return_counts=True)
    ranked = np.argsort(-counts, kind="stable")
    weights = (counts[ranked] / counts.sum()).tolist()
    return WeightedGraphs(
        variables, (*known,), (*map(tuple, members[firsts[ranked]].tolist()),), (*weights,)
    )


class Representatives:
    """The few whole graphs that are fitted to stand for the draws."""

    def __init__(self, draws: Draws, columns: int) -> None:
        self._draws = draws
        self._arrows = draws.arrows(columns)
        # For each draw, up to a constant: minus the number of arrows on which another would differ.
        gains = (2 * self._arrows.T - 1).tolist()
        agreement = [sum([gains[part.variable][a] for a in part.parents]) for part in draws.parts]
        self._typicality = np.array(agreement)[draws.chosen].sum(axis=1)

    def median(self, latents: list[Parents], known: Constraints) -> Outline:
        """The edges that are more likely there than not, each in its likelier direction if it can
        be. An open direction follows the most typical draw, lest colliders appear by chance."""
        arrows = self._arrows
        typical = self._draws.edges(int(np.argmax(self._typicality)), len(arrows))
        pairs = np.argwhere((arrows + arrows.T >= 0.5) & (arrows > 0)).tolist()
        edges = known.required.copy()
        reach = reachable(known.required) | np.eye(len(arrows), dtype=bool)
        for a, b in sorted(pairs, key=lambda ends: -max(arrows[*ends], 0.5 * typical[*ends])):
            paths = np.ix_(reach[:, a], reach[b])
            if not (reach[b, a] or known.later[paths].any()):
                edges[a, b] = reach[paths] = True
        return Outline(edges, latents)

    def alternatives(self, median: Outline) -> Iterator[tuple[float, Outline]]:
        """Typical draws that have what the median lacks, each with the log odds against that."""
        parts, chosen = self._draws
        features: list[set[tuple[int, ...]]] = []
        shares: dict[tuple[int, ...], float] = {}
        for part, share in zip(parts, self._draws.shares.tolist(), strict=True):
            features.append(_features(part) if share else set())
            for one in features[-1]:
                shares[one] = shares.get(one, 0.0) + share
        covered = {(*ends, 0) for ends in np.argwhere(median.edges).tolist()}
        covered |= {(*ends, 1) for children in median.latents for ends in combinations(children, 2)}
        likely = (one for one in sorted(shares, key=lambda one: -shares[one]) if one not in covered)
        for feature in islice(likely, MAX_ALTERNATIVES):
            if shares[feature] < ALTERNATIVE_SHARE:
                return
            having = np.array([feature in own for own in features])[chosen[:, feature[1]]]
            best = int(np.argmax(np.where(having, self._typicality, -np.inf)))
            covered.update(*(features[at] for at in chosen[best]))
            latents = sorted({children for at in chosen[best] for children in parts[at].latents})
            edges = self._draws.edges(best, len(self._arrows))
            yield math.log(max(1 / shares[feature] - 1, 1)), Outline(edges, latents)


def _features(part: Part) -> set[tuple[int, ...]]:
    """(a, variable, 0) for an edge from a, and (a, variable, 1) for a latent with a lower a."""
    shared = {(a, part.variable, 1) for own in part.latents for a in own if a < part.variable}
    return shared | {(a, part.variable, 0) for a in part.parents}
