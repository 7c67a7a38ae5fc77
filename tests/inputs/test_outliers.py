"""Which far cells are errors, and which another column explains."""

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.stats.outliers import outlying_cells

CONTINUOUS = np.array([True, False, True])


def exposure(effect=12):
    """Age, an exposure of the first 25 rows among 2,000, and a reading."""
    age, noise = np.random.default_rng(0).standard_normal((2, 2000))
    exposed = np.arange(2000) < 25
    return np.column_stack([age, exposed, age + effect * exposed + noise])


@pytest.mark.parametrize("effect", [12, -12, 300])
def test_a_rare_exposure_explains_its_rows_but_not_a_typing_error(effect):
    values = exposure(effect)
    values[[3, 700], 2] = 1e6
    assert np.argwhere(outlying_cells(values, CONTINUOUS)).tolist() == [[3, 2], [700, 2]]


def test_an_exposure_without_effect_explains_nothing():
    values = exposure(0)
    values[:3, 2] = 15
    assert np.argwhere(outlying_cells(values, CONTINUOUS)).tolist() == [[0, 2], [1, 2], [2, 2]]


def test_a_rare_exposure_is_linked_to_its_effect():
    result = fb.fritl(pd.DataFrame(exposure(), columns=["age", "exposed", "reading"]))
    assert {"exposed", "reading"} in [{edge.source, edge.target} for edge in result.edges]
    assert "stray_cells" not in result.diagnostics
