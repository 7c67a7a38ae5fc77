"""The bridge against plain Java."""

import gc
import re
import time

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.base.errors import InputError
from fritl_bridge.engines import evidence, tetrad
from fritl_bridge.engines.problem import correlation_matrix
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.stage_one import record
from tests.engines.support import Y_PAG, marks_of, sample, search, y_structure

NAMES = ["raf", "mek", "plc", "pip2", "pip3", "erk", "akt", "pka"]


def printed_graphs(output):
    return [
        re.findall(r"^\d+\. (\S+ \S+ \S+)", graph, re.MULTILINE)
        for graph in output.split("Graph Nodes:")[1:]
    ]


def save(tables, folder):
    paths = [folder / f"{number}.csv" for number in range(len(tables))]
    for table, path in zip(tables, paths, strict=True):
        table.to_csv(path, index=False)
    return paths


@pytest.mark.parametrize(
    "options",
    [{}, {"alpha": 0.001, "depth": 1, "possible_dsep": False}, {"max_path_length": 0}],
    ids=str,
)
def test_equals_plain_java(reference, tmp_path, options):
    tables = [sample(seed).set_axis(NAMES, axis=1) for seed in range(10)]
    flags = [
        word for k, v in options.items() for word in (f"--{k.replace('_', '-')}", str(v).lower())
    ]
    expected = printed_graphs(reference("fci", *save(tables, tmp_path), *flags).stdout)
    found = [search(table, **options).marks for table in tables]
    np.testing.assert_array_equal(found, [marks_of(NAMES, edges) for edges in expected])
    if options:
        assert not np.array_equal(found, [search(table).marks for table in tables])


def test_file_order_equals_plain_java_on_the_sachs_data(reference, shared_data):
    path = shared_data / "sachs" / "sachs.2005.continuous.txt"
    (expected,) = printed_graphs(reference("fci", path).stdout)
    result = fb.fritl(path, column_order="file", stop_after="fci")
    found = [f"{edge.source} {edge.type} {edge.target}" for edge in result.edges]
    assert len(found) > 10
    assert (marks_of(result.variables, found) == marks_of(result.variables, expected)).all()
    assert result.versions["tetrad"] == "7.6.3"


def test_kci_equals_plain_java_and_sees_what_correlation_cannot(reference, tmp_path):
    table = sample(0, variables=4, rows=100).iloc[:, :3]
    table["X1"] = np.linspace(-1, 1, 100)
    table["X2"] = table["X1"] ** 2 + 0.1 * table["X2"]
    (expected,) = printed_graphs(reference("fci", *save([table], tmp_path), "--test", "kci").stdout)
    pag = search(table, test="kci")
    np.testing.assert_array_equal(pag.marks, marks_of(table, expected))
    assert pag.marks[0, 1] and not search(table).marks[0, 1]


def test_reference_times_each_repeat_and_reads_graphs(reference, tmp_path):
    done = reference("fci", *save([y_structure()], tmp_path), "--repeat", 3)
    assert len(re.findall(r"^search_seconds \d+\.\d+$", done.stderr, re.MULTILINE)) == 3
    (tmp_path / "graph.txt").write_text(done.stdout)
    (edges,) = printed_graphs(reference("read", tmp_path / "graph.txt").stdout)
    np.testing.assert_array_equal(marks_of("ABCD", edges), Y_PAG)


@pytest.mark.parametrize(
    "names",
    [
        ["dose in mg", "b", "c", "d"],
        ["p98765432101", "p98765432102", "p98765432103", "p98765432104"],
        ["1", "é;", "a:b", "x:1"],
    ],
)
def test_names_that_tetrad_dislikes(names):
    # The dense table makes the search sort conditioning sets of two.
    data = y_structure().set_axis(names, axis=1)
    np.testing.assert_array_equal(search(data).marks, Y_PAG)
    dense = sample(0, variables=4).set_axis(names, axis=1)
    assert search(dense, alpha=0.9).marks.any()


def test_collinear_columns_raise_no_java_exception():
    data = sample(0, variables=4)
    data["sum"] = data.sum(axis=1)
    with pytest.raises(InputError, match="collinear"):
        search(data, alpha=0.99)


def test_correlations_survive_extreme_units():
    values = sample(0).to_numpy()
    scaled = values * np.logspace(-250, 250, values.shape[1])
    np.testing.assert_allclose(correlation_matrix(scaled), np.corrcoef(values.T), atol=1e-12)


def test_a_collection_in_java_sets_off_none_in_python(monkeypatch):
    def read_result(*arguments):
        java_class("java.lang.System").gc()
        time.sleep(0.3)
        return real(*arguments)

    real = tetrad.read_result
    monkeypatch.setattr(tetrad, "read_result", read_result)
    gc.collect()
    before = gc.get_stats()[2]["collections"]
    for _ in range(2):
        search(y_structure())
    assert gc.get_stats()[2]["collections"] == before
    assert gc.isenabled()


def test_the_pairs_that_java_is_not_asked_about_have_the_sets_that_it_would_give(monkeypatch):
    data = fb.simulate(variables=14, rows=150, indegree=1, seed=4).data
    quick = search(data, alpha=0.2)
    monkeypatch.setattr(evidence, "clearly_uncorrelated", lambda problem: None)
    assert quick.sepsets == search(data, alpha=0.2).sepsets
    assert 0 < sum(map(bool, quick.sepsets.values())) < len(quick.sepsets)


def test_a_wide_start_leaves_out_only_the_tests_that_are_not_recorded():
    data = fb.simulate(variables=101, rows=200, indegree=0.5, latent_ratio=0).data
    start, whole = (search(data, alpha=0.001, is_start=is_start) for is_start in (True, False))
    assert len(start.tests) < len(whole.tests) / 10
    assert record(start, data.columns) == record(whole, data.columns)
