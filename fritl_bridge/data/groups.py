"""Standardizing each file or subject, whose own baselines would otherwise confound everything."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.data.checks import constant_columns
from fritl_bridge.data.parts import Part
from fritl_bridge.settings import TableOptions


class Groups(NamedTuple):
    #: Each row's position in ``names``.
    codes: Ints
    #: What messages call each group.
    names: tuple[str, ...]


def find_groups(parts: Sequence[Part], options: TableOptions) -> Groups | None:
    """The groups to standardize, if any. A condition's shift is evidence, and is kept."""
    subjects = options.group_by not in (None, options.context)
    by_default = subjects or (len(parts) > 1 and options.context is None)
    if not (by_default if options.standardize is None else options.standardize):
        return None
    codes: list[Ints] = []
    names: list[str] = []
    for part in parts:
        if part.groups is None:
            codes.append(np.full(len(part.values), len(names)))
            names.append(part.label)
        else:
            codes.append(part.groups.codes.astype(int) + len(names))
            names += [f"group {quoted(own)} of {part.label}" for own in part.groups.levels.labels]
    return Groups(np.concatenate(codes), tuple(names))


def standardize(values: Floats, names: Sequence[str], chosen: list[str], groups: Groups) -> None:
    """Give the chosen columns mean 0 and variance 1 in each group, in place."""
    columns = np.array([names.index(name) for name in chosen])
    order, sizes = np.argsort(groups.codes, kind="stable"), np.bincount(groups.codes)
    for label, rows in zip(groups.names, np.split(order, np.cumsum(sizes)[:-1]), strict=False):
        if len(rows) == 0 or not chosen:
            continue
        if len(rows) < 3:
            raise InputError(
                f"Cannot standardize {label}, which has {counted(len(rows), 'row')}. "
                "Each file or group needs at least 3."
            )
        block = np.asfortranarray(values[np.ix_(rows, columns)])
        # A lone value has no spread to be measured against, so it says nothing.
        block[:, (~np.isnan(block)).sum(axis=0) < 2] = np.nan
        if constant := constant_columns(chosen, block):
            raise InputError(
                f"Cannot standardize {label}, where these are constant: {listing(constant)}. Use "
                f"{option('drop_columns')}, or set standardize to false (--no-standardize)."
            )
        for column in block.T:
            if (known := ~np.isnan(column)).any():
                column /= abs(column[known]).max()
                column -= column[known].mean()
                column /= column[known].std()
        values[np.ix_(rows, columns)] = block
