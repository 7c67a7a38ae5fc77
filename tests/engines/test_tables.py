"""Stage I on categories, missing cells and more columns than rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fritl_bridge as fb
from fritl_bridge.engines import problem
from tests.engines.support import ROOT, Y_PAG, search, y_structure
from tests.outputs.samples import quietly

three_engines = pytest.mark.parametrize(
    "engine", ["tetrad", "pcalg", "causal_learn"], indirect=True
)


def with_gaps(table, share=0.2):
    return table.mask(np.random.default_rng(0).random(table.shape) < share)


def bent(rows=600):
    """A causes the category G, and G causes B, in no order of its codes."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=rows)
    level = np.digitize(a + rng.normal(size=rows), [-0.6, 0.6])
    b = (level == 1) + rng.uniform(-1, 1, rows)
    return pd.DataFrame({"A": a, "G": level.astype(float), "B": b})


@three_engines
def test_missing_cells(engine):
    table = with_gaps(y_structure())
    pag = search(table, engine=engine, alpha=0.001)
    np.testing.assert_array_equal(pag.marks, Y_PAG)
    if engine == "pcalg":
        assert "complete for each pair" in " ".join(pag.notes)
        return
    complete = table[["A", "B"]].dropna()
    z = np.arctanh(complete.corr().iloc[0, 1]) * np.sqrt(len(complete) - 3)
    assert pag.tests[0, 1].p_value == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-3)
    assert "rows that are complete for it" in pag.notes[0]


@pytest.mark.parametrize("share", [0, 0.2])
def test_tetrads_mixed_test_is_the_likelihood_ratio_on_the_complete_rows(share):
    table = with_gaps(bent(), share)
    table["N"] = np.random.default_rng(1).exponential(size=len(table))
    pag = search(table, discrete=[False, True, False, False], alpha=0.01)
    assert np.argwhere(np.triu(pag.marks)).tolist() == [[0, 1], [1, 2]]
    complete = table[["G", "N"]].dropna()
    within = complete["N"] - complete.groupby("G")["N"].transform("mean")
    statistic = len(complete) * np.log(complete["N"].var() / within.var())
    assert pag.tests[1, 3].p_value == pytest.approx(stats.chi2.sf(statistic, 2), rel=0.02)
    assert "degenerate Gaussian" in pag.notes[0]


@pytest.mark.parametrize("algorithm", ["fci", "cfci", "rfci", "gfci"])
def test_the_mixed_test_from_correlations_gives_what_tetrads_own_does(algorithm):
    table = fb.simulate(variables=7, rows=300, seed=2).data
    for name, levels in (("X2", 4), ("X5", 3), ("X6", 2)):
        table[name] = pd.qcut(table[name], levels, labels=False) * 1.0
    options = {"discrete": table.nunique().lt(5).tolist(), "algorithm": algorithm}
    quick, own = search(table, is_start=True, **options), search(table, **options)
    np.testing.assert_array_equal(quick.marks, own.marks)
    assert quick.sepsets == own.sepsets
    p_values = [[test.p_value for test in pag.tests.values()] for pag in (quick, own)]
    assert p_values[0] != p_values[1]
    assert p_values[0] == pytest.approx(p_values[1], abs=1e-7)


@pytest.mark.parametrize("engine", ["pcalg", "causal_learn", "tetrad_768"], indirect=True)
def test_an_engine_without_a_mixed_test_says_so(engine):
    pag = search(bent(), engine=engine, discrete=[False, True, False])
    assert (pag.test, pag.notes[1]) == (
        "fisher-z",
        "Stage I took each category for a number.",
    )


@three_engines
def test_categories_alone_get_a_contingency_test(engine):
    table = bent().assign(A=lambda t: 1.0 * (t.A > 0), B=lambda t: 5.0 * (t.B > 0.5))
    pag = search(table, engine=engine, discrete=[True] * 3, alpha=0.01)
    assert np.argwhere(np.triu(pag.marks)).tolist() == [[0, 1], [1, 2]]
    strata = [pd.crosstab(rows.A, rows.B) for _, rows in table.groupby("G")]
    form = "log-likelihood" if engine == "pcalg" else "pearson"
    parts = [stats.chi2_contingency(counts, False, form) for counts in strata]
    freedom = 3 if engine == "pcalg" else sum(part.dof for part in parts)
    expected = stats.chi2.sf(sum(part.statistic for part in parts), freedom)
    assert pag.tests[0, 2] == ({1}, pytest.approx(expected))


@three_engines
def test_ordinal_columns_keep_their_links(engine):
    path = ROOT / "tests" / "cases" / "likert.csv"
    tests = quietly(fb.fritl, path, engine=engine, stop_after="fci").fci_tests()
    links = {f"{a}-{b}" for a, b in tests[tests.adjacent][["a", "b"]].to_numpy()}
    assert links == {"q1-q2", "q1-q3", "q2-q4", "q3-q4", "q4-q5", "q1-q5"}


@pytest.mark.parametrize(
    ("engine", "algorithm"),
    [
        *((engine, "fci") for engine in ("tetrad", "tetrad_768", "pcalg", "causal_learn")),
        *((engine, other) for engine in ("tetrad", "pcalg") for other in ("cfci", "rfci")),
        ("pcalg", "fci-plus"),
    ],
    indirect=["engine"],
)
def test_a_test_that_cannot_be_run_removes_no_edge_and_is_counted(engine, algorithm):
    # Given any one column, the other two are constant, which leaves no degree of freedom.
    table = pd.DataFrame({name: (np.arange(100.0) + k) % 3 for k, name in enumerate("ABC")})
    pag = search(table, engine=engine, algorithm=algorithm, discrete=[True] * 3)
    assert np.count_nonzero(pag.marks) == 6
    assert pag.notes[-1].startswith("Stage I could not run 3 tests")
    assert (pag.tests[0, 1].given, pag.tests[0, 1].p_value < 1e-9) == (set(), True)


@pytest.mark.parametrize("algorithm", ["cfci", "rfci", "gfci", "bfci"])
def test_tetrads_variants_take_categories_and_gaps(algorithm):
    table = with_gaps(bent()).assign(G=lambda t: t.G.map({0: 0, 1: 2, 2: 1}))
    pag = search(table, discrete=[False, True, False], algorithm=algorithm, alpha=0.01)
    assert pag.marks[1, 2] and not pag.marks[0, 2]


@three_engines
def test_more_columns_than_rows(engine):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 10))).add_prefix("X")
    table["X1"] = table["X0"] + 0.01 * table["X1"]
    pag = search(table, engine=engine, alpha=0.01)
    assert pag.marks[0, 1]
    assert pag.notes == [
        "Stage I conditioned on at most 3 variables and ran no Possible-D-SEP step, since the "
        "table has too few rows for its columns."
    ]


def test_columns_that_are_never_seen_together():
    table = y_structure()
    table.loc[:499, "A"] = table.loc[500:, "B"] = np.nan
    pag = search(table)
    assert pag.marks[2, 3] and not pag.marks[0, 1]
    assert pag.notes[0] == "Some tests would have too few complete rows."
    with pytest.raises(fb.InputError, match="only complete rows"):
        search(table, test="kci")


def test_a_large_table_falls_back_on_correlations(monkeypatch):
    monkeypatch.setattr(problem, "ROW_TESTS_MAX_SIZE", 1000)
    pag = search(with_gaps(y_structure()), alpha=0.001)
    np.testing.assert_array_equal(pag.marks, Y_PAG)
    assert (pag.test, "too large" in pag.notes[0]) == ("fisher-z", True)


def test_compare_says_what_each_engine_did(causal_learn):
    table = with_gaps(bent()).assign(G=lambda t: t.G.map({0: "x", 1: "y", 2: "z"}))
    with pytest.warns(fb.FritlWarning):
        found = fb.compare_fci(
            table, ["tetrad", causal_learn], stop_after="fci", alpha=0.01, column_order="file"
        )
    assert found.warnings[0].startswith("In tetrad: Stage I used Tetrad's degenerate Gaussian")
    assert "each category for a number" in found.warnings[1]
    assert [test["test"] for test in found.to_dict()["tests"].values()] == [
        "degenerate-gaussian",
        "test-wise fisher-z",
    ]
    heading, first = str(found).splitlines()[:2]
    assert "with degenerate-gaussian and test-wise fisher-z at" in heading
    assert "edges by degenerate-gaussian" in first
    assert found.pairs[0].differences[0].variables == ("G", "B")
