import numpy as np
from scipy.signal import lfilter

from fritl_bridge.stats.serial import dependent_columns


def in_order(rows):
    return np.arange(rows) - 1


def series(rng, rows, memory):
    return lfilter([1], [1, -memory], rng.standard_normal(rows))


def test_memory_and_drift_are_found_through_gaps_and_on_any_scale():
    rng = np.random.default_rng(0)
    columns = [series(rng, 500, memory) for memory in (0, 0.5, -0.5, 1)]
    columns += [np.exp(4 * columns[1]), np.linspace(0, 4, 500) + columns[0], np.ones(500)]
    values = np.column_stack([*columns, np.full(500, np.nan)])
    values[rng.random(values.shape) < 0.2] = np.nan
    assert dependent_columns(values, in_order(500)) == [1, 2, 3, 4, 5]


def test_only_the_given_neighbours_count():
    values = np.repeat(series(np.random.default_rng(0), 200, 0), 2)[:, None]
    previous = in_order(400)
    assert dependent_columns(values, previous) == [0]
    previous[1::2] = -1
    assert dependent_columns(values, previous) == []
    assert dependent_columns(values, np.full(400, -1)) == []


def test_a_trivial_memory_is_passed_over_however_many_rows_show_it():
    values = series(np.random.default_rng(0), 50_000, 0.05)[:, None]
    assert dependent_columns(values, in_order(50_000)) == []


def test_many_independent_columns_with_rare_values_raise_no_alarm():
    rng = np.random.default_rng(0)
    values = np.hstack([rng.random((60, 500)) < 0.04, rng.exponential(size=(60, 500))])
    assert dependent_columns(values, in_order(60)) == []


def test_two_rare_values_that_meet_are_no_evidence():
    values = np.zeros((200, 1))
    values[50:52] = 1
    assert dependent_columns(values, in_order(200)) == []
