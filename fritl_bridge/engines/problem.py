"""What an engine is asked, in a form that can be sent to another process."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.settings import Settings

# Each test holds about a dozen matrices of rows x rows, and takes time cubic in the rows.
KCI_MAX_ROWS = 5000


@dataclass(frozen=True)
class Problem:
    names: tuple[str, ...]
    rows: int
    correlation: Floats
    #: The table itself, for KCI. Fisher Z needs only the correlations.
    values: Floats | None
    settings: Settings

    @classmethod
    def of(cls, values: Floats, names: Sequence[str], settings: Settings) -> "Problem":
        kernel = settings.test == "kci"
        if kernel and len(values) > KCI_MAX_ROWS:
            raise InputError(
                f"The kci test takes at most {KCI_MAX_ROWS:,} rows, and the data have "
                f"{len(values):,}. Use the fisher-z test, or a sample of the rows."
            )
        table = values if kernel else None
        return cls(tuple(names), len(values), correlation_matrix(values), table, settings)

    @property
    def possible_dsep(self) -> bool:
        return self.settings.runs_possible_dsep(len(self.names))


def correlation_matrix(values: Floats) -> Floats:
    # Dividing by the largest value first keeps the squares of extreme units in range.
    centred = values / np.maximum(values.max(axis=0), -values.min(axis=0))
    centred -= centred.mean(axis=0)
    products = centred.T @ centred
    spread = np.sqrt(np.diag(products))
    correlation: Floats = products / np.outer(spread, spread)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def limit(value: int | None) -> int:
    """Every engine here writes "no limit" as -1. Tetrad needs the rest to fit 32 bits."""
    return -1 if value is None else min(value, 1_000_000)
