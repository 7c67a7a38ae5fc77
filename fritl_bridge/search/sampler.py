"""Drawing graphs in proportion to their weight, from a table of scored parts.

The chain's state is a graph together with a causal order for it. A step moves one variable in the
order and draws new parents for those concerned, which passes between distant graphs (Friedman and
Koller 2003). By itself that favours graphs that suit many orders, so each step is accepted by the
ratio of the chances that a random topological sort gives the two orders. Those chances sum to one
for every graph, which makes the weights exact. Hotter chains trade states with this one.

A step needs sums over the families that suit an order. These depend only on which of a variable's
possible parents come before it, so they are remembered under a hash of that set (Zobrist 1970).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.stats.compiled import compiled, inlined, subroutine

#: The coldest has the graphs' own weights. After so many of its sweeps, one of the rest takes one.
CHAINS, COLD_SWEEPS = 4, 4
#: A family this far behind another, in log weight, adds less than 0.00005 of their sum.
NEGLIGIBLE = 10.0
# A chain's rows: each variable's place in the order, its family, its district or -1, and the hash
# of its possible parents that come before it.
PLACE, FAMILY, DISTRICT, BEFORE = range(4)
#: The most sums that are remembered. More would not stay in the processor's cache.
REMEMBERED = 2**15


class Parts(NamedTuple):
    """A list of lists is held as its items, and where each list starts among them."""

    #: Per variable, its families without a latent, best first. Then per district, its members'.
    starts: Ints
    #: Per family: its variable, its log weight, and the variables that must come before it.
    owners: Ints
    scores: Floats
    parent_starts: Ints
    parents: Ints
    #: Per variable, those in any of its families, and those with a family that holds it.
    candidate_starts: Ints
    candidates: Ints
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
        parent_starts, flat = _flat(parents)
        is_candidate = np.zeros((len(tiers),) * 2, dtype=bool)
        is_candidate[np.repeat(owners, np.diff(parent_starts)), flat] = True
        return cls(
            np.cumsum([0, *map(len, lists)]),
            np.array(owners),
            np.array(scores),
            parent_starts,
            flat,
            *_by_rows(is_candidate),
            *_by_rows(is_candidate.T),
            tiers,
        )


class _Room(NamedTuple):
    heats: Floats
    #: Chains by families: each one's weight over that of the one before it, which spares `exp`.
    ratios: Floats
    #: The logarithm of each whole number.
    logs: Floats
    #: Random bits for each variable: as a parent, as the one that moves, and then in each chain.
    tags: Ints
    #: The remembered sums, two to a key.
    keys: Ints
    sums: Floats
    #: Working space, by place or by variable.
    numbers: Floats
    counts: Ints


def _by_rows(matrix: Bools) -> tuple[Ints, Ints]:
    return np.concatenate([[0], matrix.sum(axis=1).cumsum()]), matrix.nonzero()[1].copy()


def _flat(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    return np.cumsum([0, *map(len, lists)]), np.array([a for own in lists for a in own], np.int64)


def sample(
    parts: Parts, order: Sequence[int], districts: Sequence[int], draws: int, seed: int
) -> Ints:
    """Draws by variables: each one's family. The chains start from this order and districts."""
    size = len(order)
    start = np.full((4, size), -1)
    start[PLACE] = np.argsort(order)
    for district in districts:
        rows = np.arange(*parts.starts[size + district :][:2])
        start[FAMILY, parts.owners[rows]], start[DISTRICT, parts.owners[rows]] = rows, district
    found = np.empty((draws + draws // 8, size), np.int64)
    # A graph's log weight varies as the root of its size, and neighbouring chains must overlap.
    heats = np.exp(-np.arange(CHAINS) * 2 / np.sqrt(size))
    room = _Room(
        heats,
        np.exp(np.outer(heats, np.minimum(parts.scores - np.roll(parts.scores, 1), 0))),
        np.log(np.arange(size + 1).clip(1)),
        _tags(size),
        np.zeros(REMEMBERED, np.int64),
        np.empty((REMEMBERED, 2)),
        np.empty((5, size + 1)),
        np.empty((2, size + 1), np.int64),
    )
    _run(parts, np.repeat(start[None], CHAINS + 1, axis=0), room, found, seed)
    return found[-draws:]


@lru_cache(maxsize=8)
def _tags(size: int) -> Ints:
    return np.random.default_rng(0).integers(2**63, size=(2 + CHAINS, size))


@compiled
def _run(parts: Parts, chains: Ints, room: _Room, found: Ints, seed: int) -> None:
    """The last of ``chains`` holds the step that is being tried."""
    np.random.seed(seed)  # noqa: NPY002 (compiled code has a generator of its own in each thread)
    size, heats, trial = found.shape[1], room.heats, chains[-1]
    districts = len(parts.starts) - 1 - size
    for k in range(len(heats)):
        state = chains[k]
        for v in range(size):
            state[BEFORE, v] = 0
            for at in range(parts.candidate_starts[v], parts.candidate_starts[v + 1]):
                if state[PLACE, parts.candidates[at]] < state[PLACE, v]:
                    state[BEFORE, v] ^= room.tags[0, parts.candidates[at]]
            _redraw(parts, state, v, k, room)
    for draw in range(len(found)):
        hot = 1 + draw // COLD_SWEEPS % (len(heats) - 1)
        for k in range(0, 1 if draw % COLD_SWEEPS else hot + 1, hot):
            state = chains[k]
            chance = _log_chance(parts, state, room.counts, room.logs)
            _copy(state, trial)
            for step in range(size + min(districts, size)):
                odds = 0.0
                if step < size:
                    _relocate(parts, trial, step, k, room)
                else:
                    odds = _switch(parts, state, trial, int(_uniform() * districts), k, room)
                other = -np.inf
                if odds > -NEGLIGIBLE:
                    other = _log_chance(parts, trial, room.counts, room.logs)
                if odds + other >= chance or np.log(_uniform()) < odds + other - chance:
                    _copy(trial, state)
                    chance = other
                else:
                    _copy(state, trial)
        lead = 0.0
        for v in range(size):
            found[draw, v] = chains[0, FAMILY, v]
            lead += parts.scores[chains[hot, FAMILY, v]] - parts.scores[chains[hot - 1, FAMILY, v]]
        if np.log(_uniform()) < (heats[hot - 1] - heats[hot]) * lead:
            _copy(chains[hot], trial)
            _copy(chains[hot - 1], chains[hot])
            _copy(trial, chains[hot - 1])


@inlined
def _relocate(parts: Parts, state: Ints, v: int, chain: int, room: _Room) -> None:
    """Draw v's place, with the families summed out, and then the families that depend on it."""
    size, old, places = state.shape[1], state[PLACE, v], state[PLACE]
    own, losses, weights = room.numbers[0], room.numbers[1], room.numbers[2]
    first, last, tag = 0, size - 1, room.tags[0, v]
    for u in range(size):
        places[u] -= places[u] > old
        losses[u] = 0.0
    for u in range(size if parts.tiers[v] >= 0 else 0):
        if 0 <= parts.tiers[u] < parts.tiers[v]:
            first = max(first, places[u] + 1)
        if parts.tiers[v] < parts.tiers[u]:
            last = min(last, places[u])
    _totals_by_place(parts, state, v, chain, room)
    places[v] = -1
    for at in range(parts.child_starts[v], parts.child_starts[v + 1]):
        u = parts.children[at]
        # From here on the hash is as if v came after u.
        state[BEFORE, u] ^= tag * (places[u] >= old)
        if first <= places[u] < last and state[DISTRICT, u] >= 0:
            losses[places[u] + 1] = -np.inf if _holds(parts, state[FAMILY, u], v) else 0.0
        elif first <= places[u] < last:
            total, without = _log_totals(parts, state, u, v, chain, room)
            losses[places[u] + 1] = without - total
            room.numbers[3, u], room.numbers[4, u] = total, without
    lost, top = 0.0, -np.inf
    for at in range(first, last + 1):
        lost += losses[at]
        weights[at] = own[at] + lost
        top = max(top, weights[at])
    total, weight, latest = 0.0, 0.0, np.inf
    for at in range(first, last + 1):
        if weights[at] != latest:
            latest = weights[at]
            weight = np.exp(latest - top) if latest > top - NEGLIGIBLE else 0.0
        weights[at] = total = total + weight
    new, total = first, total * _uniform()
    while weights[new] <= total and new < last:
        new += 1
    for u in range(size):
        places[u] += places[u] >= new
    places[v], state[BEFORE, v] = new, room.counts[0, new]
    _draw_family(parts, state, v, chain, room, own[new], -1)
    for at in range(parts.child_starts[v], parts.child_starts[v + 1]):
        u = parts.children[at]
        state[BEFORE, u] ^= tag * (places[u] > new)
        total, without = room.numbers[3, u], room.numbers[4, u]
        # A child keeps its family as often as its new chances allow.
        if old <= places[u] < new and _holds(parts, state[FAMILY, u], v):
            _draw_family(parts, state, u, chain, room, without, -1)
        elif new < places[u] <= old:
            _draw_family(parts, state, u, chain, room, total, v)


@inlined
def _totals_by_place(parts: Parts, state: Ints, v: int, chain: int, room: _Room) -> None:
    """For each place that v could take: the log of the summed weights of its families that would
    suit, in the first row of ``room.numbers``, and its hash, in that of ``room.counts``."""
    size, totals, hashes = state.shape[1], room.numbers[0], room.counts[0]
    for at in range(size):
        hashes[at] = 0
    for at in range(parts.candidate_starts[v], parts.candidate_starts[v + 1]):
        hashes[state[PLACE, parts.candidates[at]] + 1] = room.tags[0, parts.candidates[at]]
    is_free, salt, before = state[DISTRICT, v] < 0, room.tags[2 + chain, v], 0
    is_known, total = is_free, 0.0
    for at in range(size):
        if hashes[at] or not at:
            before ^= hashes[at]
            slot = (before ^ salt) & (REMEMBERED - 1)
            is_known &= room.keys[slot] == before ^ salt
            total = room.sums[slot, 0]
        hashes[at], totals[at] = before, total
    if is_known:
        return
    for at in range(size):
        totals[at] = -np.inf
    if not is_free:
        for at in range(_earliest(parts, state[PLACE], state[FAMILY, v]), size):
            totals[at] = room.heats[chain] * parts.scores[state[FAMILY, v]]
        return
    # The best family that opens at a place leads the sums there, until a better one opens.
    leaders, sums, weights = room.counts[1], room.numbers[2], room.numbers[3]
    opened = size
    for family in range(parts.starts[v], parts.starts[v + 1]):
        first = _earliest(parts, state[PLACE], family)
        for at in range(opened, size):
            weights[at] *= room.ratios[chain, family]
            sums[at] += weights[at] * (at >= first)
        for at in range(first, opened):
            leaders[at], sums[at], weights[at] = family, 1.0, 1.0
        opened = min(opened, first)
    for at in range(size):
        if at and hashes[at] == hashes[at - 1]:
            totals[at] = totals[at - 1]
        elif at >= opened:
            totals[at] = room.heats[chain] * parts.scores[leaders[at]] + np.log(sums[at])
        slot = (hashes[at] ^ salt) & (REMEMBERED - 1)
        room.keys[slot], room.sums[slot, 0] = hashes[at] ^ salt, totals[at]


@subroutine
def _switch(
    parts: Parts, state: Ints, trial: Ints, district: int, chain: int, room: _Room
) -> float:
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
            odds += _redraw(parts, trial, v, chain, room) - _log_total(parts, state, v, chain, room)
    return odds


@subroutine
def _redraw(parts: Parts, state: Ints, v: int, chain: int, room: _Room) -> float:
    """Draw v's family for the place that it has. Returns `_log_total`."""
    total = _log_total(parts, state, v, chain, room)
    _draw_family(parts, state, v, chain, room, total, -1)
    return total


@subroutine
def _log_total(parts: Parts, state: Ints, v: int, chain: int, room: _Room) -> float:
    """Of the weights of the families that v can choose from. A member of a district has one."""
    if state[DISTRICT, v] >= 0:
        return room.heats[chain] * parts.scores[state[FAMILY, v]]
    return _log_totals(parts, state, v, v, chain, room)[0]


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
def _log_totals(
    parts: Parts, state: Ints, v: int, parent: int, chain: int, room: _Room
) -> tuple[float, float]:
    """Of the weights of v's families that suit the order, and of those without the parent."""
    key = state[BEFORE, v] ^ room.tags[2 + chain, v] ^ room.tags[1, parent]
    slot = key & (REMEMBERED - 1)
    if room.keys[slot] != key:
        # Each sum is in units of its first family's weight.
        best = best_without = -np.inf
        weight = total = weight_without = without = 0.0
        for family in range(parts.starts[v], parts.starts[v + 1]):
            score = room.heats[chain] * parts.scores[family]
            if score < best_without - NEGLIGIBLE:
                break
            weight *= room.ratios[chain, family]
            weight_without *= room.ratios[chain, family]
            suits, lacks_it = True, True
            for at in range(parts.parent_starts[family], parts.parent_starts[family + 1]):
                suits &= state[PLACE, parts.parents[at]] < state[PLACE, v]
                lacks_it &= parts.parents[at] != parent
            if not total and suits:
                best, weight = score, 1.0
            if not without and suits and lacks_it:
                best_without, weight_without = score, 1.0
            total += weight * suits
            without += weight_without * (suits & lacks_it)
        room.keys[slot] = key
        room.sums[slot, 0] = best + np.log(total)
        room.sums[slot, 1] = best_without + np.log(without)
    return room.sums[slot, 0], room.sums[slot, 1]


@inlined
def _draw_family(
    parts: Parts, state: Ints, v: int, chain: int, room: _Room, total: float, parent: int
) -> None:
    """``total`` is as from `_log_totals`. With a ``parent``, v moves only to a family with it."""
    left, weight = _uniform(), 0.0
    for family in range(parts.starts[v], parts.starts[v + 1] if state[DISTRICT, v] < 0 else 0):
        score = room.heats[chain] * parts.scores[family] - total
        if score < -NEGLIGIBLE:
            break
        if score > 1e-9:
            continue
        weight = weight * room.ratios[chain, family] if weight else np.exp(score)
        is_open = parent < 0 or _holds(parts, family, parent)
        if is_open and _earliest(parts, state[PLACE], family) <= state[PLACE, v]:
            left -= weight
            if left < 0 or parent < 0:
                state[FAMILY, v] = family
            if left < 0:
                break


@inlined
def _holds(parts: Parts, family: int, parent: int) -> bool:
    found = False
    for at in range(parts.parent_starts[family], parts.parent_starts[family + 1]):
        found |= parts.parents[at] == parent
    return found


@inlined
def _earliest(parts: Parts, places: Ints, family: int) -> int:
    """The first place that comes after all its parents."""
    found = 0
    for at in range(parts.parent_starts[family], parts.parent_starts[family + 1]):
        found = max(found, places[parts.parents[at]] + 1)
    return found


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for row in range(4):
        for v in range(source.shape[1]):
            target[row, v] = source[row, v]


@inlined
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002
