"""Climbing among causal orders: each variable in turn moves to its best place.

This is the move of BOSS (Andrews et al. 2023). Here it serves to find the families worth weighing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.graph.constraints import lawful
from fritl_bridge.model.score import Parents
from fritl_bridge.search.families import Families


class Dag(NamedTuple):
    order: list[int]
    parents: list[Parents]


def climb(families: Families, order: Sequence[int], start: Sequence[Parents] | None = None) -> Dag:
    """From the nearest order that the knowledge allows, and perhaps from these parents."""
    precedes = families.constraints.precedes[: families.size, : families.size]
    order = lawful(order, precedes)
    parents, later = [*(start or families.required)], set(order)
    for v in order:
        parents[v] = families.climb(v, parents[v], later)
        later.remove(v)
    dag, before = Dag(order, parents), -np.inf
    while (now := families.total(dag.parents)) > before + 1e-3:
        before = now
        for v in [*dag.order]:
            _move(families, dag, v, {*np.flatnonzero(precedes[v] | precedes[:, v]).tolist()})
    return dag


def _move(families: Families, dag: Dag, v: int, barriers: set[int]) -> None:
    order, parents = dag
    home = order.index(v)
    best: tuple[float, int, dict[int, Parents]] = (1e-3, home, {})
    for step in (-1, 1):
        # ``later`` holds whatever follows the two variables that trade places.
        changed, gain, later = {v: parents[v]}, 0.0, set(order[home + 1 :])
        for place in range(home + step, -1 if step < 0 else len(order), step):
            if (u := order[place]) in barriers:
                break
            first, second = (v, u) if step < 0 else (u, v)
            later.discard(u)
            for one, other in ((first, second), (second, first)):
                old = changed.get(one, parents[one])
                if other in old if one == first else families.changes(one, old).get(other, -1) > 0:
                    new = changed[one] = families.climb(
                        one, old, later | {other} if one == first else later
                    )
                    gain += families.term(one, new) - families.term(one, old)
            if step < 0:
                later.add(u)
            if gain > best[0]:
                best = (gain, place, dict(changed))
    order.insert(best[1], order.pop(home))
    for u, own in best[2].items():
        parents[u] = own
