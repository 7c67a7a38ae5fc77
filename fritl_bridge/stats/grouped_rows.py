"""Rows in the order of their levels, so that each vector holds rows of one level only."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.stats.compiled import inlined, subroutine
from fritl_bridge.stats.lanes import LANES, Lanes, aligned, load, store, zeros
from fritl_bridge.stats.matrices import tiled


class GroupedRows(NamedTuple):
    #: At each place, the table's row, or -1 in the padding.
    rows: Ints
    #: Per level, its first place and its number of rows.
    starts: Ints
    counts: Ints

    @classmethod
    def of(cls, codes: Ints) -> "GroupedRows":
        """Rows with a negative code are left out."""
        counts = np.bincount(codes[codes >= 0])
        starts = np.concatenate([[0], (-(-counts // LANES) * LANES).cumsum()])
        order = np.argsort(codes, kind="stable")[len(codes) - counts.sum() :]
        rows = np.full(starts[-1] | LANES, -1)
        rows[np.arange(len(order)) + np.repeat(starts[:-1] - counts.cumsum() + counts, counts)] = (
            order
        )
        return cls(rows, starts, counts)

    def room(self, first: int, second: int, third: int) -> tuple[Singles, Singles, Singles]:
        """Empty matrices of these many rows, in whole tiles."""
        start, end = tiled(first), tiled(first) + tiled(second)
        memory = aligned(end + tiled(third), len(self.rows), np.float32)
        return memory[:start], memory[start:end], memory[end:]


@subroutine
def arrange(groups: GroupedRows, regressors: Floats, arranged: Singles) -> None:
    """The padding gets zeros, so a first row of ones comes to mark the real rows."""
    for j in range(len(regressors)):
        for t in range(len(groups.rows)):
            row = groups.rows[t]
            arranged[j, t] = regressors[j, row] if row >= 0 else 0.0
    for j in range(len(regressors), len(arranged)):
        for t in range(0, len(groups.rows), LANES):
            store(arranged, j, t, 0.0)


@subroutine
def restore(groups: GroupedRows, arranged: Singles, out: Floats) -> None:
    """The first rows of ``arranged``, in the table's order."""
    for j in range(len(out)):
        for t in range(len(groups.rows)):
            if groups.rows[t] >= 0:
                out[j, groups.rows[t]] = arranged[j, t]


@inlined
def predictor(arranged: Singles, size: int, t: int, vectors: Floats, row: int, first: int) -> Lanes:
    """``vectors[row, first : first + size] @ arranged[:size, t : t + LANES]``"""
    found = zeros(arranged)
    for j in range(size):
        found += load(arranged, j, t) * vectors[row, first + j]
    return found
