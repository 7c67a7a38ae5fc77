"""One table's variables as numbers, with each row's group, cluster, condition and time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.data import checks, timeline
from fritl_bridge.data.clusters import repeated_identifiers
from fritl_bridge.data.repeats import copied_rows
from fritl_bridge.data.tables.cells import CellReader
from fritl_bridge.data.tables.columns import require_column, select_columns
from fritl_bridge.data.tables.dates import as_days, looks_like_dates
from fritl_bridge.data.tables.footers import cut_footer, summaries_start, without_labelled_footer
from fritl_bridge.data.tables.identifiers import find_non_variables
from fritl_bridge.data.tables.levels import Levels, look_alikes
from fritl_bridge.data.tables.sentinels import find_sentinels
from fritl_bridge.data.tables.table import Table, covariance_error, no_rows_error
from fritl_bridge.settings import BY_FILE, TableOptions


@dataclass(frozen=True)
class Labelled:
    """A label for each row."""

    codes: Floats
    levels: Levels


@dataclass(frozen=True)
class Part:
    label: str
    names: tuple[str, ...]
    values: Floats
    levels: dict[str, Levels]
    groups: Labelled | None
    conditions: Labelled | None
    clusters: Labelled | None
    #: Each row's series, and its time there if any option is about time.
    series: Ints
    times: Floats | None
    previous: Ints
    dropped: int
    #: The columns that were taken for identifiers or dates.
    non_variables: tuple[str, ...]
    left_out: tuple[str, ...]
    #: Where the user finds a row, as long as none was dropped.
    locate: Callable[[int], str]
    warnings: list[str]


def read_part(table: Table, options: TableOptions, earlier: Sequence[Part]) -> Part:
    """A column that the ``earlier`` parts have is a variable here if it is one there."""
    table = without_labelled_footer(table)
    names, non_variables, notes = _variables(table, options, earlier)
    reader = CellReader(table, [*names, *filter(None, [options.time])], options)
    # Always column by column in memory, so that sums round alike whatever the input was.
    values = np.empty((len(table.cells), len(names)), order="F")
    found = {name: reader.read(name, column) for name, column in zip(names, values.T, strict=True)}
    levels = {name: own for name, own in found.items() if own is not None}
    if checks.is_covariance_matrix(values):
        raise covariance_error(table.label)
    numeric = {name: own for name, own in zip(names, values.T, strict=True) if name not in levels}
    if (end := summaries_start([*numeric.values()], len(values))) < len(values):
        # Read again, since those rows may have hidden that a column counts or dates the others.
        return read_part(cut_footer(table, end), options, earlier)
    if options.missing_values != []:
        notes += _blank_sentinels(numeric, table.label)
    if blanked := [name for name in names if name in table.non_answers]:
        reasons = dict.fromkeys(text for name in blanked for text in table.non_answers[name])
        notes.append(
            f"In {listing(blanked)} of {table.label}, values labelled {listing([*reasons])} were "
            f"read as missing. To keep them, set {option('missing_values')} to an empty list."
        )

    roles = (options.group_by, options.context, options.cluster)
    labelled = {name: _labelled(reader, name) for name in table.names if name in roles}
    times = None if options.time is None else _times(reader, options.time)
    described = [own.codes for own in labelled.values()] + ([] if times is None else [times])
    if options.weights is None and (copies := copied_rows([*values.T, *described])).any():
        note = (
            f"Found {counted(int(copies.sum()), 'repeated row')} in {table.label}, the first on "
            f"{table.locate(int(copies.argmax()))}. Such duplicates are too exact for chance, and "
            f"often come from a join, so each row was counted once; {(~copies).sum():,} remain. If "
            f"each copy is a unit of its own, give {option('weights')} a column of ones."
        )
        return read_part(table.take(np.flatnonzero(~copies), [note]), options, earlier)
    if not ({"group_by", "cluster", "weights"} & options.roles.keys() or earlier):
        notes += repeated_identifiers(table, non_variables, names)
    notes += [note for name, own in labelled.items() for note in look_alikes(name, own.levels)]
    groups, conditions, clusters = (None if name is None else labelled.get(name) for name in roles)
    series = _series(table, options, times, [groups, clusters], conditions)
    # Rows that were written out from counts follow no other.
    previous = timeline.previous_rows(np.arange(len(series)) if options.weights else series, times)
    if times is None and (options.lags or options.season):
        times = timeline.clock(series, None)
    usable = _usable_rows(table, names, values, labelled, options)
    if dropped := len(values) - int(usable.sum()):
        for column in values.T:
            column[: len(values) - dropped] = column[usable]
        values = values[:-dropped]
        previous = timeline.previous_among(previous, np.flatnonzero(usable))
        series, times = series[usable], None if times is None else times[usable]
        groups, conditions, clusters = (
            None if own is None else Labelled(own.codes[usable], own.levels)
            for own in (groups, conditions, clusters)
        )
    return Part(
        table.label,
        names,
        values,
        levels,
        groups,
        conditions,
        clusters,
        series,
        times,
        previous,
        dropped,
        non_variables,
        tuple(name for name in dict.fromkeys(table.names) if name and name not in names),
        table.locate,
        [*table.warnings, *notes],
    )


def _variables(
    table: Table, options: TableOptions, earlier: Sequence[Part]
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """The variables, the columns that only seemed to be variables, and warnings about those."""
    for role, name in options.roles.items():
        if (role, name) != ("context", BY_FILE):
            require_column(table, name, role)
    names = select_columns(table, options)
    if len(table.cells) == 0:
        raise no_rows_error(table.label, names)
    checks.check_variable_count(names)
    events = options.censored or {}
    asked = {*(options.columns or ()), *(options.kinds or ()), *events, *events.values()}
    asked.update(*(part.names for part in earlier))
    known = {name for part in earlier for name in part.non_variables}
    names = [name for name in names if name not in known]
    found = find_non_variables(table, [name for name in names if name not in asked])
    if not found:
        return tuple(names), (), []
    note = (
        f"Left out {', '.join(f'{quoted(name)} ({what})' for name, what in found.items())}. Name "
        f"such a column in {option('columns')} or {option('kinds')} if it is a variable, in "
        f"{option('time')} or {option('group_by')} if it orders or groups the rows, and otherwise "
        f"in {option('drop_columns')}."
    )
    if len(names) - len(found) < 2:
        raise InputError(f"{table.label} has fewer than two variables. {note}")
    return tuple(name for name in names if name not in found), tuple(found), [note]


def _blank_sentinels(columns: Mapping[str, Floats], label: str) -> list[str]:
    found = []
    for name, column in columns.items():
        if codes := find_sentinels(column):
            column[np.isin(column, codes)] = np.nan
            found.append(f"{' and '.join(f'{code:.10g}' for code in codes)} in {quoted(name)}")
    note = (
        f"In {label}, these lie far outside the other values and were read as codes for a missing "
        f"cell: {', '.join(found)}. If they are real, set {option('missing_values')} to an empty "
        "list."
    )
    return [note] if found else []


def _labelled(reader: CellReader, name: str) -> Labelled:
    codes = np.empty(len(reader.table.cells))
    # A group may be called NA, so only an empty cell is missing.
    return Labelled(codes, reader.read_labels(reader.table.column(name), codes, ()))


def _series(
    table: Table,
    options: TableOptions,
    times: Floats | None,
    subjects: Sequence[Labelled | None],
    conditions: Labelled | None,
) -> Ints:
    series: Ints = np.broadcast_to(0, len(table.cells))
    for labelled in filter(None, subjects):
        series = _split(series, labelled)
    if options.time is None or times is None:
        return series
    if conditions is not None and timeline.first_repeat(series, times) is not None:
        # Each condition has a clock of its own.
        series = _split(series, conditions)
    if options.lags and (row := timeline.first_repeat(series, times)) is not None:
        raise InputError(
            f"{table.place(options.time, row)}: another row has the same time. If the rows are of "
            f"several subjects, name their column in {option('cluster')} or {option('group_by')}."
        )
    return series


def _split(series: Ints, labelled: Labelled) -> Ints:
    codes = np.nan_to_num(labelled.codes + 1).astype(int)
    return series * (len(labelled.levels.labels) + 1) + codes


def _times(reader: CellReader, name: str) -> Floats:
    cells = reader.table.column(name)
    if looks_like_dates(cells):
        return as_days(cells, name, reader.table)
    times = np.empty(len(cells))
    levels = reader.read(name, times)
    if levels is not None and not levels.ordered:
        raise InputError(
            f"{option('time')} needs numbers or dates, but {quoted(name)} of {reader.table.label} "
            f"holds {listing(levels.labels, 3) or 'nothing'}."
        )
    return times


def _usable_rows(
    table: Table,
    names: tuple[str, ...],
    values: Floats,
    labelled: dict[str, Labelled],
    options: TableOptions,
) -> Bools:
    """A row may have missing cells, but no infinite one, and needs all its labels."""
    usable = np.ones(len(values), dtype=bool)
    faults = {name: ("no label", np.isnan(own.codes)) for name, own in labelled.items()}
    for name, column in zip(names, values.T, strict=True):
        if (infinite := np.isinf(column)).any():
            faults[name] = "an infinite value", infinite
        if options.drop_missing:
            usable &= ~np.isnan(column)
    for name, (fault, rows) in faults.items():
        if rows.any() and not options.drop_missing:
            raise InputError(
                f"Column {quoted(name)} of {table.label} has {fault} on "
                f"{table.locate(int(rows.argmax()))}. Correct it, or drop such rows with "
                f"{option('drop_missing')}."
            )
        usable &= ~rows
    if not usable.any():
        emptiest = names[int(np.isnan(values).sum(axis=0).argmax())]
        raise InputError(
            f"Every row of {table.label} has a missing value, most often in {quoted(emptiest)}. "
            f"Use {option('drop_columns')}, or do without {option('drop_missing')}."
        )
    return usable
