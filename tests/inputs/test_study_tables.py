"""Reading the rows of a study: what is found in them, said, and refused."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.data.dataset import load_dataset


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    numbers = dict(zip("abc", rng.exponential(size=(3, 200)), strict=True))
    return pd.DataFrame({**numbers, "n": rng.integers(0, 4, 200), "died": rng.random(200) < 0.7})


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"n": [1, -2] * 100}, {"weights": "n"}, "'n'.*row 2.*negative"),
        ({"n": 0.5}, {"weights": "n"}, "not a whole number"),
        ({"n": 0}, {"weights": "n"}, "Every weight"),
        ({}, {"weights": "n", "lags": 1}, "form no series"),
        ({}, {"censored": {"a": "n"}}, "yes or no.*'n' holds '0', '1', '2' and '3'"),
        ({}, {"censored": {"a": "dead"}}, "no such column. Did you mean 'died'"),
        ({"a": np.linspace(-1, 1, 200)}, {"censored": {"a": "died"}}, "negative"),
        ({"died": False}, {"censored": {"a": "died"}}, "Too few events"),
        ({"n": "x"}, {"cluster": "n"}, "only one cluster"),
        ({"n": np.arange(200) // 2}, {"cluster": "n", "lags": 1}, "needs 3 rows in a run"),
        ({}, {"season": 365}, "longer than the series: it spans 200"),
        ({}, {"season": 1}, "2 or more"),
        ({}, {"cluster": "n", "preset": "paper"}, "paper preset has no cluster"),
        ({}, {"season": 7, "stop_after": "fci"}, "Only the refine stage allows for season"),
    ],
)
def test_bad_rows_and_options_are_refused(table, changes, options, message):
    with pytest.raises(fb.InputError, match=message):
        fb.fritl(table.assign(**changes), **options)


@pytest.mark.parametrize(
    ("name", "labels", "is_named"),
    [
        ("subject", np.arange(200) % 20, True),
        ("who", [f"p{k // 4}" for k in range(200)], True),
        ("k", np.arange(200) // 5, True),
        ("id", np.arange(200), False),
        ("age", np.random.default_rng(0).integers(20, 70, 200), False),
    ],
)
def test_repeated_identifiers_name_the_option(table, name, labels, is_named):
    notes = load_dataset(table.assign(**{name: labels})).warnings
    assert any("--cluster" in note for note in notes) == is_named


def test_rows_that_are_equal_by_chance_are_kept():
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    close = np.c_[x, x + 0.02 * rng.normal(size=3000)].round(2)
    answers = (x[:, None] + 0.4 * rng.normal(size=(3000, 12))).round().clip(-2, 2)
    for rows in (close, answers, rng.integers(0, 2, (3000, 4))):
        assert len(np.unique(rows, axis=0)) < 2900
        assert len(load_dataset(rows).values) == 3000


def test_copies_count_once_unless_weights_say_otherwise(table):
    joined = pd.concat([table, table[:50]]).assign(order=range(250))
    assert len(load_dataset(joined).values) == 200
    assert len(load_dataset(joined.assign(w=1), weights="w").values) == 250


@pytest.mark.parametrize("digits", [3, 15])
@pytest.mark.parametrize(
    ("formula", "inputs"),
    [
        ("a - 2 * c", "ac"),
        ("(a + b + c) / 3", "abc"),
        ("a / b", "ab"),
        ("a * c", "ac"),
        ("log(b)", "b"),
    ],
)
def test_a_formula_is_found_through_rounding(table, formula, inputs, digits):
    exact = table.assign(f=table.eval(formula))
    assert load_dataset(exact.round(digits)).computed == {"f": tuple(inputs)}
    noisy = exact.assign(f=exact.f * np.random.default_rng(1).normal(1, 0.02, 200))
    assert load_dataset(noisy.round(digits)).computed == {}


def test_options_may_name_a_column_of_one_table(table):
    first, second = table.drop(columns="c"), table.drop(columns=["n", "died"])
    dataset = load_dataset([first, second], kinds={"c": "floored"}, drop_columns=["n"])
    assert dataset.names == ("a", "b", "died", "c") and dataset.unseen == (("died", "c"),)
    with pytest.raises(fb.InputError, match="'z', but table 2 has no such column"):
        load_dataset([first, second], drop_columns=["z"])


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R to write the file")
def test_a_surv_column_in_an_r_file_is_censored(tmp_path):
    pytest.importorskip("rdata", reason="needs the stats-files extra")
    script = """d <- data.frame(x = sin(1:60))
    both <- cbind(time = 1:60 + 0.5, status = 1:60 %% 3 > 0)
    d$life <- structure(both, type = "right", class = "Surv")
    saveRDS(d, "d.rds")"""
    subprocess.run(["Rscript", "-e", script], cwd=tmp_path, check=True)
    dataset = load_dataset(tmp_path / "d.rds")
    assert dataset.names == ("x", "life")
    assert np.flatnonzero(dataset.censored["life"].rows)[:3].tolist() == [2, 5, 8]
