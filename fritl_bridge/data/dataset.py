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
from fritl_bridge.data.conditions import find_conditions, find_targets
from fritl_bridge.data.groups import Groups, find_groups, standardize
from fritl_bridge.data.kinds import detect_kind, settle_kind
from fritl_bridge.data.parts import Part, read_part
from fritl_bridge.data.tables.levels import Levels, look_alikes, merge
from fritl_bridge.data.tables.sources import is_file, read_table, split_sources
from fritl_bridge.data.tables.table import check_shape
from fritl_bridge.settings import TableOptions

#: The table options that change the model, and not only how the table is read.
MODEL_OPTIONS = ("kinds", "context", "targets", "lags", "time")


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
        )


def load_dataset(data: Any, **table_options: Any) -> Dataset:
    """Read, check and stack the data. docs/data.md describes the options and the checks."""
    check_names(table_options, declared(TableOptions))
    options = TableOptions(**table_options)
    if isinstance(data, Dataset):
        return data
    sources = split_sources(data)
    parts: list[Part] = []
    for name, source in sources.items():
        label = f"table {quoted(name)}" if isinstance(data, Mapping) else name
        label = label if len(sources) > 1 else "the data"
        parts.append(
            read_part(read_table(source, label, options), options, next(iter(parts), None))
        )
    names, dropped = parts[0].names, sum(part.dropped for part in parts)
    rows = sum(len(part.values) for part in parts)
    checks.check_row_count(rows, dropped)
    check_shape(rows, len(names), "the stack of tables")

    levels = {name: _shared_levels(name, parts) for name in names}
    values, previous = _stack(parts)
    notes = [note for part in parts for note in part.warnings]
    if blank := _blank_columns(names, values, levels, options):
        notes.append(f"Left out {listing(blank)}: empty, or with only one label.")
        kept = [position for position, name in enumerate(names) if name not in blank]
        names, values = tuple(names[k] for k in kept), np.asfortranarray(values[:, kept])
    checks.check_columns_vary(names, values)
    kinds, labels = _kinds(names, values, levels, options, notes)
    conditions, condition_names = find_conditions(parts, [*sources], options)
    groups = find_groups(parts, options)
    if groups is not None:
        standardize(values, names, [name for name in names if kinds[name] == "continuous"], groups)

    counts = (int(np.isnan(column).sum()) for column in values.T)
    missing = {name: count for name, count in zip(names, counts, strict=True) if count}
    if missing:
        first = _locate(int(np.isnan(values).any(axis=1).argmax()), parts)
        notes.insert(0, checks.missing_warning(missing, values, first))
    if dropped:
        notes.append(
            f"Dropped {counted(dropped, 'row')} with a missing or infinite value; {rows:,} remain."
        )
    if options.lags:
        notes += checks.check_history(previous, options.lags)
    notes += checks.check_values(names, values)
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
    return Dataset(
        names,
        values,
        tuple(notes),
        record,
        (*parts[0].left_out, *blank),
        tuple(kinds.values()),
        labels,
        conditions,
        condition_names,
        find_targets(options, condition_names, names),
        options.lags,
        previous,
        groups,
        {name: chosen[name] for name in chosen if name in MODEL_OPTIONS},
    )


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
