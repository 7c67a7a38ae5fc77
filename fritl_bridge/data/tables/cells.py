"""Turning a column's cells into numbers, or into the codes of its labels."""

from collections.abc import Collection
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data.tables.dates import as_days, looks_like_dates
from fritl_bridge.data.tables.levels import (
    ANSWERS,
    FEW_VALUES,
    Levels,
    in_order,
    label_of,
    spelling,
)
from fritl_bridge.data.tables.numbers import (
    MISSING,
    evident_decimal,
    is_ambiguous,
    is_number,
    parse_number,
    split_unit,
)
from fritl_bridge.data.tables.table import UNSAVED, Table
from fritl_bridge.settings import TableOptions

#: Text with more labels than this names subjects or places. It is no variable unless asked for.
MAX_LABELS = 30


class CellReader:
    """Reads the columns of one table, which share a decimal mark and the codes for missing."""

    def __init__(self, table: Table, names: Collection[str], options: TableOptions) -> None:
        self.table, self.kinds = table, options.kinds or {}
        written = (distinct_cells(c)[1] for c in map(table.column, names) if _is_written(c))
        self.decimal = table.decimal or evident_decimal(chain.from_iterable(written))
        self.own_codes = frozenset(options.missing_values or ())
        self.missing = MISSING | self.own_codes
        numbers = (parse_number(code, self.decimal or ".", ()) for code in self.own_codes)
        self.missing_numbers = [number for number in numbers if number is not None]

    def read(self, name: str, target: Floats) -> Levels | None:
        """Write the column into ``target``, NaN where it is missing. Returns its labels, if any."""
        cells = self.table.column(name)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return self.read_labels(cells, target, self.own_codes)
        if cells.dtype.kind in "fiu":
            target[:] = cells.to_numpy(dtype=float, na_value=np.nan)
            # R's NA is a signalling NaN, which numpy's fmin and fmax do not pass over.
            target[np.isnan(target)] = np.nan
        elif looks_like_dates(cells):
            target[:] = as_days(cells, name, self.table)
        elif not self._read_numbers(name, cells, target):
            return self._read_words(cells, target)
        for number in self.missing_numbers:
            target[target == number] = np.nan
        return None

    def read_labels(self, cells: pd.Series, target: Floats, missing: Collection[str]) -> Levels:
        factor = isinstance(cells.dtype, pd.CategoricalDtype)
        codes, distinct = distinct_cells(cells)
        texts = [label_of(cell) for cell in distinct]
        known = [text for text in texts if text and text not in missing]
        if factor:
            declared = dict.fromkeys(map(label_of, cells.cat.categories))
            labels = tuple(filter(set(known).__contains__, declared))
        else:
            if all(spelling(text).casefold() in ANSWERS for text in known):
                answers = {spelling(text).casefold(): spelling(text) for text in sorted(known)}
                texts = [answers.get(spelling(text).casefold(), text) for text in texts]
                known = list(answers.values())
            labels = in_order(known)
        code = {label: position for position, label in enumerate(labels)}
        target[:] = np.array([*(code.get(text, np.nan) for text in texts), np.nan])[codes]
        return Levels(labels, factor and bool(cells.cat.ordered), factor)

    def _read_words(self, cells: pd.Series, target: Floats) -> Levels:
        # Beside Mild and Severe, None is a label. Beside yes and no, it is Python's missing.
        levels = self.read_labels(cells, target, (MISSING - {"None"}) | self.own_codes)
        others = {label.casefold() for label in levels.labels if label != "None"}
        if "None" in levels.labels and others <= ANSWERS:
            return self.read_labels(cells, target, self.missing)
        return levels

    def _read_numbers(self, name: str, cells: pd.Series, target: Floats) -> bool:
        """False if the column holds labels. A word among many numbers is an error."""
        codes, distinct = distinct_cells(cells)
        if UNSAVED in distinct:
            raise InputError(
                f"{self._place(name, codes, distinct.index(UNSAVED))}: the formula has no saved "
                "value. Open the workbook in Excel or LibreOffice, and save it again."
            )
        asked = self.kinds.get(name)
        labelled = isinstance(asked, list) or asked in ("binary", "ordinal", "categorical")
        parsed = [parse_number(cell, self.decimal or ".", self.missing) for cell in distinct]
        bare, units = zip(*map(split_unit, distinct), strict=True) if distinct else ((), ())
        if None in parsed and len(set(units) - {""}) == 1 and not labelled:
            distinct = list(bare)
            parsed = [parse_number(cell, self.decimal or ".", self.missing) for cell in distinct]
        target[:] = np.array([*parsed, np.nan], dtype=float)[codes]
        if None in parsed:
            words = np.array([*(number is None for number in parsed), False])[codes]
            numbers = ~np.isnan(target)
            # One word beside many different numbers, such as "<0.1", is no category.
            few = len(np.unique(target[numbers])) <= 3 * parsed.count(None)
            # Labels beyond counting came this far only because they start like numbers.
            measures = len(distinct) > MAX_LABELS and mostly_start_with_numbers(distinct)
            mostly_words = words.sum() > numbers.sum() and few and not measures
            # Such as placebo, 10 mg and 20 mg.
            named = (
                str(c).strip()[:1].isalpha()
                for c, n in zip(distinct, parsed, strict=True)
                if n is None
            )
            doses = len(distinct) <= FEW_VALUES and any(units) and all(named)
            if (labelled or mostly_words or doses) and cells.dtype.kind != "c":
                return False
            row = int(words.argmax())
            raise InputError(
                f"{self.table.place(name, row)}: {quoted(cells.iloc[row])} is not a number. "
                "Correct it, delete the row if it is a note, or list it in "
                f"{option('missing_values')}. If the column holds labels, call it categorical in "
                f"{option('kinds')}."
            )
        self._check_units(name, codes, {c: units[c] for c, n in enumerate(parsed) if n and n == n})
        for code, cell in enumerate(distinct if self.decimal is None else ()):
            if is_ambiguous(cell, self.table.points_may_group):
                raise InputError(
                    f"{self._place(name, codes, code)}: in {quoted(cell)}, "
                    f"the mark could be for decimals or for thousands. Set {option('decimal')} to "
                    "'.' or ','."
                )
        known = (cell for cell, number in zip(distinct, parsed, strict=True) if number == number)
        return not all(label_of(cell).casefold() in ANSWERS for cell in known)

    def _check_units(self, name: str, codes: Ints, units: dict[int, str]) -> None:
        """$5 beside 5 is plain enough, but beside €5 it is not, and nor is 50% beside 0.5."""
        first = {unit: code for code, unit in reversed(units.items())}
        if len(first.keys() - {""}) > 1 or ("%" in first and "" in first):
            raise InputError(
                f"{self._place(name, codes, max(first.values()))}: the column mixes units, "
                f"{listing([unit or 'none' for unit in first])}. Write all its numbers in one."
            )

    def _place(self, name: str, codes: Ints, code: int) -> str:
        return self.table.place(name, int((codes == code).argmax()))


def mostly_start_with_numbers(distinct: list[Any]) -> bool:
    starts = [str(split_unit(cell)[0]).split()[:1] for cell in distinct[:200]]
    return 2 * sum(any(map(is_number, start)) for start in starts) > len(starts)


def distinct_cells(cells: pd.Series) -> tuple[Ints, list[Any]]:
    """Each row's position among the distinct cells, or -1 if it is empty, and those cells."""
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        # Cells such as lists cannot be hashed.
        codes, distinct = pd.factorize(cells.map(str, na_action="ignore"))
    return codes, list(distinct)


def _is_written(cells: pd.Series) -> bool:
    return cells.dtype.kind in "OSU" and not isinstance(cells.dtype, pd.CategoricalDtype)
