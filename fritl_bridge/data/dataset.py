"""The door for users' data: anything in, one checked Dataset out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.files import file_label
from fritl_bridge.base.options import check_names, declared
from fritl_bridge.base.wording import counted, listing, option, quoted
from fritl_bridge.data import checks, timeline
from fritl_bridge.data.censoring import Censoring, as_events, restrict
from fritl_bridge.data.clusters import number_clusters
from fritl_bridge.data.computed import SAMPLE_ROWS, computed_warning, find_computed
from fritl_bridge.data.conditions import find_conditions, find_held, find_targets
from fritl_bridge.data.groups import Groups, find_groups, standardize
from fritl_bridge.data.kinds import detect_kind, settle_kind
from fritl_bridge.data.overlap import overlap_warning, unseen_pairs, with_all_columns
from fritl_bridge.data.parts import Part, read_part
from fritl_bridge.data.tables.levels import Levels, look_alikes, merge
from fritl_bridge.data.tables.sources import is_file, read_table, split_sources
from fritl_bridge.data.tables.table import check_shape
from fritl_bridge.data.weights import written_out
from fritl_bridge.settings import TableOptions

#: The table options that change the model, and not only how the table is read.
MODEL_OPTIONS = ("kinds", "context", "targets", "lags", "time", "season", "cluster", "censored")
_BY_COLUMN = ("columns", "drop_columns", "kinds", "censored")


@dataclass(frozen=True)
class Dataset:
    names: tuple[str, ...]
    #: One row per observation, in the order given, with NaN for a missing cell. A column that has
    #: ``labels`` holds the codes 0 to K - 1, and any other its own numbers.
    values: Floats
    #: Warnings for the user, in plain words.
    warnings: tuple[str, ...] = ()
    #: JSON-ready facts about where the table came from and how it was prepared. ``files`` and
    #: ``table_options``, with ``options`` below, load it again.
    source: dict[str, Any] = field(default_factory=dict)
    #: The table's other columns, which background knowledge may still name.
    left_out: tuple[str, ...] = ()
    #: One of `fritl_bridge.settings.KINDS` per column. Detected if not given.
    kinds: tuple[str, ...] = ()
    #: The label of each code, for the columns that hold codes.
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: Each row's position in ``condition_names``.
    conditions: Ints | None = None
    condition_names: tuple[str, ...] = ()
    #: The variables on which a condition is known to intervene.
    targets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    lags: int = 0
    #: The row just before each row in time, within its subject and file. It is -1 at a start, and
    #: after a gap in time or a dropped row. `load_dataset` always fills it.
    previous: Ints | None = None
    #: The files and subjects, if they were standardized one by one.
    groups: Groups | None = None
    #: Those of `MODEL_OPTIONS` that were set. A result saves them among its settings.
    options: dict[str, Any] = field(default_factory=dict)
    #: Each row's cluster, by number.
    clusters: Ints | None = None
    #: Each row's time in steps, if any option is about time; and the steps in one cycle.
    clock: Floats | None = None
    season: float | None = None
    #: The times to an event. ``values`` holds how long each row was followed, up to the horizon.
    censored: dict[str, Censoring] = field(default_factory=dict)
    #: The conditions in which a variable was held at one value, by their codes.
    held: dict[str, tuple[int, ...]] = field(default_factory=dict)
    #: The inputs of each column that was computed from others.
    computed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    #: The pairs of variables that no table has both of.
    unseen: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        if not self.kinds:
            object.__setattr__(self, "kinds", tuple(map(detect_kind, self.values.T)))

    @property
    def categorical(self) -> list[int]:
        """The positions of the columns whose codes have no order."""
        return [at for at, kind in enumerate(self.kinds) if kind == "categorical"]

    def take(self, rows: Any) -> "Dataset":
        """These rows, given by position or as a mask. Kinds, labels and conditions keep their
        codes, even those that no row has any longer."""
        rows = np.arange(len(self.values))[rows]
        previous, groups = self.previous, self.groups
        return replace(
            self,
            values=self.values[rows],
            conditions=None if self.conditions is None else self.conditions[rows],
            previous=None if previous is None else timeline.previous_among(previous, rows),
            groups=None if groups is None else groups._replace(codes=groups.codes[rows]),
            clusters=None if self.clusters is None else self.clusters[rows],
            clock=None if self.clock is None else self.clock[rows],
            censored={
                name: own._replace(rows=own.rows[rows]) for name, own in self.censored.items()
            },
        )


def load_dataset(data: Any, **table_options: Any) -> Dataset:
    """Read, check and stack the data. docs/data.md describes the options and the checks."""
    check_names(table_options, declared(TableOptions))
    options = TableOptions(**table_options)
    if isinstance(data, Dataset):
        return data
    sources = split_sources(data)
    parts, options = _read_parts(sources, options, isinstance(data, Mapping))
    tables, parts = [part.names for part in parts], with_all_columns(parts)
    names, dropped = parts[0].names, sum(part.dropped for part in parts)
    rows = sum(len(part.values) for part in parts)
    checks.check_row_count(rows, dropped)
    check_shape(rows, len(names), "the stack of tables")

    levels = {name: _shared_levels(name, parts) for name in names}
    values, previous = _stack(parts)
    notes = [note for part in parts for note in part.warnings]
    events = {time: own for time, own in (options.censored or {}).items() if time in names}
    censored = _censored(dict(zip(names, values.T, strict=True)), levels, events)
    unused = [*events.values()]
    if blank := [
        name for name in _blank_columns(names, values, levels, options) if name not in unused
    ]:
        notes.append(f"Left out {listing(blank)}: empty, or with only one label.")
    if unused := [*blank, *unused]:
        kept = [position for position, name in enumerate(names) if name not in unused]
        names, values = tuple(names[k] for k in kept), np.asfortranarray(values[:, kept])
    checks.check_variable_count(names)
    checks.check_columns_vary(names, values)
    conditions, condition_names = find_conditions(parts, [*sources], options)
    targets, held = find_targets(options, condition_names, names), {}
    kinds, labels = _kinds(names, values, levels, options, notes)
    if conditions is not None:
        held = find_held(names, values, conditions, [targets.get(c, ()) for c in condition_names])
        for name in held.keys() - labels.keys() - (options.kinds or {}).keys():
            kinds[name] = detect_kind(values[~np.isin(conditions, held[name]), names.index(name)])
    kinds |= dict.fromkeys(censored, "continuous")
    numbers = [name for name in names if name not in labels and name not in censored]
    if computed := find_computed(
        numbers, values[:: 1 + rows // SAMPLE_ROWS, [*map(names.index, numbers)]]
    ):
        notes.append(computed_warning(computed))
    groups = find_groups(parts, options)
    if groups is not None:
        standardize(
            values, names, [name for name in numbers if kinds[name] == "continuous"], groups
        )
    clusters = None
    if options.cluster is not None:
        codes = [part.clusters.codes.astype(int) for part in parts if part.clusters]
        clusters, found = number_clusters(codes, options.cluster)
        notes += found

    counts = (int(np.isnan(column).sum()) for column in values.T)
    missing = {name: count for name, count in zip(names, counts, strict=True) if count}
    notes[:0] = _missing_warnings(names, values, missing, parts, tables)
    unseen = unseen_pairs(names, tables)
    if partial := [name for name in names if not all(name in own for own in tables)]:
        notes.append(overlap_warning(partial, unseen))
    if dropped:
        notes.append(
            f"Dropped {counted(dropped, 'row')} with a missing or infinite value; {rows:,} remain."
        )
    if options.lags:
        notes += checks.check_history(previous, options.lags)
    notes += checks.check_values(names, values, computed)
    chosen = options.chosen()
    record = {
        "files": [file_label(source) for source in sources.values() if is_file(source)],
        "table_options": {name: chosen[name] for name in chosen if name not in MODEL_OPTIONS},
        "rows_dropped": dropped,
        "standardized": groups is not None,
        "kinds": kinds,
        "labels": {name: list(own) for name, own in labels.items()},
        "missing": missing,
        "conditions": list(condition_names),
        "lags": options.lags,
    }
    of_rows = {
        "clusters": None if clusters is None else int(clusters.max()) + 1,
        "censored": {
            name: {"event": events[name], "horizon": own.horizon, "rows": int(own.rows.sum())}
            for name, own in censored.items()
        },
        "held": {name: [condition_names[code] for code in own] for name, own in held.items()},
        "computed": {name: list(own) for name, own in computed.items()},
        "unseen_pairs": [*map(list, unseen)],
    }
    others = (name for part in parts for name in part.left_out if name not in names)
    return Dataset(
        names,
        values,
        tuple(notes),
        record | {key: fact for key, fact in of_rows.items() if fact},
        (*dict.fromkeys(others), *unused),
        tuple(kinds.values()),
        labels,
        conditions,
        condition_names,
        targets,
        options.lags,
        previous,
        groups,
        {name: chosen[name] for name in chosen if name in MODEL_OPTIONS},
        clusters,
        _clock(parts, options),
        options.season,
        censored,
        held,
        computed,
        tuple(unseen),
    )


def _read_parts(
    sources: dict[str, Any], options: TableOptions, are_named: bool
) -> tuple[list[Part], TableOptions]:
    """And the options, with the censored times that the tables themselves declare."""
    parts, seen = list[Part](), set[str]()
    for name, source in sources.items():
        label = f"table {quoted(name)}" if are_named else name
        table = read_table(source, label if len(sources) > 1 else "the data", options)
        if table.events:
            options = replace(options, censored=table.events | (options.censored or {}))
        # An option may name a column that only some of the tables have.
        absent = (seen if len(parts) + 1 == len(sources) else _named_columns(options)) - {
            *table.names
        }
        seen.update(table.names)
        own = _without(options, absent)
        parts.append(read_part(written_out(table, own), own, parts))
    return parts, options


def _named_columns(options: TableOptions) -> set[str]:
    return {name for key in _BY_COLUMN for name in getattr(options, key) or ()}


def _without(options: TableOptions, absent: set[str]) -> TableOptions:
    changed: dict[str, Any] = {}
    for key in _BY_COLUMN:
        if own := getattr(options, key):
            kept = [name for name in own if name not in absent]
            changed[key] = {name: own[name] for name in kept} if isinstance(own, dict) else kept
    return replace(options, **changed)


def _censored(
    columns: dict[str, Floats], levels: dict[str, Levels | None], events: dict[str, str]
) -> dict[str, Censoring]:
    return {
        time: restrict(time, columns[time], levels[time], as_events(own, columns[own], levels[own]))
        for time, own in events.items()
    }


def _clock(parts: Sequence[Part], options: TableOptions) -> Floats | None:
    if not (times := [part.times for part in parts if part.times is not None]):
        return None
    clock = np.concatenate(times)
    if options.time is not None:
        series = [part.series * len(parts) + at for at, part in enumerate(parts)]
        clock = timeline.clock(np.concatenate(series), clock)
    if options.season:
        checks.check_season(clock, options.season)
    return clock


def _missing_warnings(
    names: Sequence[str],
    values: Floats,
    missing: dict[str, int],
    parts: Sequence[Part],
    tables: Sequence[Sequence[str]],
) -> list[str]:
    """Of the gaps in the columns that each table has."""
    if not missing:
        return []
    has = [[name in own for name in names] for own in tables]
    gaps = np.isnan(values) & np.repeat(has, [len(part.values) for part in parts], axis=0)
    counts = {
        name: count for name, count in zip(names, gaps.sum(axis=0).tolist(), strict=True) if count
    }
    if not counts:
        return []
    return [checks.missing_warning(counts, gaps, _locate(int(gaps.any(axis=1).argmax()), parts))]


def _stack(parts: Sequence[Part]) -> tuple[Floats, Ints]:
    if len(parts) == 1:
        return parts[0].values, parts[0].previous
    starts = np.cumsum([0, *(len(part.values) for part in parts)])
    values = np.empty((starts[-1], len(parts[0].names)), order="F")
    np.concatenate([part.values for part in parts], out=values)
    own = (part.previous for part in parts)
    previous = [np.where(p < 0, -1, p + start) for p, start in zip(own, starts[:-1], strict=True)]
    return values, np.concatenate(previous)


def _locate(row: int, parts: Sequence[Part]) -> str:
    first = parts[0]
    if row >= len(first.values):
        return _locate(row - len(first.values), parts[1:])
    return f"{first.locate(row)} of {first.label}"


def _shared_levels(name: str, parts: Sequence[Part]) -> Levels | None:
    """The column's labels over all the parts, which are recoded to match."""
    position = parts[0].names.index(name)
    known = [part for part in parts if not np.isnan(part.values[:, position]).all()]
    coded = [part for part in known if name in part.levels]
    if not coded:
        return None
    if numeric := [part for part in known if name not in part.levels]:
        raise InputError(
            f"Cannot stack {coded[0].label} and {numeric[0].label}: {quoted(name)} holds labels in "
            "the first and numbers in the second. Write it the same way in both."
        )
    levels = merge([p.values[:, position] for p in coded], [p.levels[name] for p in coded])
    # Dropping rows can take a label's last row away.
    used = np.unique(np.concatenate([np.unique(part.values[:, position]) for part in coded]))
    used = used[~np.isnan(used)]
    for column in (part.values[:, position] for part in coded):
        column[:] = np.where(np.isnan(column), np.nan, np.searchsorted(used, column))
    return levels._replace(labels=tuple(levels.labels[int(code)] for code in used))


def _blank_columns(
    names: tuple[str, ...], values: Floats, levels: dict[str, Levels | None], options: TableOptions
) -> list[str]:
    """Such as one for remarks. They are an error only if asked for, or if too little is left."""
    blank = [
        name
        for name, column, own in zip(names, values.T, levels.values(), strict=True)
        if (np.isnan(column).all() if own is None else len(own.labels) < 2)
    ]
    return [] if options.columns or len(names) - len(blank) < 2 else blank


def _kinds(
    names: tuple[str, ...],
    values: Floats,
    levels: dict[str, Levels | None],
    options: TableOptions,
    notes: list[str],
) -> tuple[dict[str, str], dict[str, tuple[str, ...]]]:
    kinds, labels = {}, {}
    for name, column in zip(names, values.T, strict=True):
        kinds[name], own = settle_kind(name, column, levels[name], (options.kinds or {}).get(name))
        if own is None:
            continue
        labels[name] = own.labels
        if kinds[name] == "categorical" and 2 * len(own.labels) > len(column):
            raise InputError(
                f"Column {quoted(name)} has {len(own.labels):,} labels in {len(column):,} rows, so "
                f"nothing can be learned about any of them. Use {option('drop_columns')}."
            )
        notes += look_alikes(name, own)
        if kinds[name] == "ordinal" and not own.declared and len(own.labels) > 2:
            notes.append(
                f"The labels of {quoted(name)} came with no order, and were taken to rise as "
                f"{listing(own.labels)}. To give the order, list them in {option('kinds')}."
            )
    return kinds, labels
