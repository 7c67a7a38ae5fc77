"""Each column's kind and labels, detected or given."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import Dataset, load_dataset
from fritl_bridge.data.kinds import detect_kind

ROWS = 600
DRAWS = {
    "normal": ("continuous", lambda r: r.normal(size=ROWS)),
    "rounded and skewed": ("continuous", lambda r: r.exponential(size=ROWS).round(1)),
    "sensor": ("continuous", lambda r: r.normal(3000, 400, ROWS).round()),
    "8-bit setting": ("continuous", lambda r: r.integers(0, 256, ROWS)),
    "small setting": ("continuous", lambda r: r.integers(0, 31, ROWS)),
    "age": ("continuous", lambda r: r.normal(45, 9, ROWS).round()),
    "two doses": ("binary", lambda r: r.choice([2.5, 10], ROWS)),
    "likert": ("ordinal", lambda r: r.integers(1, 6, ROWS)),
    "poisson": ("count", lambda r: r.poisson(6, ROWS)),
    "overdispersed": ("count", lambda r: r.negative_binomial(1, 0.2, ROWS)),
    "spending": ("floored", lambda r: r.normal(size=ROWS).clip(0)),
    "saturated": ("capped", lambda r: r.normal(size=ROWS).clip(None, 1.5)),
    "share": ("bounded", lambda r: r.normal(size=ROWS).clip(-1, 1)),
}


def beside_noise(column, **options):
    other = np.random.default_rng(0).random(len(column))
    return load_dataset(pd.DataFrame({"x": column, "other": other}), **options)


@pytest.mark.parametrize("name", DRAWS)
def test_numbers_keep_their_values_and_their_kind_in_any_units(name):
    kind, draw = DRAWS[name]
    column = draw(np.random.default_rng(1)).astype(float)
    column[::7] = np.nan
    dataset = beside_noise(column)
    assert (dataset.kinds[0], dataset.source["kinds"]["x"], dataset.labels) == (kind, kind, {})
    np.testing.assert_array_equal(dataset.values[:, 0], column)
    assert Dataset(dataset.names, dataset.values).kinds == dataset.kinds
    if kind != "count":
        mirrored = {"floored": "capped", "capped": "floored"}.get(kind, kind)
        assert detect_kind(3 - 0.01 * column) == mirrored


def test_one_rare_value_in_a_long_column_counts():
    column = np.tile([0.0, 0.0, 1.0], 40_000)
    column[1] = 2
    assert detect_kind(column) == "ordinal"


@pytest.mark.parametrize(
    ("cells", "kind", "labels"),
    [
        (["yes", "No", "YES", None], "binary", ("No", "yes")),
        (["present", "not present"], "binary", ("not present", "present")),
        (["drug", "placebo"], "binary", ("placebo", "drug")),
        ([True, False], "binary", ("False", "True")),
        (["Aa", "aa", "AA", "NA"], "categorical", ("AA", "Aa", "aa")),
        (["Mild", "None", "Severe"], "categorical", ("None", "Mild", "Severe")),
        (["site 10", "site 9", "site 1"], "categorical", ("site 1", "site 9", "site 10")),
        (["20 mg", "placebo", "5 mg"], "categorical", ("placebo", "5 mg", "20 mg")),
        (["5%", "control", "10%"], "categorical", ("control", "5%", "10%")),
        (pd.Categorical([30, 10, 20]), "categorical", ("10", "20", "30")),
        (pd.Categorical([*"abc"], [*"cdab"], ordered=True), "ordinal", ("c", "a", "b")),
    ],
)
def test_labels_become_codes(cells, kind, labels):
    column = pd.concat([pd.Series(cells)] * 40, ignore_index=True)
    dataset = beside_noise(column)
    assert (dataset.kinds[0], dataset.labels) == (kind, {"x": labels})
    for cell, code in zip(column, dataset.values[:, 0], strict=True):
        absent = pd.isna(cell) or cell == "NA"
        assert np.isnan(code) if absent else labels[int(code)].lower() == str(cell).lower()


@pytest.mark.parametrize(
    ("cells", "asked", "kind", "values"),
    [
        ([7, 3, 5], "categorical", "categorical", [2, 0, 1]),
        ([7, 3, 5], "continuous", "continuous", [7, 3, 5]),
        (pd.Categorical([7, 3, 5]), "count", "count", [7, 3, 5]),
        (["high", "low", "medium"], "ordinal", "ordinal", [2, 0, 1]),
        (["BSc", "PhD", "A level"], ["none", "A level", "BSc", "PhD"], "ordinal", [1, 2, 0]),
        (["1", "2", "3+"], "ordinal", "ordinal", [0, 1, 2]),
    ],
)
def test_kinds_overrule(cells, asked, kind, values):
    column = pd.concat([pd.Series(cells)] * 40, ignore_index=True)
    dataset = beside_noise(column, kinds={"x": asked})
    assert (dataset.kinds[0], dataset.values[:3, 0].tolist()) == (kind, values)
    guessed = asked == "ordinal"
    assert any("came with no order" in note for note in dataset.warnings) == guessed


@pytest.mark.parametrize(("asked", "message"), [("count", "no order"), (["a", "b"], "lacks.*'c'")])
def test_a_kind_that_labels_cannot_have(asked, message):
    with pytest.raises(InputError, match=message):
        beside_noise([*"abc"] * 40, kinds={"x": asked})


def test_doses_beside_placebo_are_labels_but_a_slip_among_doses_is_not():
    dataset = load_dataset(Path(__file__).parents[1] / "cases" / "dose-labels.csv")
    assert dataset.labels == {"dose": ("placebo", "10 mg", "20 mg", "40 mg")}
    assert beside_noise([" placebo ", " 10 mg"] * 40).labels == {"x": ("placebo", "10 mg")}
    for cells in (["10 mg", "20 mg", "2O mg"], [*(f"{n} mg" for n in range(20)), "unknown"]):
        with pytest.raises(InputError, match="is not a number"):
            beside_noise([*cells[:-1] * 40, cells[-1]])


@pytest.mark.parametrize(
    "twin", ["Ward A.", "ward a", "Ward \uff21", "Ward\u200b A", "Ward A\u3002"]
)
def test_labels_that_look_alike_get_a_warning(twin):
    cells = ["Ward A", twin, "Ward B"] * 40
    assert "count as different labels" in beside_noise(cells).warnings[0]
    table = pd.DataFrame(np.random.default_rng(0).random((120, 2))).assign(ward=cells)
    assert "count as different labels" in load_dataset(table, context="ward").warnings[0]


def test_yes_and_no_are_the_same_however_they_are_typed():
    dataset = beside_noise(["Yes", "No", "Yes.", "\uff2e\uff4f"] * 40)
    assert (dataset.labels, dataset.values[:4, 0].tolist()) == ({"x": ("No", "Yes")}, [1, 0, 1, 0])


def test_tables_share_codes_and_dropped_labels_get_none():
    rng = np.random.default_rng(0)
    first = pd.DataFrame({"x": [*"bd"] * 30, "y": rng.random(60)})
    second = pd.DataFrame({"x": [*"acd"] * 20, "y": rng.random(60)})
    dataset = load_dataset([first, second.assign(y=second.y[second.x != "a"])], drop_missing=True)
    assert dataset.labels == {"x": ("b", "c", "d")}
    assert dataset.values[58:62, 0].tolist() == [0, 2, 1, 2]
    with pytest.raises(InputError, match="labels in the first and numbers in the second"):
        load_dataset([first, second.assign(x=rng.random(60))])
