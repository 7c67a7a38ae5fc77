"""Rows that each stand for several units, written out."""

import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.data.tables.cells import CellReader
from fritl_bridge.data.tables.columns import require_column
from fritl_bridge.data.tables.footers import without_labelled_footer
from fritl_bridge.data.tables.table import Table
from fritl_bridge.settings import TableOptions

#: A larger population is scaled down to this, which is more rows than any graph is weighed on.
MOST_UNITS = 2_000_000


def written_out(table: Table, options: TableOptions) -> Table:
    """Each row as often as its weight says."""
    if (name := options.weights) is None:
        return table
    require_column(table, name, "weights")
    table = without_labelled_footer(table)
    counts = np.empty(len(table.cells))
    if CellReader(table, [name], options).read(name, counts) is not None:
        raise InputError(f"{option('weights')} needs numbers, but {quoted(name)} holds labels.")
    if options.drop_missing:
        counts[np.isnan(counts)] = 0
    for fault, rows in (
        ("missing or infinite", ~np.isfinite(counts)),
        ("negative", counts < 0),
        ("not a whole number", ~np.isclose(counts, counts.round(), rtol=1e-12, equal_nan=True)),
    ):
        if rows.any():
            raise InputError(
                f"{table.place(name, int(rows.argmax()))}: the weight is {fault}. "
                f"{option('weights')} says how many units each row stands for, so it takes counts "
                "from 0 up, and no shares or survey weights."
            )
    if not (total := counts.sum()):
        raise InputError(f"Every weight in {quoted(name)} of {table.label} is 0.")
    notes, most = [], max(MOST_UNITS, len(counts))
    if total > most:
        counts = np.diff((counts.cumsum() * (most / total)).round(), prepend=0)
        notes.append(
            f"The weights of {table.label} sum to {total:,.0f}, and were scaled down to {most:,} "
            "rows. Standard errors are those of that many."
        )
    return table.take(np.repeat(np.arange(len(counts)), counts.round().astype(int)), notes)
