"""What the paper's method covers: complete, independent rows of numbers, from one condition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing, option, quoted
from fritl_bridge.data import checks
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.data.groups import standardize
from fritl_bridge.data.kinds import FEW_VALUES, detect_kind
from fritl_bridge.data.tables.numbers import is_number

#: The paper's tests break down when others explain all but this share of a column's variance.
COLLINEAR = 1e-6


def for_preset(dataset: Dataset, preset: str) -> Dataset:
    """The data as the preset takes them. The paper treats every column as continuous."""
    if preset != "paper":
        return dataset
    if reason := _not_covered(dataset):
        raise InputError(f"{reason} The default preset, refined, takes such data as they are.")
    names, values = dataset.names, dataset.values
    others = [name for name, kind in zip(names, dataset.kinds, strict=True) if kind != "continuous"]
    if not others:
        return dataset
    notes = list(dataset.warnings)
    few = [n for n in others if detect_kind(values[:, names.index(n)]) in ("binary", "ordinal")]
    if few:
        notes.append(
            f"{checks.columns_are(few)} binary or few-valued ({FEW_VALUES} distinct values at "
            "most). The linear model can fit such a variable as a cause but hardly as an effect, "
            "so doubt any edge into one."
        )
    if dataset.groups is not None:
        values = values.copy(order="F")
        standardize(values, names, others, dataset.groups)
    kinds = dict.fromkeys(names, "continuous")
    return replace(
        dataset,
        values=values,
        warnings=tuple(notes),
        source={**dataset.source, "kinds": kinds, "labels": {}},
        kinds=tuple(kinds.values()),
        labels={},
    )


def check_stages(dataset: Dataset, stages: Sequence[str]) -> None:
    """Refuse to stop before the refine stage with rows that only it can read rightly."""
    if "refine" in stages:
        return
    if name := _row_option(dataset):
        raise InputError(
            f"Only the refine stage allows for {option(name)}, so do without "
            f"{option('stop_after')}."
        )
    if dataset.unseen:
        raise InputError(
            f"No table has both {listing(dataset.unseen[0])}, and only the refine stage allows for "
            f"that. Choose the shared {option('columns')}, or do without {option('stop_after')}."
        )
    if dataset.computed and (
        exact := checks.collinearity(dataset.names, dataset.values, checks.EXACTLY_COLLINEAR)
    ):
        raise InputError(exact)


def _row_option(dataset: Dataset) -> str | None:
    used = {
        "cluster": dataset.clusters is not None,
        "season": dataset.season,
        "censored": dataset.censored,
    }
    return next(filter(used.get, used), None)


def _not_covered(dataset: Dataset) -> str | None:
    names, (rows, size) = dataset.names, dataset.values.shape
    if name := _row_option(dataset):
        return f"The paper preset has no {option(name)}."
    # True and false, or any two numbers, are an indicator.
    labels = dataset.labels.items()
    if text := [name for name, own in labels if len(own) > 2 or not all(map(is_number, own))]:
        return (
            f"The paper preset needs numbers, but found text or categories in {listing(text, 40)}. "
            f"Leave them out with {option('drop_columns')}."
        )
    asked = dataset.options.get("kinds", {})
    for name, used in (
        ("context", dataset.conditions is not None),
        ("lags", dataset.lags),
        ("kinds", any(kind != "continuous" for kind in asked.values())),
    ):
        if used:
            return f"The paper preset has no {option(name)}."
    if (gaps := np.isnan(dataset.values)).any():
        row, column = np.argwhere(gaps)[0]
        return (
            f"The paper preset needs complete rows, but {quoted(names[column])} has a missing "
            f"value in row {row + 1:,} of the data. Incomplete rows: {gaps.any(axis=1).sum():,} of "
            f"{rows:,}. Drop them with {option('drop_missing')}."
        )
    if rows < size + checks.SPARE_ROWS:
        return (
            f"Too few rows for the paper preset: {rows:,}, and {size:,} columns need at least "
            f"{size + checks.SPARE_ROWS:,}. Add rows, or choose fewer {option('columns')}."
        )
    return checks.collinearity(names, dataset.values, COLLINEAR)
