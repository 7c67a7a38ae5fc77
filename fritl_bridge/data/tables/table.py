"""A table as it was found, before its cells are checked, and the limits on its size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import pandas as pd

from fritl_bridge.base.arrays import Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.settings import TableOptions

MAX_ROWS = 20_000_000
MAX_CELLS = 500_000_000
#: Columns in a table, of which `fritl_bridge.data.checks.MAX_VARIABLES` can be selected.
MAX_COLUMNS = 100_000

#: Stands in a workbook's cell whose formula was never calculated.
UNSAVED = "<formula>"
#: The entry of a frame's ``attrs`` that becomes `Table.non_answers`.
NON_ANSWERS = "fritl_non_answers"
#: And the one that becomes `Table.events`.
EVENTS = "fritl_events"


@dataclass
class Table:
    #: What messages call it: a file name, "the data" or "table 2".
    label: str
    #: One per column of ``cells``. They may repeat or be empty.
    names: list[str]
    cells: pd.DataFrame
    #: Where the user finds a row, such as "line 12", given its position.
    locate: Callable[[int], str]
    #: The decimal mark of numbers held as text, if it is known.
    decimal: str | None = None
    #: Whether 1.234 could be a whole number with a thousands mark.
    points_may_group: bool = False
    warnings: list[str] = field(default_factory=list)
    #: The value labels, such as Refused, that were read as missing in each column.
    non_answers: dict[str, list[str]] = field(default_factory=dict)
    #: For each time that the table itself says is censored, as R's Surv does, its event column.
    events: dict[str, str] = field(default_factory=dict)

    def take(self, rows: Ints, warnings: Sequence[str]) -> "Table":
        """These rows, which messages still locate where the user has them."""
        return replace(
            self,
            cells=self.cells.iloc[rows].reset_index(drop=True),
            locate=lambda row: self.locate(int(rows[row])),
            warnings=[*self.warnings, *warnings],
        )

    def column(self, name: str) -> pd.Series:
        if name not in self._columns:
            self._columns[name] = self.cells.iloc[:, self._positions[name]]
        return self._columns[name]

    def place(self, name: str, row: int) -> str:
        return f"Column {quoted(name)} of {self.label}, {self.locate(row)}"

    @cached_property
    def _columns(self) -> dict[str, pd.Series]:
        return {}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in reversed([*enumerate(self.names)])}


def frame_table(frame: pd.DataFrame, label: str, options: TableOptions) -> Table:
    check_shape(len(frame), frame.shape[1], label)
    for name in options.roles.values():
        if name in frame.index.names and name not in frame.columns:
            frame = frame.reset_index(name)
    names = [str(name) for name in frame.columns]
    # pandas copies the attrs into every column that is taken.
    frame, locate = frame.copy(deep=False), partial(_locate, frame.index)
    blanked, events = (frame.attrs.get(key, {}) for key in (NON_ANSWERS, EVENTS))
    frame.attrs = {}
    for position, dtype in enumerate(frame.dtypes):
        # Arrow-backed columns lack much of pandas' arithmetic, and hide a dictionary's order.
        if isinstance(dtype, pd.ArrowDtype):
            frame.isetitem(
                position, frame.iloc[:, position].array.__arrow_array__().to_pandas().array
            )
    return Table(label, names, frame, locate, options.decimal, non_answers=blanked, events=events)


def first_cells(cells: pd.Series, count: int) -> pd.Series:
    """As `known_cells`, it makes a new series only if it must, since that is slow."""
    return cells if len(cells) <= count else cells.iloc[:count]


def known_cells(cells: pd.Series) -> pd.Series:
    return cells.dropna() if cells.array.isna().any() else cells


def check_shape(rows: int, columns: int, label: str) -> None:
    for count, limit, what, remedy in (
        (columns, MAX_COLUMNS, "columns", "Rows must be observations, and columns variables."),
        (rows, MAX_ROWS, "rows", "Use a random sample of them."),
        (rows * columns, MAX_CELLS, "cells", "Use fewer rows or columns."),
    ):
        if count > limit:
            raise InputError(f"{label} has {count:,} {what}; the limit is {limit:,}. {remedy}")


def choose_table(
    names: Sequence[str], likely: Sequence[str], wanted: str | None, label: str, what: str
) -> str:
    """The one that was asked for among a file's sheets or members, or else the only likely one."""
    if wanted is not None and wanted not in names:
        raise InputError(f"{label} has no {what} {quoted(wanted)}, only {listing(names)}.")
    if wanted is None and not likely:
        raise InputError(f"{label} holds no {what} that could be a table.")
    if wanted is None and len(likely) > 1:
        raise InputError(
            f"{label} has the {what}s {listing(likely)}. Choose with {option('sheet')}."
        )
    return likely[0] if wanted is None else wanted


def numbered_names(count: int) -> list[str]:
    return [f"X{number}" for number in range(1, count + 1)]


def covariance_error(label: str) -> InputError:
    return InputError(
        f"Found a covariance or correlation matrix in {label}. FRITL finds directions from the "
        "shape of each distribution, which such a matrix has lost. Give one row per observation."
    )


def no_rows_error(label: str, names: Sequence[str] = ()) -> InputError:
    found = "a header but no rows" if names else "no rows"
    return InputError(f"Found {found} in {label}. Give one row per observation.")


def _locate(index: pd.Index, row: int) -> str:
    numbered = index.equals(pd.RangeIndex(len(index)))
    return f"row {row + 1} ({'counting from 1' if numbered else f'index {index[row]}'})"
