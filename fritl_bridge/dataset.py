"""The door for users' data: anything in, a checked table of named numeric columns out."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fritl_bridge.arrays import Floats


@dataclass(frozen=True)
class Dataset:
    names: tuple[str, ...]
    values: Floats
    #: Warnings for the user, in plain words.
    warnings: tuple[str, ...] = ()
    #: JSON-ready facts about where the table came from and how it was prepared.
    source: dict[str, Any] = field(default_factory=dict)


def load_dataset(data: Any, **table_options: Any) -> Dataset:
    if isinstance(data, Dataset):
        return data
    if isinstance(data, str | Path):
        data = pd.read_csv(data, sep=None, engine="python")
    if isinstance(data, pd.DataFrame):
        return Dataset(tuple(map(str, data.columns)), data.to_numpy(dtype=float))
    values = np.asarray(data, dtype=float)
    return Dataset(tuple(f"X{n + 1}" for n in range(values.shape[1])), values)
