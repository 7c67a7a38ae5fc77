"""Rows in the order of their levels, so that each vector holds rows of one level only."""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints, Singles
from fritl_bridge.stats.ascent import Ascent
from fritl_bridge.stats.compiled import inlined, subroutine
from fritl_bridge.stats.lanes import LANES, Lanes, aligned, load, zeros
from fritl_bridge.stats.matrices import clear, tiled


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


class Room(NamedTuple):
    """What a fit to grouped rows works in. The matrices have whole tiles of rows."""

    groups: GroupedRows
    ascent: Ascent
    #: The regressors in the groups' order; their products with weights; and results by rows.
    arranged: Singles
    weighted: Singles
    work: Singles

    @classmethod
    def of(cls, groups: GroupedRows, parameters: int, rows: tuple[int, int, int]) -> "Room":
        start, end = tiled(rows[0]), tiled(rows[0]) + tiled(rows[1])
        memory = aligned(end + tiled(rows[2]), len(groups.rows), np.float32)
        return cls(
            groups, Ascent.of_size(parameters), memory[:start], memory[start:end], memory[end:]
        )


@subroutine
def arrange(regressors: Floats, room: Room) -> None:
    """The padding gets zeros, so a first row of ones comes to mark the real rows."""
    rows, arranged = room.groups.rows, room.arranged
    clear(arranged[len(regressors) :])
    clear(room.weighted)
    clear(room.work)
    for j in range(len(regressors)):
        for t in range(len(rows)):
            arranged[j, t] = regressors[j, rows[t]] if rows[t] >= 0 else 0.0


@subroutine
def restore(room: Room, out: Floats) -> None:
    """The first rows of the work, in the table's order."""
    for j in range(len(out)):
        for t, row in enumerate(room.groups.rows):
            if row >= 0:
                out[j, row] = room.work[j, t]


@inlined
def predictor(arranged: Singles, size: int, t: int, vectors: Floats, row: int, first: int) -> Lanes:
    """``vectors[row, first : first + size] @ arranged[:size, t : t + LANES]``"""
    found = zeros(arranged)
    for j in range(size):
        found += load(arranged, j, t) * vectors[row, first + j]
    return found
