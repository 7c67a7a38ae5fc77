"""What every engine promises."""

import numpy as np
import pandas as pd
import pytest

from fritl_bridge import engines
from fritl_bridge.base.errors import InputError
from fritl_bridge.graph.pag import CIRCLE, TAIL
from fritl_bridge.settings import Settings
from tests.engines.support import Y_PAG, exact_model, marks_of, search, y_structure

# A and E are separated by {B, C, D} alone, and C is adjacent to neither.
NEEDS_POSSIBLE_DSEP = {"uA": 1, "uB": 1, "vD": 1, "vE": 1, "CB": 1, "CD": 1, "BE": 0.8, "DA": 0.8}
# The path A *-> B <-> C *-* D discriminates C.
DISCRIMINATING = {"AB": 1, "uB": 1, "uC": 1, "BD": 0.8, "CD": 0.7}
EXACT = 1 - 1e-7


def test_every_variant_finds_the_y_structure(engine, capfd):
    offered = [a for a, has in engines.ALGORITHMS.items() if engines.family(engine) in has]
    for algorithm in offered:
        pag = search(y_structure(), engine=engine, algorithm=algorithm)
        np.testing.assert_array_equal(pag.marks, Y_PAG, algorithm)
        assert engines.family(engine) in pag.versions
    assert capfd.readouterr() == ("", "")


def test_separating_sets(engine):
    expected = {(0, 1): set(), (0, 3): {2}, (1, 3): {2}}
    assert search(y_structure(), engine=engine).sepsets == expected


def test_depth_bounds_the_adjacency_search(engine):
    marks = search(y_structure(), engine=engine, depth=0, possible_dsep=False).marks
    assert marks[0, 3] and marks[1, 3] and not marks[0, 1]


@pytest.mark.parametrize("engine", ["tetrad", "pcalg", "causal_learn"], indirect=True)
def test_possible_dsep_is_a_switch_that_depth_does_not_bound(engine):
    data = exact_model("ABCDE", NEEDS_POSSIBLE_DSEP)
    assert search(data, engine=engine, alpha=EXACT, possible_dsep=False).marks[0, 4]
    pag = search(data, engine=engine, alpha=EXACT, depth=2)
    assert not pag.marks[0, 4]
    assert pag.sepsets[0, 4] == {1, 2, 3}


@pytest.mark.parametrize("engine", ["tetrad", "pcalg", "causal_learn"], indirect=True)
def test_path_length_bounds_the_discriminating_path_rule(engine):
    data = exact_model("ABCD", DISCRIMINATING)
    for length, last in [(None, "C --> D"), (1, "C --> D"), (0, "C o-> D")]:
        expected = marks_of("ABCD", ["A o-> B", "C o-> B", "B --> D", last])
        pag = search(data, engine=engine, alpha=EXACT, max_path_length=length)
        np.testing.assert_array_equal(pag.marks, expected, str(length))


def test_one_variable_or_two(engine):
    data = y_structure()
    assert search(data[["A"]], engine=engine).marks.tolist() == [[0]]
    for algorithm, has in engines.ALGORITHMS.items():
        if engines.family(engine) in has:
            options = {"engine": engine, "algorithm": algorithm}
            assert search(data[["A", "B"]], **options).marks.tolist() == [[0, 0], [0, 0]]
            assert search(data[["A", "C"]], **options).marks.tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("engine", ["causal_learn", "tetrad_768"], indirect=True)
def test_kci_sees_a_parabola(engine):
    x = np.linspace(-1, 1, 100)
    data = pd.DataFrame({"x": x, "y": x**2 + np.random.default_rng(0).normal(0, 0.05, 100)})
    assert search(data, engine=engine, test="kci").marks[0, 1]
    assert not search(data, engine=engine).marks[0, 1]


def test_kci_refuses_more_rows_than_it_could_finish():
    data = pd.DataFrame(np.random.default_rng(0).random((5001, 2)), columns=["a", "b"])
    with pytest.raises(InputError, match="at most 5,000 rows"):
        search(data, test="kci")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engine": "Tetrad"}, "one of tetrad, pcalg, causal-learn, or the path of a Tetrad jar"),
        ({"algorithm": "pc"}, "algorithm must be one of fci"),
        ({"algorithm": "fci-plus"}, "Set engine to pcalg"),
        ({"algorithm": "fci-stable"}, "pcalg or causal-learn"),
        ({"engine": "pcalg", "algorithm": "gfci"}, "Set engine to tetrad"),
        ({"engine": "pcalg", "test": "kci"}, "has no kci test"),
        ({"algorithm": "rfci", "possible_dsep": True}, "no Possible-D-SEP"),
        ({"algorithm": "rfci", "max_path_length": 3}, "cannot limit"),
    ],
)
def test_options_that_an_engine_lacks(options, message):
    with pytest.raises(InputError, match=message):
        engines.check_engine(Settings(**options))


@pytest.mark.parametrize("engine", ["tetrad", "pcalg"], indirect=True)
def test_cfci_follows_discriminating_paths_and_is_sure_of_non_colliders(engine):
    data = exact_model("XQWY", {"XQ": 1, "hQ": 1, "hW": 1, "QY": 0.8, "WY": 0.7})
    pag = search(data, engine=engine, algorithm="cfci", alpha=EXACT)
    expected = marks_of("XQWY", ["X o-> Q", "W o-> Q", "Q --> Y", "W --> Y"])
    np.testing.assert_array_equal(pag.marks, expected)
    assert (pag.ambiguous, pag.sepsets[0, 3]) == (set(), {1, 2})


@pytest.mark.parametrize("engine", ["tetrad", "pcalg"], indirect=True)
def test_cfci_reports_a_triple_on_which_the_tests_disagree(engine):
    # A and B cause C so weakly that they look independent both with and without it.
    data = exact_model("ABC", {"AC": 0.15, "BC": 0.15})
    assert search(data, engine=engine, algorithm="cfci").ambiguous == {(0, 2, 1)}


def test_pcalg_counts_the_colliders_on_a_discriminating_path(pcalg):
    effects = {"AB": 1, "uB": 1, "uC": 1, "vC": 1, "vD": 1, "BE": 0.8, "CE": 0.6, "DE": 0.7}
    data = exact_model("ABCDE", effects)
    marks = [search(data, engine=pcalg, alpha=EXACT, max_path_length=n).marks for n in (1, 2)]
    assert [found[4, 3] for found in marks] == [CIRCLE, TAIL]


@pytest.mark.parametrize("engine", ["tetrad", "causal_learn", "tetrad_768"], indirect=True)
def test_kci_on_columns_that_are_mostly_zero(engine):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.exponential(size=(150, 3)) * (rng.random((150, 3)) > 0.7))
    data[3] = data[0] * rng.uniform(0.5, 1.5, 150)
    pag = search(data.rename(columns="X{}".format), engine=engine, test="kci", alpha=0.01)
    assert np.argwhere(np.triu(pag.marks)).tolist() == [[0, 3]]
    assert [ends for ends, test in sorted(pag.tests.items()) if not test.p_value > 0.01] == [(0, 3)]
