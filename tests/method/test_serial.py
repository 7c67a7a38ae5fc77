import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fritl_bridge as fb
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.stats.serial import beyond_sorting, dependent_columns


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


def flagged(values):
    return dependent_columns(beyond_sorting(values), in_order(len(values)))


def factorial(rng, levels, replicates):
    """Factors in the order given, then a response and a rare event that depend on them all."""
    factors = np.repeat(np.array([*product(*levels)], dtype=float), replicates, axis=0)
    mean = 2 * (factors / factors.std(axis=0)).sum(axis=1)
    events = rng.random(len(mean)) < 0.4 * (mean > mean.mean())
    return np.column_stack([factors, mean + rng.standard_normal(len(mean)), events])


@pytest.mark.parametrize("replicates", [1, 2, 4, 30])
@pytest.mark.parametrize(
    "levels",
    [
        [range(6), range(5), range(8)],
        [range(6, 0, -1), range(5), range(8, 0, -1)],
        [(2, 0, 1, 5, 4, 3), (1, 4, 0, 2, 3), (3, 0, 7, 1, 5, 2, 6, 4)],
    ],
)
def test_nested_keys_in_any_order_raise_no_alarm(levels, replicates):
    values = factorial(np.random.default_rng(0), levels, replicates)[:, ::-1]
    assert dependent_columns(values, in_order(len(values)))
    assert flagged(values) == []


def test_keys_may_have_gaps_and_their_levels_another_order_in_each_block():
    rng = np.random.default_rng(0)
    values = factorial(rng, [range(4), range(5)], 30)
    blocks = values.reshape(4, 5, 30, -1)
    values = np.concatenate([rng.permutation(block) for block in blocks]).reshape(values.shape)
    values[15::30, 0] = values[-150:, 0] = np.nan
    assert flagged(values) == []


@pytest.mark.parametrize(("units", "doses", "interaction"), [(12, 7, 1), (200, 4, 0)])
def test_the_inner_key_may_act_more_in_some_blocks(units, doses, interaction):
    unit, dose = np.array([*product(range(units), range(doses))]).T
    response = (1 + interaction * unit) * dose + np.random.default_rng(0).normal(size=len(dose))
    assert flagged(np.column_stack([unit, dose, response])) == []


def test_a_measurement_may_be_the_inner_key():
    rng = np.random.default_rng(0)
    group, x = rng.integers(3, size=900), rng.standard_normal(900)
    values = np.column_stack([group, x, (group - 1) * x + 0.5 * rng.standard_normal(900)])
    assert flagged(values[np.lexsort((-x, group))]) == []


@pytest.mark.parametrize(
    "keys",
    [
        [np.arange(960)],
        [np.arange(960) // 2],
        [np.arange(960) // 240 * 3 % 4],
        [np.arange(960) // 24, np.arange(960) % 24],
    ],
    ids=["time", "twice a day", "season", "day and hour"],
)
def test_a_series_is_found_beside_the_columns_that_sort_it(keys):
    rng = np.random.default_rng(0)
    assert flagged(np.column_stack([series(rng, 960, 0.6), series(rng, 960, 0), *keys])) == [0]


def test_clusters_may_each_be_sorted_by_a_dose():
    rng, (unit, dose) = np.random.default_rng(0), np.divmod(np.arange(400), 8)

    def serial(noise):
        data = pd.DataFrame({"unit": unit, "dose": dose, "y": dose + unit % 5 + noise})
        return fb.fritl(data, cluster="unit").diagnostics.get("serial")

    with warnings.catch_warnings(action="ignore", category=fb.FritlWarning):
        assert serial(rng.normal(size=400)) is None
        assert serial(series(rng, 400, 0.9)) == ["y"]


def test_repeated_measures_are_no_sorting():
    subjects = np.random.default_rng(0).standard_normal((100, 2))
    assert flagged(np.repeat(subjects, 5, axis=0)) == [0, 1]


@pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")
@pytest.mark.parametrize("study", ["teeth", "looms", "solder", "rice"])
def test_experiments_in_the_order_of_their_design_raise_no_alarm(shared_data, study):
    assert flagged(load_dataset(shared_data / f"studies/{study}.csv").values) == []
