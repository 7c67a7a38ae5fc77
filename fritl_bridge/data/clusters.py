"""Several rows for each subject, school or site."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.checks import MIN_ROWS
from fritl_bridge.data.kinds import ROWS_PER_VALUE
from fritl_bridge.data.tables.cells import MAX_LABELS, distinct_cells
from fritl_bridge.data.tables.dates import looks_like_dates
from fritl_bridge.data.tables.levels import FEW_VALUES
from fritl_bridge.data.tables.table import Table, known_cells

#: A column groups the rows if this share of them have their label in common with another row.
SHARED = 0.5

_UNIT_NAME = re.compile(
    r"(person|individual|child|pupil|student|animal|user|customer|family|household|class(room)?"
    r"|school|site|cent(er|re)|clinic|hospital|ward|firm|company|store|team|cluster|unit|subj|pid)"
    r"[\W_]*(no|nr|num|number|code)?",
    re.IGNORECASE,
)


def number_clusters(parts: Sequence[Ints], name: str) -> tuple[Ints | None, list[str]]:
    """Each row's cluster, from each table's own codes; and warnings."""
    starts = np.cumsum([0, *(own.max() + 1 for own in parts)])
    stacked = np.concatenate([own + start for own, start in zip(parts, starts, strict=False)])
    codes = pd.factorize(stacked)[0]
    sizes = np.bincount(codes)
    if len(sizes) < 2:
        raise InputError(
            f"{option('cluster')} finds only one cluster in {quoted(name)}. Give a column with two "
            "or more labels, or leave the option out."
        )
    if len(codes) - len(sizes) < MIN_ROWS:
        return None, [
            f"Hardly any rows of one table share a label in {quoted(name)}, so {option('cluster')} "
            "has nothing to compare, and the rows were taken as independent."
        ]
    if 2 * (alone := int((sizes == 1).sum())) > len(codes):
        return codes, [
            f"{alone:,} of the {len(codes):,} rows are alone in their cluster. They say nothing "
            "about links between columns that vary within clusters."
        ]
    return codes, []


def repeated_identifiers(
    table: Table, left_out: Collection[str], names: Sequence[str]
) -> list[str]:
    """A warning if some column, ``left_out`` or among the variables, seems to name clusters."""
    found = [
        name
        for name in (*left_out, *names)
        if _groups_rows(table, name, name in left_out) or _nests_a_column(table, name, names)
    ]
    if not found:
        return []
    return [
        f"In {table.label}, many rows share their {listing(found)}, as if they were of one subject "
        "or site. They were taken as independent, so links may be false and confidences too high. "
        f"If such rows belong together, name the column in {option('cluster')}."
    ]


def _groups_rows(table: Table, name: str, is_identifier: bool) -> bool:
    cells, is_named = table.column(name), bool(_UNIT_NAME.fullmatch(name))
    if not (is_identifier or is_named or cells.dtype.kind in "iu"):
        return False
    codes, distinct = distinct_cells(cells)
    sizes = np.bincount(codes[codes >= 0], minlength=1)
    if sizes[sizes > 1].sum() < SHARED * len(cells) or looks_like_dates(known_cells(cells)):
        return False
    if is_identifier:
        return "date" not in name.casefold()
    if is_named:
        return len(distinct) > FEW_VALUES
    # Whatever its name: many numbers that each fill one stretch of rows, all of one length.
    stretches = np.count_nonzero(np.diff(codes)) + 1
    return len(distinct) > MAX_LABELS and stretches == len(distinct) and not np.ptp(sizes)


def is_nested(labels: Ints, other: Ints) -> bool:
    """Whether there are many labels, each of several rows, and the other column groups them.

    Both are codes from 0. Plants within treatments are nested so, and pupils within schools.
    """
    count = labels.max() + 1
    if not FEW_VALUES < count <= len(labels) / ROWS_PER_VALUE or not other.any():
        return False
    by_label = np.zeros(count, other.dtype)
    by_label[labels] = other
    return bool((by_label[labels] == other).all())


def _nests_a_column(table: Table, name: str, names: Sequence[str]) -> bool:
    if (cells := table.column(name)).dtype.kind != "O":
        return False
    codes, distinct = distinct_cells(cells)
    if len(distinct) <= FEW_VALUES or looks_like_dates(cells.dropna()):
        return False
    others = (distinct_cells(table.column(other))[0] for other in names if other != name)
    return any(is_nested(codes - codes.min(), own) for own in others)
