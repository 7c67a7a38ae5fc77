"""pcalg's ``amat.pag``: ``[i, j]`` is the mark at j; 0 none, 1 circle, 2 arrowhead, 3 tail."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from fritl_bridge.errors import InputError
from fritl_bridge.formats.ancestral import without_latents
from fritl_bridge.formats.losses import listing
from fritl_bridge.formats.marks import (
    assemble,
    check_distinct,
    mark_matrix,
    matrix_edges,
    matrix_names,
    square_matrix,
)
from fritl_bridge.formats.names import csv_text, guarded, unguarded, warn_of_guards
from fritl_bridge.graph.named import NamedGraph

CODES = (0, 1, 2, 3)

_NUMBER = re.compile(r"\s*-?\d+(\.\d*)?(e[+-]?\d+)?\s*")


def to_amat(graph: NamedGraph) -> pd.DataFrame:
    names = list(graph.variables)
    marks = mark_matrix(without_latents(graph, "An amat.pag"))
    return pd.DataFrame(marks, index=names, columns=names, dtype=int)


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
    warn_of_guards(graph.variables)
    names = [guarded(name) for name in graph.variables]
    rows = zip(names, to_amat(graph).to_numpy().tolist(), strict=True)
    return csv_text([["", *names], *([name, *marks] for name, marks in rows)])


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
    lines = [line for line in text.splitlines() if line.strip(",; \t")]
    if not lines:
        raise InputError("The amat.pag file is empty.")
    # The last line ends in a number, so the character before that number is the separator.
    last = lines[-1].rstrip(",; \t").rstrip('0123456789.+-e"')
    separator = next((mark for mark in ",;\t" if last.rstrip(" ").endswith(mark)), " ")
    if separator in " \t":
        # Unlike write.csv, write.table escapes a quote in a name with a backslash.
        text = text.replace('\\"', '""')
    source = io.StringIO(text.removeprefix("\ufeff"), newline="")
    try:
        rows = list(csv.reader(source, delimiter=separator, skipinitialspace=separator == " "))
    except csv.Error as error:
        raise InputError(f"The amat.pag file cannot be read as a table: {error}.") from None
    rows = [row for row in rows if any(cell.strip() for cell in row)]
    if not rows:
        raise InputError("The amat.pag file is empty.")
    return rows


def _row_order(rows: list[str], columns: list[str]) -> list[int]:
    if strays := [repr(name) for name in columns if name not in rows]:
        raise InputError(f"The amat.pag has a column but no row for {listing(strays)}.")
    return [rows.index(name) for name in columns]
