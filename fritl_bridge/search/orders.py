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
    precedes = families.precedes
    dag = Dag(lawful(order, precedes), [*(start or families.required)])
    # The given columns come before all.
    places: list[float] = [*np.argsort(dag.order).tolist(), *[-1] * families.score.design.exogenous]
    for v in dag.order:
        dag.parents[v] = families.climb(v, dag.parents[v], places)
    barriers = [{*np.flatnonzero(own).tolist()} for own in precedes | precedes.T]
    wanted, before = [families.wanted(*one) for one in enumerate(dag.parents)], -np.inf
    while (now := families.total(dag.parents)) > before + 1e-3:
        before = now
        for v in [*dag.order]:
            home = int(places[v])
            place, changed = _best_place(families, dag, v, places, wanted, barriers[v])
            dag.order.insert(place, dag.order.pop(home))
            for at in range(min(home, place), max(home, place) + 1):
                places[dag.order[at]] = at
            for u, own in changed.items():
                dag.parents[u], wanted[u] = own, families.wanted(u, own)
    return dag


def _best_place(
    families: Families,
    dag: Dag,
    v: int,
    places: list[float],
    wanted: list[set[int]],
    barriers: set[int],
) -> tuple[int, dict[int, Parents]]:
    """And the parents that change there. ``places[v]`` is left at the last one that was tried."""
    (order, parents), home = dag, int(places[v])
    best: tuple[float, int, dict[int, Parents]] = (1e-3, home, {})
    for step, passed in ((-1, order[:home][::-1]), (1, order[home + 1 :])):
        changed, gain, own = {v: parents[v]}, 0.0, wanted[v]
        for u in passed:
            if u in barriers:
                break
            if u not in own and v not in wanted[u]:
                continue
            places[v] = places[u] + step / 2
            first, second = (v, u) if step < 0 else (u, v)
            for one, other in ((first, second), (second, first)):
                old = changed.get(one, parents[one])
                if other in (old if one == first else families.wanted(one, old)):
                    new = changed[one] = families.climb(one, old, places)
                    gain += families.term(one, new) - families.term(one, old)
            own = families.wanted(v, changed[v])
            if gain > best[0]:
                best = (gain, int(places[u]), dict(changed))
    return best[1:]
