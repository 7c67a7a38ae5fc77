import numpy as np
import pytest
from scipy import stats

from fritl_bridge.simulation.linear import SAMPLERS
from fritl_bridge.stats.normality import normality


@pytest.mark.parametrize("rows", [20, 150, 5000])
@pytest.mark.parametrize("noise", SAMPLERS)
def test_it_agrees_with_scipy(noise, rows):
    values = 3 + SAMPLERS[noise](np.random.default_rng(rows), rows)
    expected = (stats.skew(values), stats.kurtosis(values), stats.normaltest(values).pvalue)
    assert normality(values) == pytest.approx(expected, rel=1e-6, abs=1e-200)
