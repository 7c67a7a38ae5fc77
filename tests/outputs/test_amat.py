import json
from itertools import combinations, permutations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.export import amat
from tests.outputs.samples import arcs, damaged, examples, graphs, quietly, sketch

PAG = sketch("A o-> C, A o-o B, C --> D, B <-> D")
MARKS = [[0, 1, 2, 0], [1, 0, 0, 2], [1, 0, 0, 2], [0, 2, 3, 0]]


def truths(count, variables):
    options = {"variables": variables, "rows": 2, "indegree": 1, "latent_ratio": 0.4}
    return [fb.simulate(seed=seed, **options).truth for seed in range(count)]


def subsets(names):
    return (set(group) for size in range(len(names) + 1) for group in combinations(names, size))


@pytest.fixture
def pcalg(run):
    if run("Rscript", "-e", 'cat(nzchar(system.file(package = "pcalg")))') != "TRUE":
        pytest.skip("R has no pcalg")


def test_the_mark_stands_at_the_column():
    names = list("ABCD")
    pd.testing.assert_frame_equal(quietly(PAG.to_amat), pd.DataFrame(MARKS, names, names))


@pytest.mark.filterwarnings("error")
def test_pcalgs_pags_come_back_unchanged():
    for line in (
        (Path(__file__).parents[1] / "engines" / "oracle_pags.jsonl").read_text().splitlines()
    ):
        marks = json.loads(line)["pag"]
        assert amat.to_amat(amat.from_amat(marks)).to_numpy().tolist() == marks


@examples(100)
@given(graphs(most_latents=0))
def test_any_pag_survives_the_file(graph):
    back = amat.parse(quietly(amat.render, graph))
    assert (back.variables, arcs(back)) == (graph.variables, arcs(graph))


def test_a_confounded_edge_is_not_made_visible():
    with pytest.warns(fb.FritlWarning, match=r"L1 \(X, Y\).*confounded: X --> Y.*gains.*C --> Y"):
        matrix = sketch("C --> X, X --> Y", L1="XY").to_amat()
    assert arcs(amat.from_amat(matrix)) == arcs(sketch("C --> X, X --> Y, C --> Y"))


@pytest.mark.parametrize(
    ("edges", "children", "added"),
    [
        ("", "AB", "A <-> B"),
        ("A --> C, C --> B", "AB", "A --> B"),
        ("A o-> C, C --> B", "AB", "A o-> B"),
        ("B o-> C, C --> A", "AB", "B o-> A"),
        ("A o-o C, B o-o C", "AB", "A o-o B"),
        ("C o-> X, X --> Y", "XY", "C o-> Y"),
    ],
)
def test_an_added_edge_claims_only_known_ancestry(edges, children, added):
    matrix = quietly(sketch(edges, L1=children).to_amat)
    assert arcs(amat.from_amat(matrix)) == arcs(sketch(f"{edges},{added}"))


def test_a_pair_is_adjacent_exactly_when_nothing_separates_it():
    for truth in truths(25, 6):
        dag, matrix = truth.to_networkx(), quietly(truth.to_amat)
        for a, b in combinations(truth.variables, 2):
            others = [name for name in truth.variables if name not in (a, b)]
            separable = any(nx.is_d_separator(dag, a, b, adjusted) for adjusted in subsets(others))
            mark = 0 if separable else 3 if nx.has_path(dag, b, a) else 2
            assert matrix.loc[a, b] == mark


def is_adjustment_set(dag, x, y, adjusted):
    """The adjustment criterion, on the true DAG with its latents."""
    causal = nx.descendants(dag, x) & (nx.ancestors(dag, y) | {y})
    forbidden = causal.union(*(nx.descendants(dag, node) for node in causal))
    backdoor = nx.restricted_view(dag, [], [(x, node) for node in causal])
    return not adjusted & forbidden and nx.is_d_separator(backdoor, x, y, adjusted)


@pytest.mark.usefixtures("pcalg")
def test_every_adjustment_that_pcalg_accepts_is_valid(tmp_path, run):
    questions = []
    for number, truth in enumerate([sketch("C --> X, X --> Y", L1="XY"), *truths(12, 5)]):
        quietly(truth.save, tmp_path / f"{number}.amat")
        dag = truth.to_networkx()
        for x, y in permutations(truth.variables, 2):
            for adjusted in subsets([n for n in truth.variables if n not in (x, y)]):
                valid = is_adjustment_set(dag, x, y, adjusted)
                questions.append((f"{number}.amat", x, y, " ".join(adjusted), valid))
    table = pd.DataFrame(questions, columns=["file", "x", "y", "z", "valid"])
    table.to_csv(tmp_path / "questions.csv")
    script = """
        asked <- read.csv("questions.csv")
        read <- function(file) as.matrix(read.csv(file, row.names = 1, check.names = FALSE))
        graphs <- sapply(unique(asked$file), read, simplify = FALSE)
        accepts <- function(file, x, y, z) {
          at <- function(names) match(strsplit(names, " ")[[1]], colnames(graphs[[file]]))
          pcalg::gac(graphs[[file]], at(x), at(y), at(z), type = "pag")$gac
        }
        cat(mapply(accepts, asked$file, asked$x, asked$y, asked$z))
    """
    accepted = np.array(run("Rscript", "-e", script).split()) == "TRUE"
    assert accepted.sum() > 100
    assert table[accepted & ~table.valid].to_dict("records") == []


def test_r_reads_the_names_and_we_read_what_r_writes(tmp_path, run, awkward):
    with pytest.warns(fb.FritlWarning, match="apostrophe before each: =1"):
        fb.Graph(awkward.variables, awkward.edges).save(tmp_path / "in.amat")
    script = """
        amat <- as.matrix(read.csv("in.amat", row.names = 1, check.names = FALSE))
        write.csv(amat, "1.out"); write.csv2(amat, "2.out")
        write.csv(amat, "3.out", row.names = FALSE)
        write.table(amat, "4.out", qmethod = "double")
        write.table(amat, "5.out", sep = "\\t", quote = FALSE)
        write.table(amat, "6.out", row.names = FALSE, col.names = FALSE)
        write.table(amat, "7.out")
    """
    run("Rscript", "-e", script)
    for number in range(1, 8):
        text = (tmp_path / f"{number}.out").read_text(encoding="utf-8")
        back = amat.parse(text, awkward.variables if number == 6 else None)
        assert arcs(back) == arcs(fb.Graph(awkward.variables, awkward.edges))


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,\nA,0,2,\nB,1,0,\n",
        "My PAG,,\n\n, A, B\nA, 0, 2\nB, 1, 0\n,,\n",
        "sep=;\r\n;A;B\r\nA;0;2\r\nB;1;0",
        "  A B\nA 0 2\nB 1 0 \n",
        "0.0e+00 2.0e+00\n1.0e+00 0.0e+00\n",
    ],
)
def test_files_as_people_save_them(text):
    assert arcs(amat.parse(text, ["A", "B"])) == {("A", "o->", "B")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\0,\n,0", "has no name"),
        (" \n,,\n", "is empty"),
        (",A,B\nA,0,2\nB,1,NA", "matrix of numbers.*'NA'"),
        ("A,B\n0,2\n1\n", "3 rows of 1, 2 cells"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(text, message):
    with pytest.raises(fb.InputError, match=message):
        amat.parse(text)


def test_marks_that_no_pag_has_come_with_a_warning():
    with pytest.warns(fb.FritlWarning, match=r"an arrowhead meets a circle at B\. pcalg"):
        sketch("A --> B, B o-o C").to_amat()


def test_labels_outrank_positions():
    shuffled = quietly(PAG.to_amat).loc[list("DBAC")]
    assert arcs(amat.from_amat(shuffled, list("WXYZ"))) == arcs(PAG)
    assert arcs(amat.from_amat(np.array(MARKS, dtype=float), list("ABCD"))) == arcs(PAG)
    assert arcs(amat.parse(pd.DataFrame(MARKS, columns=list("ABCD")).to_csv())) == arcs(PAG)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1, 0], [1, 0, 0]], r"square matrix, but its shape is \(2, 3\)"),
        ([["0", "x"], ["1", "0"]], "square matrix of numbers"),
        ([[0, -1], [1, 0]], "row 1, column 2 is -1"),
        ([[0, np.nan], [1, 0]], "row 1, column 2 is nan"),
        ([[0, 1], [0, 0]], "'X1' and 'X2' has a mark at one end only"),
        ([[1, 0], [0, 0]], "joins 'X1' to itself"),
        (pd.DataFrame(0, ["A", "C"], ["A", "B"]), "a column but no row for 'B'"),
        (pd.DataFrame(0, ["A", "A"], ["A", "A"]), "more than one node called 'A'"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, message):
    with pytest.raises(fb.InputError, match=message):
        amat.from_amat(matrix)


@examples(200)
@given(damaged(quietly(amat.render, PAG), [*',;\t\n" 0123A', "nan", "1e999"]))
def test_fuzzed_files_give_a_sound_graph_or_are_refused(text):
    try:
        graph = quietly(amat.parse, text)
    except fb.InputError:
        return
    assert arcs(amat.parse(quietly(amat.render, graph))) == arcs(graph)
