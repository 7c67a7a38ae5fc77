"""The quick quantiles, ranks and row keys against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy.stats import rankdata

from fritl_bridge.base.order import midranks, quantiles, row_keys


@pytest.mark.parametrize("rows", [1, 2, 57])
def test_quantiles_and_ranks_with_ties(rows):
    column, shares = np.random.default_rng(0).normal(size=rows).round(1), [0, 0.13, 0.5, 1]
    assert quantiles(column, shares) == pytest.approx(np.quantile(column, shares))
    assert midranks(column).tolist() == rankdata(column).tolist()


@pytest.mark.parametrize("largest", [1, 300, 70_000])
def test_row_keys_sort_as_the_rows_do(largest):
    table = np.random.default_rng(0).choice([0, 1, largest // 2, largest], (200, 3))
    firsts = np.unique(row_keys(table), return_index=True)[1]
    assert table[firsts].tolist() == np.unique(table, axis=0).tolist()
