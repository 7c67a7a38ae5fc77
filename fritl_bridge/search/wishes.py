"""Which further parents a fitted variable may want, by score tests on a cached Gram matrix."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.model.regression import PROMISING, Regression
from fritl_bridge.search.space import SearchSpace
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.lanes import LANES, add_to, load, padded, padded_length, store
from fritl_bridge.stats.matrices import add_products, add_row, set_row, tiled

#: How many orders of each candidate's basis the score tests look at.
ORDERS = 3


class _Candidates(NamedTuple):
    #: `ORDERS` rows for each column, and their mean products.
    functions: Singles
    gram: Floats
    #: What each order must promise.
    prices: Floats
    #: ``[effect, cause]``: what it must promise besides; infinite if it is forbidden.
    bars: Floats
    #: Where the conditions and the past begin.
    first_given: int


class Screen:
    def __init__(self, space: SearchSpace) -> None:
        (size, rows), prices = space.data.shape, space.prices
        stacked = np.concatenate([space.design.column(v).block[:ORDERS] for v in range(size)])
        functions, gram = padded(tiled(len(stacked)), rows, np.float32), padded(*[len(stacked)] * 2)
        functions[: len(stacked)], gram[:, : len(stacked)] = stacked, stacked @ stacked.T / rows
        slack = np.zeros((size, size)) if prices.slack is None else PROMISING * prices.slack
        bars = np.where(space.constraints.forbidden | np.eye(size, dtype=bool), np.inf, slack)
        self._candidates = _Candidates(
            functions,
            gram,
            PROMISING * prices.by_grade,
            bars.T.copy(),
            size - space.design.exogenous,
        )

    def wishes(self, effect: int, causes: list[int], found: Regression) -> tuple[int, ...]:
        """The most promising first."""
        inside = [
            a * ORDERS + order
            for a, degree in zip(causes, found.degrees, strict=True)
            for order in range(min(degree, ORDERS))
        ]
        candidates, levels = self._candidates, len(found.slopes)
        width = padded_length(len(candidates.functions) + levels)
        room = np.zeros((levels + len(inside) + 2, width))
        ranked = np.empty(len(candidates.bars), dtype=np.int64)
        count = _rank(candidates, effect, found.slopes, np.array(inside, np.int64), room, ranked)
        return tuple(ranked[:count].tolist())


@compiled
def _rank(
    candidates: _Candidates, effect: int, slopes: Singles, inside: Ints, room: Floats, ranked: Ints
) -> int:
    """By how much each promises to exceed its price, beyond the regressors inside."""
    functions, gram, prices, bars, first_given = candidates
    levels, end, span = len(slopes), len(functions), (0, slopes.shape[1])
    explained, surpluses = len(room) - 2, len(room) - 1
    add_products(room, 0, 0, slopes, functions, span, False)
    add_products(room, 0, end, slopes, slopes, span, False)
    for level in range(levels):
        set_row(room, level, room, level, 1 / np.sqrt(2 * room[level, end + level] + 1e-30))
    for i in range(len(inside)):
        at, own = inside[i], levels + i
        left = 1 - room[explained, at]
        rate = 1 / np.sqrt(left if left > 1e-12 else 1e-12)
        for t in range(0, gram.shape[1], LANES):
            factor = load(gram, at, t)
            for k in range(levels, own):
                factor -= load(room, k, t) * room[k, at]
            store(room, own, t, factor * rate)
            add_to(room, explained, t, factor * factor * (rate * rate))
        for level in range(1, levels):
            add_row(room, level, room, own, -room[level, at] * rate)
    count = 0
    for cause in range(len(bars)):
        best = sofar = 0.0
        for at in range(cause * ORDERS, (cause + 1) * ORDERS):
            left = 1 - room[explained, at]
            for level in range(1, levels):
                sofar += room[level, at] * room[level, at] / (left if left > 1e-9 else 1e-9)
            sofar -= prices[at - cause * ORDERS]
            best = sofar if sofar > best else best
        best -= bars[effect, cause]
        if cause >= first_given and bars[effect, cause] < np.inf:
            # A condition may change nothing but the spread.
            widening = room[0, cause * ORDERS] * room[0, cause * ORDERS] - prices[0] - prices[1]
            best = widening if widening > best else best
        for i in range(len(inside)):
            best = 0.0 if inside[i] == cause * ORDERS else best
        if best > 0:
            place, room[surpluses, cause] = count, best
            while place and room[surpluses, ranked[place - 1]] < best:
                ranked[place] = ranked[place - 1]
                place -= 1
            ranked[place], count = cause, count + 1
    return count
