"""What is in a table but is no observation or no variable, and what only looks like that."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.data.dataset import load_dataset

CASES = Path(__file__).parents[1] / "cases"
PLAIN = pd.read_csv(CASES / "plain.csv")
#: Each way of saving plain.csv, and what its one warning says.
SAVED = {
    "plain": None,
    "numpy-header": None,
    "percent": None,
    "year-header": None,
    "ids-with-gaps": "Left out 'patient' (an identifier)",
    "lettered-ids": "Left out 'patient' (an identifier or free text)",
    "date-numbers": "Left out 'visit' (a date or time)",
    "units-row": "line 2 was taken for the units",
    "summary-rows": "Left out 2 rows of summaries",
}


@pytest.mark.parametrize("case", SAVED)
def test_the_same_table_however_it_was_saved(case):
    dataset, years = load_dataset(CASES / f"{case}.csv"), case == "year-header"
    assert dataset.names == (("2018", "2019", "2020", "2021") if years else tuple(PLAIN))
    np.testing.assert_allclose(dataset.values, PLAIN * (10 if years else 1), atol=0.51 * years)
    assert [SAVED[case] in note for note in dataset.warnings] == [True] * bool(SAVED[case])


@pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")
@pytest.mark.parametrize("case", ["plain", "year-header"])
def test_those_values_give_the_graph(case):
    result = fb.fritl(CASES / f"{case}.csv")
    dose, weight, level, score = result.variables
    assert result.directed_edges() == {(dose, level), (level, score), (weight, score)}
    assert (len(result.edges), result.latents) == (3, ())


def test_coded_missing_cells_are_missing_unless_the_user_says_otherwise():
    path = CASES / "coded-missing.csv"
    dataset, written = load_dataset(path), pd.read_csv(path)
    np.testing.assert_array_equal(dataset.values, PLAIN.mask(written == -999))
    assert "-999 in 'dose'" in dataset.warnings[1]
    np.testing.assert_array_equal(load_dataset(path, missing_values=[]).values, written)


def test_a_steep_chain_is_not_collinear():
    assert load_dataset(CASES / "steep-chain.csv").names == tuple("abcdef")


@pytest.mark.parametrize(
    ("low", "high", "codes", "missing"),
    [
        (1, 6, [98, 99], True),
        (0, 2, [-9999], True),
        (500, 90_000, [-999], True),
        (40, 700, [999, 999, 999], False),
        (40, 200, [999.9], True),
        (50, 80, [-1], True),
        (18, 90, [99], False),
        (0, 99, [99] * 30, False),
        (0, 9, [-1] * 30, False),
        (-900, 900, [-999], False),
        (0, 50, [1234], False),
    ],
)
def test_only_a_customary_code_far_outside_is_missing(low, high, codes, missing):
    column = np.random.default_rng(0).integers(low, high, 400).astype(float)
    column[100 : 100 + len(codes)] = codes
    dataset = load_dataset(PLAIN.assign(x=column))
    assert dataset.source["missing"] == ({"x": len(codes)} if missing else {})


@pytest.mark.parametrize(
    "footer",
    [
        lambda f: f.agg(["sum"]),
        lambda f: f.agg(["min", "max"]),
        lambda f: f.describe().round(1),
        lambda f: f.agg(["mean"]).assign(weight=np.nan),
        lambda f: f.agg(["median", "std"]).assign(dose=["Median", "SD:"]),
        lambda f: f.agg(["sum"]).assign(dose="TOTAL", score=12),
    ],
)
def test_summaries_under_the_data(footer, saved):
    table = pd.concat([PLAIN, footer(PLAIN)])
    for source in (table, saved(table.to_csv(index=False))):
        dataset = load_dataset(source)
        np.testing.assert_array_equal(dataset.values, PLAIN)
        assert "of summaries or notes" in dataset.warnings[0]


def test_last_rows_that_only_resemble_summaries_stay():
    rng = np.random.default_rng(0)
    for _ in range(60):
        answers = rng.integers(0, rng.integers(2, 6), (rng.integers(20, 200), 3))
        answers[-1] = np.median(answers[:-1], axis=0).round()
        assert len(load_dataset(answers).values) == len(answers)
    people = PLAIN.assign(name=[f"n{row}" for row in range(399)] + ["Max"])
    assert len(load_dataset(people).values) == 400


STEPS = np.random.default_rng(0).integers(1, 6, 400).cumsum()
DAYS = pd.Timestamp("2021-03-01") + pd.to_timedelta(
    np.random.default_rng(0).permutation(STEPS) // 9, "D"
)
NO_VARIABLES = {
    "falling": STEPS[::-1],
    "shuffled": np.random.default_rng(0).permutation(STEPS),
    "in tens": 10 * np.arange(400),
    "with gaps": np.where(STEPS % 7, STEPS, np.nan),
    "as text": STEPS.astype(str),
    "subject_id": STEPS % 20,
    "lettered, repeating": [f"S{number % 40}" for number in range(400)],
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "us": DAYS.strftime("%m/%d/%Y %I:%M %p"),
    "few months": DAYS.strftime("%b %Y"),
    "visit date": 44_000 + STEPS // 9,
}


@pytest.mark.parametrize("name", NO_VARIABLES)
def test_identifiers_and_dates_are_left_out_unless_asked_for(name):
    table = PLAIN.assign(**{name: NO_VARIABLES[name]})
    dataset = load_dataset(table)
    assert (dataset.names, dataset.left_out) == (tuple(PLAIN), (name,))
    assert dataset.warnings[0].startswith(f"Left out {name!r}")
    assert load_dataset(table, columns=["dose", name]).names == ("dose", name)


def test_measurements_that_resemble_identifiers_stay():
    rng = np.random.default_rng(0)
    table = PLAIN.assign(
        population=np.sort(rng.lognormal(15, 1, 400).round()),
        price=rng.integers(190_000, 210_000, 400),
        lipid=rng.integers(0, 900, 400),
        first_rank=rng.permutation(400),
        second_rank=rng.permutation(400),
    )
    assert load_dataset(table).names == tuple(table)
