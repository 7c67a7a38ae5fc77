"""Choosing, stacking and checking the data, whatever they were read from."""

import json
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.data.paper import for_preset


def noise(rows=200, names="abcde", seed=0):
    values = np.random.default_rng(seed).uniform(-1, 1, (rows, len(names)))
    return pd.DataFrame(values, columns=[*names])


def standardized(frame):
    return ((frame - frame.mean()) / frame.std(ddof=0)).to_numpy()


@pytest.mark.parametrize(
    "form",
    [
        lambda f: f.to_numpy(),
        lambda f: f.to_numpy().tolist(),
        lambda f: f.to_dict("list"),
        lambda f: f.to_dict("records"),
        lambda f: f.to_records(index=False),
        lambda f: f.convert_dtypes(),
        lambda f: f.map(Decimal),
        lambda f: f.map(repr),
        lambda f: [f],
    ],
)
def test_python_objects(form):
    frame = noise(names=["X1", "X2", "X3"])
    dataset = load_dataset(form(frame))
    assert (dataset.names, dataset.warnings) == (("X1", "X2", "X3"), ())
    np.testing.assert_array_equal(dataset.values, frame)


def test_the_callers_data_are_never_changed():
    values = np.array(noise(), order="F")
    values[3, 1] = np.nan
    before = values.copy()
    load_dataset(values, standardize=True, drop_missing=True)
    np.testing.assert_array_equal(values, before)


def test_a_large_array_costs_about_one_copy():
    values = np.random.default_rng(0).random((1_000_000, 10))
    tracemalloc.start()
    try:
        load_dataset(values)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.3 * values.nbytes


def test_columns_are_chosen_before_they_are_checked():
    frame = noise().assign(note="text", gaps=np.nan)
    assert load_dataset(frame, columns=["c", "a"]).names == ("c", "a")
    dataset = load_dataset(frame, drop_columns=["note", "gaps", "b"])
    assert (dataset.names, dataset.left_out) == (("a", "c", "d", "e"), ("b", "note", "gaps"))


def test_tables_are_matched_by_name_standardized_and_stacked():
    first, second = noise(), noise(150, seed=1) * 40 + 7
    dataset = load_dataset([first, second[[*"edcba"]].to_dict("list")])
    np.testing.assert_allclose(dataset.values, [*standardized(first), *standardized(second)])
    raw = load_dataset([first, second], standardize=False)
    np.testing.assert_array_equal(raw.values, pd.concat([first, second]))
    assert (dataset.source["standardized"], raw.source["standardized"]) == (True, False)


def test_groups_are_standardized_where_they_stand(saved):
    frame = noise() * np.tile([1, 50], 100)[:, None]
    path = saved(frame.assign(subject=["1.1", "1.10"] * 100).to_csv(index=False))
    dataset = load_dataset(path, group_by="subject")
    assert dataset.names == tuple("abcde")
    for start in (0, 1):
        np.testing.assert_allclose(dataset.values[start::2], standardized(frame[start::2]))


def test_the_source_loads_the_same_data_again(saved):
    frame = noise()
    frame.iloc[[3, 9], 0] = [np.nan, np.inf]
    dataset = load_dataset(saved(frame.to_csv()), drop_missing=True, drop_columns="e")
    source = json.loads(json.dumps(dataset.source))
    assert source["rows_dropped"] == 2
    assert dataset.warnings == ("Dropped 2 rows with a missing or infinite value; 198 remain.",)
    again = load_dataset(source["files"], **source["table_options"])
    np.testing.assert_array_equal(again.values, dataset.values)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.replace(f.b[4], np.inf)[1:], r"'b'.*infinite value on row 4 \(index 4\)"),
        (lambda f: f[["a"]].assign(b=np.nan), "Every value of 'b' is missing"),
        (lambda f: f.assign(b=f.b[:1]), "Nearly every value of 'b' is missing"),
        (lambda f: f.assign(b=f.b + 1j), "'b'.*not a number"),
        (lambda f: f.assign(b=f.b.map(str).mask(f.b < 0.3, "<0.3")), "'<0.3' is not a number"),
        (lambda f: noise(30, range(40)).pipe(lambda w: w.assign(x=-w[7])), "'7' and 'x' are exact"),
        (lambda f: f.assign(b=0), "'b' is constant"),
        (lambda f: f.assign(b=[0.3, 0.1 + 0.2] * 100), "'b' is constant"),
        (lambda f: f.rename(columns={"b": "a"}), "Duplicate column names.*'a'"),
        (lambda f: f[:9], "Too few rows: 9"),
        (lambda f: f[:0], "no rows"),
        (lambda f: f[["a"]], "at least two columns"),
        (lambda f: f.cov(), "covariance"),
        (lambda f: f.corr().where(np.tri(5) > 0), "covariance"),
        (lambda f: f.a.to_numpy(), r"shape \(200,\)"),
        (lambda f: None, "NoneType"),
        (lambda f: [[1, 2], [3]], "differ in length"),
        (lambda f: [f, f.rename(columns=str.upper)], "table 1 and table 2: they share no column"),
        (lambda f: [f.to_numpy(), f.to_numpy()[:, 1:]], "only one of them has 'X5'"),
        (lambda f: f.assign(d=f.a > 0, e=f.a <= 0), "'d' and 'e' are exactly collinear"),
        (lambda f: [f, f.assign(c=0)], "table 2, where these are constant: 'c'"),
        (lambda f: [f, f[:1]], "table 2, which has 1 row"),
    ],
)
def test_bad_data_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        load_dataset(change(noise()))


def test_a_saved_covariance_matrix_is_refused(saved):
    with pytest.raises(InputError, match="covariance"):
        load_dataset(saved(noise().cov().to_csv()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop_mising": True}, "Did you mean 'drop_missing'"),
        ({"columns": ["a", "B"]}, "no such column. Did you mean 'b'"),
        ({"group_by": "z"}, "'z'"),
        ({"kinds": {"a": "ordnal"}}, "must be one of continuous"),
        ({"kinds": {"z": "count"}}, "no such column"),
        ({"kinds": {"a": "count"}}, "calls 'a' count, but it holds -0.9"),
        ({"kinds": {"a": "binary"}}, "200 different values"),
        ({"kinds": {"a": "categorical"}}, "200 labels in 200 rows"),
        ({"kinds": "ordinal"}, "must be a dict"),
        ({"targets": {"x": "a"}}, "set context"),
        ({"context": "file"}, "only one condition"),
        ({"context": "a"}, "200 conditions in 200 rows"),
        ({"lags": 195}, "Too few rows: 5 of the 200"),
        ({"header": 0}, "true or false"),
        ({"decimal": ";"}, "decimal must be"),
        ({"delimiter": "ab"}, "delimiter must be"),
        ({"skip_rows": -1}, "skip_rows must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load_dataset(noise(), **options)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda f: f.assign(b=range(1, 201)), "Left out 'b' (an identifier)"),
        (lambda f: f.assign(b=pd.date_range("2020", periods=200)), "Left out 'b' (a date"),
        (lambda f: f.assign(b="yes", d=np.nan), "Left out 'b' and 'd': empty, or with only one"),
        (lambda f: f.assign(b=["male", "Male", "female", "female"] * 50), "differ only in case"),
        (lambda f: np.ma.masked_equal(f, f.b[4]), "(1 in 'X2'), the first on row 5 "),
        (lambda f: [f, noise(seed=1).assign(b=f.b[:6])], "on row 7 (counting from 1) of table 2"),
        (lambda f: f.assign(d=f.d[:20], b=f.b[5:]), "Column 'd' is nearly all missing"),
        (lambda f: noise(30, range(40)), "30 rows are few for 40 variables"),
        (lambda f: f.assign(e=f.a + f.e / 200), "'a' and 'e' are nearly collinear"),
        (lambda f: f[:40], "40 rows are few"),
    ],
)
def test_doubtful_data_load_with_one_warning(change, warning):
    (found,) = load_dataset(change(noise())).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.assign(b=[*"xy"] * 100), {}, "text or categories in 'b'"),
        (lambda f: f.assign(b=pd.Categorical([1, 2, 3, 4] * 50)), {}, "categories in 'b'"),
        (lambda f: f.assign(b=f.b[5:]), {}, "'b' has a missing value in row 1.*5 of 200"),
        (lambda f: [f, noise(seed=1)], {"context": "file"}, "no context"),
        (lambda f: f, {"lags": 1}, "no lags"),
        (lambda f: f, {"kinds": {"a": "floored"}}, "no kinds"),
        (lambda f: f[:14], {}, "14, and 5 columns need at least 15"),
        (lambda f: f.assign(e=f.a + f.b + f.e / 1e4), {}, "'a', 'b' and 'e' are nearly"),
    ],
)
def test_the_paper_preset_refuses_what_the_default_takes(change, options, message):
    dataset = load_dataset(change(noise()), **options)
    assert for_preset(dataset, "refined") is dataset
    with pytest.raises(InputError, match=f"{message}.*default preset"):
        for_preset(dataset, "paper")


def test_only_the_paper_preset_standardizes_an_indicator_and_warns_of_it():
    tables = [noise(seed=seed).assign(b=lambda f: f.b > 0.5) for seed in (0, 1)]
    dataset = load_dataset(tables)
    paper = for_preset(dataset, "paper")
    assert (set(dataset.values[:, 1]), dataset.warnings) == ({0, 1}, ())
    np.testing.assert_allclose(paper.values, np.vstack([standardized(t * 1.0) for t in tables]))
    assert "'b' is binary or few-valued" in paper.warnings[0]
    assert for_preset(paper, "paper") is paper


def test_standardizing_passes_over_missing_cells():
    tables = [noise(seed=seed).mask(noise(seed=9) > 0.8) * 5 + seed for seed in (0, 1)]
    np.testing.assert_allclose(load_dataset(tables).values, np.vstack([*map(standardized, tables)]))


def test_extreme_units_and_offsets_are_fine():
    frame = noise() * [1e300, 1e-300, 1, 1, 1] + [0, 0, 1e9, 0, 0]
    assert load_dataset(frame).warnings == ()
    np.testing.assert_allclose(load_dataset(frame, standardize=True).values.std(axis=0), 1)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("continuous", (7466, 11)),
        ("logxplus10.continuous", (7466, 11)),
        ("logxplus10.jittered.eperimental.continuous", (7466, 20)),
    ],
)
def test_sachs(name, shape, shared_data):
    dataset = load_dataset(shared_data / "sachs" / f"sachs.2005.{name}.txt")
    assert (dataset.values.shape, dataset.warnings) == (shape, ())


def test_three_of_sachs_intervention_flags_sum_to_one(shared_data):
    (path,) = shared_data.glob("sachs/*.mixed.*")
    with pytest.raises(InputError, match="'cd3_cd28', 'pma' and 'b2camp' are exactly collinear"):
        load_dataset(path)
    dataset = load_dataset(path, drop_columns="cd3_cd28")
    assert dataset.values.shape == (7466, 19)
    assert dataset.kinds.count("binary") == 8


def test_fmri_subjects_are_stacked_as_in_the_paper(shared_data):
    subjects = load_dataset(sorted(shared_data.glob("fmri/*.txt"))).values.reshape(9, 160, 9)
    np.testing.assert_allclose(subjects.mean(axis=1), 0, atol=1e-9)
    np.testing.assert_allclose(subjects.std(axis=1), 1)


def test_hitters_loads_as_it_is(shared_data):
    dataset = load_dataset(shared_data / "as-saved/hitters.txt")
    assert (dataset.values.shape, dataset.source["missing"]) == ((322, 20), {"Salary": 59})
    assert [*dataset.labels] == ["League", "Division", "NewLeague"]


def test_the_buildings_load_without_the_columns_that_the_message_lists(shared_data):
    (path,) = shared_data.glob("as-saved/residential*")
    with pytest.raises(InputError, match=r"'START QUARTER'.*exactly collinear") as refusal:
        load_dataset(path)
    listed = str(refusal.value).rpartition(": ")[2].split(",")
    assert len(load_dataset(path, drop_columns=listed).names) == 109 - len(listed)


def test_tetrads_covariance_file_is_refused(shared_data):
    with pytest.raises(InputError, match="covariance"):
        load_dataset(shared_data / "as-saved/cites.cov.txt")
