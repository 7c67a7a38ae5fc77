"""Rows that were copied, as by a join, told from rows that are equal by chance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.data.checks import MIN_ROWS

#: Rows count as copies if this many times more of them repeat than chance would have it.
BEYOND_CHANCE = 10


def copied_rows(columns: Sequence[Floats]) -> Bools:
    """Which rows are copies of an earlier one.

    Where rows are equal by chance, many more differ in just one column. So those near misses say
    how many equal rows to expect, however the columns depend on one another.
    """
    copies = np.zeros(len(columns[0]), dtype=bool)
    # Most tables have a column without ties, and so need no more work.
    if any(np.diff(np.sort(column)).all() and not np.isnan(column).any() for column in columns[:3]):
        return copies
    keys = np.zeros(len(copies), dtype=np.uint64)
    for at, column in enumerate(columns):
        keys += _hashes(column, at)
    groups, distinct = pd.factorize(keys)
    if not MIN_ROWS <= len(distinct) < len(keys):
        return copies
    firsts = np.unique(groups, return_index=True)[1]
    # The number of other rows that would equal each one, were the columns independent.
    matches, expected = np.full(len(firsts), float(len(firsts))), 0.0
    for at, column in enumerate(columns):
        own = _hashes(column[firsts], at)
        shares = _frequencies(own) / len(own)
        matches *= shares
        near_misses = _frequencies(distinct - own) - 1
        by_shares = float(near_misses @ (shares / np.maximum(1 - shares, 1e-9) * (shares < 1)))
        # Where the other columns narrow this one down, its next value is as likely as the same.
        steps, places = np.unique(column[firsts], return_inverse=True)
        moved = distinct - own + _hashes(np.roll(steps, -1)[places], at)
        expected = max(
            expected, by_shares / 2, np.isin(moved, distinct).sum() / 2 * (len(steps) > 1)
        )
    is_copied = (np.bincount(groups) > 1) & (BEYOND_CHANCE * matches < 1)
    if is_copied.sum() > BEYOND_CHANCE * max(expected, matches.sum() / 2):
        copies = is_copied[groups]
        copies[firsts] = False
    return copies


def _hashes(column: Floats, position: int) -> NDArray[np.uint64]:
    """They differ between positions, so that their sum identifies a row."""
    plain = np.where(np.isnan(column), np.inf, column + 0.0)
    return np.asarray(pd.util.hash_array(pd.util.hash_array(plain) + np.uint64(position)))


def _frequencies(keys: NDArray[np.uint64]) -> Ints:
    codes = pd.factorize(keys)[0]
    return np.bincount(codes)[codes]
