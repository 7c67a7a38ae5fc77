"""Which rows a resample gets.

Rows are drawn without replacement. A repeated row agrees with its twin in every variable, which a
kernel test reads as dependence; docs/benchmarks.md has the measurement. Each condition keeps its
share of the rows, and rows that depend on their neighbours are drawn in blocks. Clusters are drawn
whole.
"""

import math
from dataclasses import replace

import numpy as np

from fritl_bridge.base.arrays import Ints
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.data.timeline import run_order
from fritl_bridge.stats.serial import autocorrelations, beyond_sorting, dependent_columns

#: With fewer blocks the resamples would repeat one another.
LEAST_BLOCKS = 10
#: A block's first rows lack their history, and this keeps them to a tenth.
ROWS_PER_LAG = 10


def block_length(dataset: Dataset) -> int:
    """How many consecutive rows to draw together; 1 for independent rows.

    For n rows whose strongest autocorrelation is r, it is (2 r / (1 - r^2))^(2/3) n^(1/3), which
    best estimates the variance of an autoregression's mean.
    """
    rows, previous, length = len(dataset.values), dataset.previous, 1
    if previous is None or dataset.clusters is not None:
        return length
    values = beyond_sorting(dataset.values)
    if dependent := dependent_columns(values, previous):
        r = min(np.abs(autocorrelations(values[:, dependent], previous)[0]).max(), 1 - 1 / rows)
        length = math.ceil((2 * r / (1 - r**2)) ** (2 / 3) * rows ** (1 / 3))
    longest = max(rows // LEAST_BLOCKS, 2 * dataset.lags, 1)
    return min(max(length, ROWS_PER_LAG * dataset.lags), longest)


def draw_rows(dataset: Dataset, count: int, block: int, rng: np.random.Generator) -> Ints:
    """That many different rows, in the table's order; or about as many, in whole clusters."""
    if dataset.clusters is not None:
        firsts = np.unique(dataset.clusters, return_index=True)[1]
        units = replace(dataset.take(firsts), clusters=None)
        wanted = round(len(firsts) * count / len(dataset.values))
        drawn = draw_rows(units, min(max(wanted, 2), len(firsts) - 1), 1, rng)
        return np.flatnonzero(np.isin(dataset.clusters, dataset.clusters[firsts[drawn]]))
    total, previous, conditions = len(dataset.values), dataset.previous, dataset.conditions
    order = np.arange(total) if previous is None or block == 1 else run_order(previous)
    strata = [order]
    if conditions is not None:
        strata = [order[conditions[order] == code] for code in np.unique(conditions)]
    ends = np.cumsum([0, *map(len, strata)])
    quotas = np.diff((ends * count / total).round().astype(int))
    parts = [_blocks(rows, quota, block, rng) for rows, quota in zip(strata, quotas, strict=True)]
    return np.sort(np.concatenate(parts))


def _blocks(rows: Ints, count: int, block: int, rng: np.random.Generator) -> Ints:
    if block == 1:
        return rng.choice(rows, count, replace=False)
    # Turning the rows round moves the cuts, and gives every row the same chance.
    turned = np.roll(rows, rng.integers(len(rows)))
    blocks = np.array_split(turned, max(len(rows) // block, 1))
    return np.concatenate([blocks[number] for number in rng.permutation(len(blocks))])[:count]
