"""Drawing graphs in proportion to their weight, from a table of scored parts.

The chain's state is a graph together with a causal order for it. A step moves one variable in the
order and draws new parents for those concerned, which passes between distant graphs (Friedman and
Koller 2003). By itself that favours graphs that suit many orders, so each step is accepted by the
ratio of the chances that a random topological sort gives the two orders. Those chances sum to one
for every graph, which makes the weights exact. Hotter chains trade states with this one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.stats.compiled import compiled, inlined, subroutine

#: The coldest has the graphs' own weights. It takes every other sweep, and the rest take turns.
CHAINS = 4
#: A family this far behind another, in log weight, adds less than 0.00005 of their sum.
NEGLIGIBLE = 10.0
# A chain's rows: each variable's place in the order, its family, and its district or -1.
PLACE, FAMILY, DISTRICT = range(3)


class Parts(NamedTuple):
    """A list of lists is held as its items, and where each list starts among them."""

    #: Per variable, its families without a latent, best first. Then per district, its members'.
    starts: Ints
    #: Per family: its variable, its log weight, and the variables that must come before it.
    owners: Ints
    scores: Floats
    parent_starts: Ints
    parents: Ints
    #: Per variable, those with a family that holds it.
    child_starts: Ints
    children: Ints
    #: Per variable. A tier comes after all lower ones, and -1 is none.
    tiers: Ints

    @classmethod
    def of(
        cls, lists: Sequence[Sequence[tuple[int, Sequence[int], float]]], tiers: Ints
    ) -> "Parts":
        """From lists of (variable, parents, log weight), as described for ``starts``."""
        owners, parents, scores = zip(*(row for rows in lists for row in rows), strict=True)
        children: list[set[int]] = [set() for _ in tiers]
        for v, own in zip(owners, parents, strict=True):
            for a in own:
                children[a].add(v)
        return cls(
            np.cumsum([0, *map(len, lists)]),
            np.array(owners),
            np.array(scores),
            *_flat(parents),
            *_flat([*map(sorted, children)]),
            tiers,
        )


def _flat(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return np.cumsum([0, *map(len, lists)]), np.array([a for own in lists for a in own], np.int64)


def sample(
    parts: Parts, order: Sequence[int], districts: Sequence[int], draws: int, seed: int
) -> Ints:
    """Each variable's family, by draws, for the coldest chain and then for the others.

    The chains start from this order and these districts.
    """
    size = len(order)
    start = np.full((3, size), -1)
    start[PLACE] = np.argsort(order)
    for district in districts:
        rows = np.arange(*parts.starts[size + district :][:2])
        start[FAMILY, parts.owners[rows]], start[DISTRICT, parts.owners[rows]] = rows, district
    # A graph's log weight varies as the root of its size, and neighbouring chains must overlap.
    heats = np.exp(-np.arange(CHAINS) * 2 / np.sqrt(size))
    found = np.empty((draws + draws // 8, 2, size), np.int64)
    chains, logs = np.repeat(start[None], CHAINS + 1, axis=0), np.log(np.arange(size + 1).clip(1))
    room = np.empty((2, size)), np.empty((2, size + 1), np.int64)
    _run(parts, chains, heats, logs, room, found, seed)
    return found[-draws:].swapaxes(0, 1)


@compiled
def _run(
    parts: Parts,
    chains: Ints,
    heats: Floats,
    logs: Floats,
    room: tuple[Floats, Ints],
    found: Ints,
    seed: int,
) -> None:
    """The last of ``chains`` holds the step that is being tried."""
    np.random.seed(seed)  # noqa: NPY002 (compiled code has a generator of its own in each thread)
    size = found.shape[2]
    districts = len(parts.starts) - 1 - size
    trial, (by_place, counts) = chains[-1], room
    for k in range(len(heats)):
        for v in range(size):
            _draw_family(parts, chains[k], v, heats[k])
    for draw in range(len(found)):
        hot = 1 + draw % (len(heats) - 1)
        for k in (0, hot):
            state = chains[k]
            chance = _log_chance(parts, state, counts, logs)
            _copy(state, trial)
            for step in range(size + min(districts, size)):
                odds = 0.0
                if step < size:
                    _relocate(parts, trial, step, heats[k], by_place)
                else:
                    odds = _switch(parts, state, trial, int(_uniform() * districts), heats[k])
                other = _log_chance(parts, trial, counts, logs) if odds > -NEGLIGIBLE else -np.inf
                if odds + other >= chance or np.log(_uniform()) < odds + other - chance:
                    _copy(trial, state)
                    chance = other
                else:
                    _copy(state, trial)
            for v in range(size):
                found[draw, min(k, 1), v] = state[FAMILY, v]
        lead = 0.0
        for v in range(size):
            lead += parts.scores[chains[hot, FAMILY, v]] - parts.scores[chains[hot - 1, FAMILY, v]]
        if np.log(_uniform()) < (heats[hot - 1] - heats[hot]) * lead:
            _copy(chains[hot], trial)
            _copy(chains[hot - 1], chains[hot])
            _copy(trial, chains[hot - 1])


@subroutine
def _relocate(parts: Parts, state: Ints, v: int, heat: float, room: Floats) -> None:
    """Draw v's place, with the families summed out, and then the families that depend on it."""
    size, old, places = state.shape[1], state[PLACE, v], state[PLACE]
    first, last = 0, size - 1
    for u in range(size):
        if places[u] > old:
            places[u] -= 1
        if 0 <= parts.tiers[u] < parts.tiers[v]:
            first = max(first, places[u] + 1)
        if 0 <= parts.tiers[v] < parts.tiers[u]:
            last = min(last, places[u])
        room[0, u], room[1, u] = -np.inf, 0.0
    # By place: the weight of v's families that open there, and what its children lose there.
    begin, end = _families(parts, state, v)
    for family in range(begin, end):
        at = _earliest(parts, places, family)
        room[0, at] = _log_add(room[0, at], heat * parts.scores[family])
    children = parts.children[parts.child_starts[v] : parts.child_starts[v + 1]]
    places[v] = -1
    for u in children:
        if first <= places[u] < last:
            total, without = _log_totals(parts, state, u, v, heat)
            room[1, places[u] + 1] = without - total
    own, lost, top = -np.inf, 0.0, -np.inf
    for at in range(last + 1):
        own, lost = _log_add(own, room[0, at]), lost + room[1, at]
        room[0, at] = own + lost if at >= first else -np.inf
        top = max(top, room[0, at])
    total, new = 0.0, old
    for at in range(first, last + 1):
        if room[0, at] > top - NEGLIGIBLE:
            weight = np.exp(room[0, at] - top)
            total += weight
            if _uniform() * total < weight:
                new = at
    for u in range(size):
        if places[u] >= new:
            places[u] += 1
    places[v] = new
    _draw_family(parts, state, v, heat)
    for u in children:
        if min(old, new) <= places[u] <= max(old, new):
            _draw_family(parts, state, u, heat)


@subroutine
def _switch(parts: Parts, state: Ints, trial: Ints, district: int, heat: float) -> float:
    """Take a district out, or put it in for at most one other. Returns the log odds of doing so."""
    size, leaving = state.shape[1], -1
    begin, end = parts.starts[size + district], parts.starts[size + district + 1]
    for family in range(begin, end):
        v = parts.owners[family]
        other = state[DISTRICT, v]
        if 0 <= other != leaving >= 0 or _earliest(parts, state[PLACE], family) > state[PLACE, v]:
            return -np.inf
        leaving = max(leaving, other)
        trial[FAMILY, v], trial[DISTRICT, v] = family, district
    odds = 0.0
    for v in range(size):
        if trial[DISTRICT, v] == leaving:
            trial[DISTRICT, v] = -1
        if trial[DISTRICT, v] != state[DISTRICT, v]:
            odds += (
                _log_totals(parts, trial, v, v, heat)[0] - _log_totals(parts, state, v, v, heat)[0]
            )
            _draw_family(parts, trial, v, heat)
    return odds


@inlined
def _log_chance(parts: Parts, state: Ints, counts: Ints, logs: Floats) -> float:
    """Of this order, were each next variable picked evenly among those whose causes are placed."""
    size, opening, after_tier = state.shape[1], counts[0], counts[1]
    for at in range(size + 1):
        opening[at] = after_tier[at] = 0
    for v in range(size):
        tier = parts.tiers[v]
        if tier >= 0:
            after_tier[tier + 1] = max(after_tier[tier + 1], state[PLACE, v] + 1)
    for v in range(size):
        at = _earliest(parts, state[PLACE], state[FAMILY, v])
        opening[max(at, after_tier[max(parts.tiers[v], 0)])] += 1
    total, waiting = 0.0, 0
    for at in range(size):
        waiting += opening[at]
        total -= logs[waiting - at]
    return total


@inlined
def _log_totals(parts: Parts, state: Ints, v: int, parent: int, heat: float) -> tuple[float, float]:
    """Of the weights of v's families that suit the order, and of those without the parent."""
    begin, end = _families(parts, state, v)
    having = without = -np.inf
    for family in range(begin, end):
        score = heat * parts.scores[family]
        if score < without - NEGLIGIBLE:
            break
        suits, has_it = True, False
        for at in range(parts.parent_starts[family], parts.parent_starts[family + 1]):
            suits &= state[PLACE, parts.parents[at]] < state[PLACE, v]
            has_it |= parts.parents[at] == parent
        if suits and has_it:
            having = _log_add(having, score)
        elif suits:
            without = _log_add(without, score)
    return _log_add(having, without), without


@inlined
def _draw_family(parts: Parts, state: Ints, v: int, heat: float) -> None:
    begin, end = _families(parts, state, v)
    top, total = -np.inf, 0.0
    for family in range(begin, end):
        score = heat * parts.scores[family]
        if score < top - NEGLIGIBLE:
            break
        if _earliest(parts, state[PLACE], family) <= state[PLACE, v]:
            top = max(top, score)
            weight = np.exp(score - top)
            total += weight
            if weight == total or _uniform() * total < weight:
                state[FAMILY, v] = family


@inlined
def _families(parts: Parts, state: Ints, v: int) -> tuple[int, int]:
    """The range that v can choose from. A member of a district has no choice."""
    if state[DISTRICT, v] >= 0:
        return state[FAMILY, v], state[FAMILY, v] + 1
    return parts.starts[v], parts.starts[v + 1]


@inlined
def _earliest(parts: Parts, places: Ints, family: int) -> int:
    """The first place that comes after all its parents."""
    found = 0
    for at in range(parts.parent_starts[family], parts.parent_starts[family + 1]):
        found = max(found, places[parts.parents[at]] + 1)
    return found


@inlined
def _log_add(a: float, b: float) -> float:
    high, low = max(a, b), min(a, b)
    return high + np.log(1 + np.exp(low - high)) if low > high - NEGLIGIBLE else high


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for row in range(3):
        for v in range(source.shape[1]):
            target[row, v] = source[row, v]


@inlined
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002
