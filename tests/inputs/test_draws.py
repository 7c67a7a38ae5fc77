"""Which rows the bootstrap draws, and which tables a checkpoint tells apart."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fritl_bridge as fb
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.inference.resampling import tally
from fritl_bridge.inference.resampling.checkpoint import Checkpoint
from fritl_bridge.inference.resampling.draws import block_length, draw_rows


def table(rng, memory=0.0, rows=600):
    """y is x plus noise, and both x and the noise have this autocorrelation."""
    x, noise = lfilter([1], [1, -memory], rng.standard_normal((2, rows)))
    return pd.DataFrame({"x": x, "y": x + noise})


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_blocks_are_drawn_for_lags_or_memory_and_otherwise_not(rng):
    assert block_length(load_dataset(table(rng))) == 1
    assert block_length(load_dataset(table(rng), lags=2)) == 20
    weak, strong, walk = (block_length(load_dataset(table(rng, r))) for r in (0.4, 0.8, 1))
    assert 1 < weak < strong < walk == 60


def test_a_table_that_is_merely_sorted_is_drawn_by_rows(rng):
    assert block_length(load_dataset(table(rng).sort_values("y", ascending=False))) == 1
    timed = table(rng, 0.8).assign(dose=np.sort(rng.exponential(size=600)))
    assert block_length(load_dataset(timed)) > 10
    gaps = rng.random((600, 2)) < 0.1
    assert block_length(load_dataset(table(rng).sort_values("y").mask(gaps))) == 1


def test_blocks_follow_time_though_the_rows_are_shuffled(rng):
    frame = table(rng).assign(day=np.tile(np.arange(300), 2), who=np.repeat(["a", "b"], 300))
    dataset = load_dataset(frame.sample(frac=1, random_state=0), lags=1, time="day", group_by="who")
    draws = [draw_rows(dataset, 300, 10, rng) for _ in range(200)]
    assert all(len(set(rows)) == 300 for rows in draws)
    assert (dataset.take(draws[0]).previous >= 0).mean() >= 0.89
    assert np.abs(np.bincount(np.concatenate(draws)) / 200 - 0.5).max() < 0.17


@pytest.mark.parametrize("block", [1, 25])
def test_each_condition_keeps_its_share(rng, block):
    labels = np.repeat(["a", "b", "c"], [500, 80, 20])
    dataset = load_dataset(table(rng).assign(batch=labels), context="batch")
    draws = [draw_rows(dataset, 300, block, rng) for _ in range(5)]
    assert {tuple(np.bincount(dataset.conditions[rows])) for rows in draws} == {(250, 40, 10)}
    assert len({tuple(rows[-10:]) for rows in draws}) > 1


def test_blocks_restore_the_intervals_of_a_series(rng):
    def covers(dataset, block):
        samples = (dataset.values[draw_rows(dataset, 300, block, rng)].T for _ in range(20))
        _, low, high = tally.interval([x @ y / (x @ x) for x, y in samples], 0.5)
        return low < 1 < high

    series = [
        Dataset(("x", "y"), table(rng, 0.8).to_numpy(), previous=np.arange(600) - 1)
        for _ in range(400)
    ]
    by_rows = np.mean([covers(dataset, 1) for dataset in series])
    by_blocks = np.mean([covers(dataset, block_length(dataset)) for dataset in series])
    print(f"Coverage: {by_rows:.0%} by rows, {by_blocks:.0%} by blocks")
    assert by_rows < 0.75 < 0.88 < by_blocks


@pytest.mark.parametrize(
    "change",
    [
        {"kinds": ("continuous", "ordinal")},
        {"labels": {"y": ("low", "high")}},
        {"conditions": np.arange(600) % 2},
        {"condition_names": ("wet", "dry")},
        {"targets": {"wet": ("x",)}},
        {"lags": 1},
        {"previous": np.full(600, -1)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_checkpoint_is_refused_for_the_same_numbers_read_otherwise(rng, change, tmp_path):
    dataset, path = load_dataset(table(rng)), tmp_path / "run.jsonl"
    for _ in range(2):
        assert Checkpoint(path, dataset, {}, {}).resume() == {}
    with pytest.raises(fb.InputError, match="from other data"):
        Checkpoint(path, replace(dataset, **change), {}, {}).resume()
