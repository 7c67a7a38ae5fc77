"""The condition under which each row was recorded, and what each condition intervened on."""

import re
from collections.abc import Collection, Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted, suggestion
from fritl_bridge.data.checks import MIN_ROWS
from fritl_bridge.data.kinds import detect_kind
from fritl_bridge.data.parts import Part
from fritl_bridge.data.tables.levels import merge
from fritl_bridge.settings import TableOptions

#: With fewer rows than this in the average condition, the column is more likely a measurement.
ROWS_PER_CONDITION = 3

_EXTENSION = re.compile(r"\.[a-z][a-z0-9]*(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)


def find_conditions(
    parts: Sequence[Part], tables: Sequence[str], options: TableOptions
) -> tuple[Ints | None, tuple[str, ...]]:
    """Each row's code, and the name of each code. ``tables`` holds the parts' names or paths."""
    if options.context is None:
        return None, ()
    columns = [part.conditions for part in parts if part.conditions is not None]
    if len(columns) == len(parts):
        labels = merge([own.codes for own in columns], [own.levels for own in columns]).labels
        used, codes = np.unique(np.concatenate([own.codes for own in columns]), return_inverse=True)
        names = tuple(labels[int(code)] for code in used)
    else:
        codes = np.repeat(np.arange(len(parts)), [len(part.values) for part in parts])
        stems = tuple(
            _EXTENSION.sub("", PurePath(name).name) if _EXTENSION.search(name) else name
            for name in tables
        )
        names = stems if len(set(stems)) == len(stems) else tuple(tables)
    if len(names) < 2:
        raise InputError(
            f"{option('context')} finds only one condition, {quoted(names[0])}. Give a column "
            "with two or more labels, or several files."
        )
    if len(codes) < ROWS_PER_CONDITION * len(names):
        raise InputError(
            f"{option('context')} finds {len(names):,} conditions in {len(codes):,} rows. Give a "
            "column whose labels are shared by many rows."
        )
    return codes, names


def find_targets(
    options: TableOptions, conditions: Sequence[str], variables: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    targets = {}
    for condition, named in (options.targets or {}).items():
        # Conditions that are whole numbers are named without a decimal point.
        condition = condition if condition in conditions else condition.removesuffix(".0")
        _require("condition", condition, conditions)
        for name in named:
            _require("variable", name, variables)
        targets[condition] = tuple(dict.fromkeys(named))
    return targets


def find_held(
    names: Sequence[str], values: Floats, conditions: Ints, targets: Sequence[Collection[str]]
) -> dict[str, tuple[int, ...]]:
    """The conditions in which each variable was held at one value. ``targets`` is by condition.

    A variable with few values may stay at one by itself, and so counts only as a known target.
    """
    table, held = pd.DataFrame(values).groupby(conditions), {}
    is_still = ((table.min() == table.max()) & (table.count() >= ROWS_PER_CONDITION)).to_numpy()
    for name, column, own in zip(names, values.T, is_still.T, strict=True):
        still = np.flatnonzero(own).tolist()
        if still and detect_kind(column[~np.isin(conditions, still)]) != "continuous":
            still = [code for code in still if name in targets[code]]
        free = column[~np.isin(conditions, still) & ~np.isnan(column)]
        if still and len(free) >= MIN_ROWS and np.ptp(free):
            held[name] = tuple(still)
    return held


def _require(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        hint = suggestion(name, known) or f" There are {listing(known)}."
        raise InputError(f"{option('targets')} names {quoted(name)}, which is no {what}.{hint}")
