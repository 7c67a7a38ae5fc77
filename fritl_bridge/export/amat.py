"""pcalg's ``amat.pag``: ``[i, j]`` is the mark at j; 0 none, 1 circle, 2 arrowhead, 3 tail."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import dropwhile
from typing import Any

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.ancestral import as_ancestral, warn_if_incomplete
from fritl_bridge.export.losses import listing
from fritl_bridge.export.marks import (
    assemble,
    check_distinct,
    mark_matrix,
    matrix_edges,
    matrix_names,
    square_matrix,
)
from fritl_bridge.export.names import csv_text, guarded, unguarded, warn_of_guards
from fritl_bridge.graph.named import NamedGraph

CODES = (0, 1, 2, 3)

_NUMBER = re.compile(r"\s*-?\d+(\.\d*)?(e[+-]?\d+)?\s*")


def to_amat(graph: NamedGraph) -> pd.DataFrame:
    pag = as_ancestral(graph, "An amat.pag")
    names = list(pag.variables)
    warn_if_incomplete(pag, "pcalg")
    return pd.DataFrame(mark_matrix(pag), index=names, columns=names, dtype=int)


def from_amat(matrix: Any, names: Sequence[str] | None = None) -> NamedGraph:
    """Read a DataFrame or an array. ``names`` serves when the matrix has no labels of its own."""
    if isinstance(matrix, pd.DataFrame) and not isinstance(matrix.columns, pd.RangeIndex):
        names = [str(column) for column in matrix.columns]
        check_distinct(names)
        if not isinstance(matrix.index, pd.RangeIndex) and len(matrix) == len(names):
            matrix = matrix.iloc[_row_order([str(row) for row in matrix.index], names)]
    marks = square_matrix(matrix, CODES, "An amat.pag")
    variables = matrix_names(len(marks), names)
    return assemble(variables, matrix_edges(marks, variables))


def render(graph: NamedGraph) -> str:
    """CSV laid out as R's ``write.csv`` would."""
    amat = to_amat(graph)
    warn_of_guards(amat.columns)
    names = [guarded(name) for name in amat.columns]
    rows = zip(names, amat.to_numpy().tolist(), strict=True)
    return csv_text([["", *names], *([name, *marks] for name, marks in rows)], csv.QUOTE_NONNUMERIC)


def parse(text: str, names: Sequence[str] | None = None) -> NamedGraph:
    """Read what R's ``write.csv``, ``write.csv2`` or ``write.table`` or pandas wrote.

    The row names are optional, and so is the header, in whose place ``names`` then serves.
    """
    rows = _rows(text)
    size = len(rows[-1])
    if len(rows) == size and all(map(_NUMBER.fullmatch, rows[0])):
        return from_amat(rows, names)
    header, *body = rows
    labelled = size == len(body) + 1
    if any(len(row) != size for row in body) or not 0 <= size - len(body) <= 1 or not body:
        raise InputError(
            "An amat.pag file must hold a square matrix, with or without names, but this one has "
            f"{len(rows)} rows of {listing(map(str, sorted({len(row) for row in rows})))} cells."
        )
    if len(header) not in (size, len(body)):
        raise InputError(f"The amat.pag has {len(body)} rows but {len(header)} column names.")
    columns = [unguarded(name) for name in header[-len(body) :]]
    index = [unguarded(row[0]) for row in body] if labelled else []
    # R and pandas number the rows of a matrix that has only column names.
    row_numbers = [[str(start + n) for n in range(len(body))] for start in (0, 1)]
    if index in row_numbers and set(index) != set(columns):
        index = []
    return from_amat(pd.DataFrame([row[labelled:] for row in body], index or None, columns))


def _rows(text: str) -> list[list[str]]:
    """The cells, without a title above them, empty rows, or an empty column at the right."""
    text = text.removeprefix("\ufeff")
    # Names may hold any separator, but the gap before the file's last cell is one.
    gaps = re.findall(r"[,; \t]+", text.rstrip(",; \t\r\n")[-100:]) or [","]
    separator = next((mark for mark in ",;\t" if mark in gaps[-1]), " ")
    if separator in " \t":
        # Unlike write.csv, write.table escapes a quote in a name with a backslash.
        text = text.replace('\\"', '""')
    try:
        lines = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        rows = [row for row in lines if any(row)]
    except csv.Error as error:
        raise InputError(f"The amat.pag file cannot be read as a table: {error}.") from None
    if not rows:
        raise InputError("The amat.pag file is empty.")
    if not rows[-1][-1]:
        rows = [row if row[-1] else row[:-1] for row in rows]
    if len(rows[-1]) > 2:
        rows = list(dropwhile(lambda row: sum(map(bool, row)) < 2, rows)) or rows
    return rows


def _row_order(rows: list[str], columns: list[str]) -> list[int]:
    if strays := [repr(name) for name in columns if name not in rows]:
        raise InputError(f"The amat.pag has a column but no row for {listing(strays)}.")
    return [rows.index(name) for name in columns]
