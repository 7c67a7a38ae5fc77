"""Tables that share only some of their columns."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.parts import Part
from fritl_bridge.data.tables.table import numbered_names

MAX_LISTED = 12


def with_all_columns(parts: Sequence[Part]) -> list[Part]:
    """Each with the variables of all, in one order, and gaps for those that it lacks."""
    names = tuple(dict.fromkeys(name for part in parts for name in part.names))
    if any(len(part.names) < len(names) for part in parts):
        _check_joined(parts)
    widened = []
    for part in parts:
        values = part.values
        if part.names != names:
            values = np.full((len(values), len(names)), np.nan, order="F")
            values[:, [*map(names.index, part.names)]] = part.values
        widened.append(replace(part, names=names, values=values))
    return widened


def unseen_pairs(names: Sequence[str], tables: Sequence[Sequence[str]]) -> list[tuple[str, str]]:
    """The pairs of variables that no table has both of."""
    holders = {name: {at for at, own in enumerate(tables) if name in own} for name in names}
    partial = [name for name in names if len(holders[name]) < len(tables)]
    return [(a, b) for a, b in combinations(partial, 2) if holders[a].isdisjoint(holders[b])]


def overlap_warning(partial: Sequence[str], unseen: Sequence[tuple[str, str]]) -> str:
    note = (
        f"Not every table has {listing(partial)}. Their missing cells were drawn from the shared "
        "columns, which assumes that all the tables come from one system."
    )
    if not unseen:
        return note
    pairs = "; ".join(listing(pair) for pair in unseen[:MAX_LISTED])
    more = f"; and {len(unseen) - MAX_LISTED:,} more" if unseen[MAX_LISTED:] else ""
    return (
        f"{note} These pairs were never seen together: {pairs}{more}. The data cannot show an "
        "edge or a latent between them, so its absence from the graph is no finding."
    )


def _check_joined(parts: Sequence[Part]) -> None:
    """Shared columns must lead from the first table to every other."""
    reached = {*parts[0].names}
    for _ in parts:
        reached.update(*(part.names for part in parts if reached & {*part.names}))
    for part in parts[1:]:
        # Columns without names can only be matched by position.
        is_unnamed = all([*one.names] == numbered_names(len(one.names)) for one in (parts[0], part))
        odd = sorted({*part.names} ^ {*parts[0].names})
        if is_unnamed and odd:
            raise InputError(
                f"Cannot stack {parts[0].label} and {part.label}: only one of them has "
                f"{listing(odd)}. Name the columns, or choose the shared ones with "
                f"{option('columns')}."
            )
        if not reached & {*part.names}:
            raise InputError(
                f"Cannot stack {parts[0].label} and {part.label}: they share no column. The first "
                f"has {quoted(parts[0].names[0])} where the second has {quoted(part.names[0])}."
            )
