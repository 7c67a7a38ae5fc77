"""A user's table as the rows that a fitted model reads: one column for each of its axes."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import listing
from fritl_bridge.data.dataset import MODEL_OPTIONS, Dataset, load_dataset
from fritl_bridge.inference import scales
from fritl_bridge.model.fitted import FittedModel

#: More points than this add nothing to a picture.
MOST_SHOWN = 2000


def model_rows(model: FittedModel, dataset: Dataset, most: int | None = None) -> Floats:
    """Rows by axes, with NaN for a missing cell or past. ``most`` takes a random part."""
    if absent := [name for name in model.variables if name not in dataset.names]:
        raise InputError(f"The data lack {listing(absent)}, which the result was fitted to.")
    rows = np.arange(len(dataset.values))
    if most is not None and most < len(rows):
        rows = np.sort(np.random.default_rng(0).choice(rows, most, replace=False))
    history, columns = [rows], []
    for _ in range(max((one.lag for one in model.given), default=0)):
        assert dataset.previous is not None
        history.append(np.where(history[-1] < 0, -1, dataset.previous[history[-1]]))
    lags = [0] * len(model.mechanisms) + [one.lag or None for one in model.given]
    for axis, lag in zip(model.axes, lags, strict=True):
        if lag is None:
            assert dataset.conditions is not None
            columns.append(np.array(dataset.condition_names)[dataset.conditions[rows]] == axis.name)
            continue
        column = dataset.values[history[lag], dataset.names.index(axis.name)]
        known = (history[lag] >= 0) & ~np.isnan(column)
        if (labels := dataset.labels.get(axis.name, ())) != axis.labels:
            levels, at = np.unique(column[known], return_inverse=True)
            written = (labels[int(level)] if labels else level for level in levels)
            column[known] = np.array([scales.code(axis, level) for level in written])[at]
        columns.append(np.where(known, column, np.nan))
    return np.column_stack(columns).astype(float)


def read_again(data: Any, facts: Mapping[str, Any], settings: Mapping[str, Any]) -> Dataset:
    """The table, prepared as it was for the run whose ``data`` and ``settings`` these are."""
    options = {name: settings[name] for name in MODEL_OPTIONS if settings.get(name) is not None}
    return load_dataset(data, **facts.get("table_options", {}), **options)


def from_named_files(
    model: FittedModel,
    facts: Mapping[str, Any],
    settings: Mapping[str, Any],
    most: int | None = MOST_SHOWN,
) -> Floats | None:
    """Some rows of the files that the run read; None if they are gone or hold other data now."""
    with suppress(InputError, OSError, TypeError):
        files = facts.get("files")
        if not files or not all(Path(name).expanduser().is_file() for name in files):
            return None
        dataset = read_again(files, facts, settings)
        rows = model_rows(model, dataset, most)
        # A median lies within one standard deviation of the mean, even among outliers.
        middles = zip(model.axes, np.nanmedian(rows, axis=0), strict=True)
        is_alike = all(abs(middle - axis.mean) < 1.2 * axis.sd for axis, middle in middles)
        if is_alike and len(dataset.values) == facts.get("rows"):
            return rows
    return None


def from_frame(model: FittedModel, frame: pd.DataFrame) -> Floats:
    """Any number of rows as they stand, for a model without lags or conditions."""
    if not set(model.variables) & set(frame.columns):
        raise InputError(f"The data have none of the variables: {listing(model.variables)}.")
    values = np.full((len(frame), len(model.axes)), np.nan)
    for column, axis in zip(values.T, model.axes, strict=True):
        if axis.name in frame:
            if not axis.labels and pd.api.types.is_numeric_dtype(frame[axis.name]):
                numbers = frame[axis.name].to_numpy(float, na_value=np.nan)
                column[:] = np.where(np.isfinite(numbers), numbers, np.nan)
                continue
            at, levels = pd.factorize(frame[axis.name])
            column[:] = np.array([*(scales.code(axis, level) for level in levels), np.nan])[at]
    return values
