"""What is known of each row: its condition, and its place in time."""

import numpy as np
import pandas as pd
import pytest

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset


@pytest.fixture
def table():
    return pd.DataFrame(np.random.default_rng(0).random((36, 2)), columns=["a", "b"])


def starts(dataset):
    return np.flatnonzero(dataset.previous < 0).tolist()


def test_a_column_gives_the_conditions(table):
    data = table.assign(dose=[10.0, 0.0, 2.5] * 12)
    dataset = load_dataset(data, context="dose", targets={10.0: "a", 2.5: ["b", "a"]})
    assert (dataset.names, dataset.condition_names) == (("a", "b"), ("0", "2.5", "10"))
    assert dataset.conditions.tolist() == [2, 0, 1] * 12
    assert dataset.targets == {"10": ("a",), "2.5": ("b", "a")}
    np.testing.assert_array_equal(dataset.values, table)
    for targets, message in (({3: "a"}, "'3', which is no condition"), ({0: "z"}, "no variable")):
        with pytest.raises(InputError, match=message):
            load_dataset(data, context="dose", targets=targets)


def test_files_or_named_tables_are_conditions_and_keep_their_shifts(table, saved):
    tables = {"rest": table[:20], "drug A": table[20:] + 5}
    files = [saved(own.to_csv(index=False), f"{name}.csv") for name, own in tables.items()]
    for dataset in (load_dataset(files, context="file"), load_dataset(tables, context=True)):
        assert dataset.condition_names == ("rest", "drug A")
        assert dataset.conditions.tolist() == [0] * 20 + [1] * 16
        assert dataset.previous.tolist() == [-1, *range(19), -1, *range(20, 35)]
        np.testing.assert_array_equal(dataset.values, pd.concat(tables))


MONTHS = pd.date_range("2019-11-01", periods=37, freq="MS").delete(20)
DAYS = pd.date_range("2020-02-20", periods=37).delete(20)
CLOCKS = {
    "counter": np.delete(np.arange(37), 20),
    "tenths": np.delete(np.arange(37), 20) / 10,
    "months": MONTHS,
    "periods": MONTHS.to_period("M"),
    "zoned": DAYS.tz_localize("Europe/Paris"),
    "yyyymm": MONTHS.strftime("%Y%m").astype(int),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "quarters": pd.period_range("2001Q1", periods=37, freq="Q").delete(20).astype(str),
    **{form: MONTHS.strftime(form) for form in ("%Y-%m", "%b %Y", "%m/%d/%Y", "%d/%m/%y", "%m/%Y")},
    **{form: DAYS.strftime(form) for form in ("%Y-%m-%d", "%d.%m.%Y %H:%M", "%d-%b-%Y")},
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_time_orders_the_rows_and_shows_gaps(clock, table):
    backwards = table.assign(when=CLOCKS[clock])[::-1]
    dataset = load_dataset(backwards, time="when", lags=1)
    assert (dataset.names, dataset.lags) == (("a", "b"), 1)
    assert dataset.previous.tolist() == [*range(1, 16), -1, *range(17, 36), -1]
    np.testing.assert_array_equal(dataset.values, table[::-1])


def test_no_row_follows_another_subject_or_a_dropped_row(table):
    data = table.assign(subject=[*"xy"] * 18, day=np.arange(36) // 2)
    data.loc[10, "a"] = np.nan
    dataset = load_dataset(data, group_by="subject", time="day", lags=1)
    assert dataset.previous.tolist() == [-1, -1, *range(34)]
    assert starts(load_dataset(data, group_by="subject", drop_missing=True)) == [0, 1, 11]
    assert starts(load_dataset(data, context="subject", time="day", lags=1)) == [0, 1]
    with pytest.raises(InputError, match=r"'day'.*row 2.*same time.*--group-by"):
        load_dataset(data, time="day", lags=1)
    with pytest.raises(InputError, match="needs numbers or dates"):
        load_dataset(data, time="subject")


def test_take_keeps_conditions_and_neighbours(table):
    dataset = load_dataset([table[:18], table[18:]], context="file")
    part = dataset.take([16, 17, 18, 19, 5, 16, 17])
    assert part.previous.tolist() == [-1, 0, -1, 2, -1, -1, 5]
    assert part.conditions.tolist() == [0, 0, 1, 1, 0, 0, 0]
    np.testing.assert_array_equal(part.values[4], table.iloc[5])
    assert starts(dataset.take(np.arange(36) != 3)) == [0, 3, 17]
