import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.base.errors import InputError
from fritl_bridge.engines import as_pag
from fritl_bridge.engines.tetrad_tests import tetrad_class
from fritl_bridge.export import tetrad_text
from tests.engines.support import Y_PAG, marks_of, run_python, sample, y_structure

TEXT = "Graph Nodes:\nD;C;B;A\n\nGraph Edges:\n1. A o-> C\n2. C <-o B\n3. C --> D dd nl\n"
FRAME = pd.DataFrame(Y_PAG, index=[*"ABCD"], columns=[*"ABCD"])


def marks(pag, names="ABCD"):
    return as_pag(pag, list(names)).marks.tolist()


@pytest.mark.parametrize(
    "pag",
    [TEXT, Y_PAG, Y_PAG.tolist(), FRAME, FRAME.iloc[::-1, ::-1], FRAME.to_csv()],
    ids=["text", "array", "lists", "frame", "reordered", "csv"],
)
def test_forms_of_one_pag(pag):
    assert marks(pag) == Y_PAG.tolist()


def test_files_and_our_own_exports(tmp_path):
    graph = fb.fritl(y_structure(), pag=TEXT, stop_after="fci").stages["fci"]
    (tmp_path / "pag.txt").write_text(TEXT, encoding="utf-16")
    FRAME.to_csv(tmp_path / "amat.csv")
    graph.save(tmp_path / "graph.json")
    for pag in [*tmp_path.iterdir(), graph, graph.to_dict(), graph.to_tetrad(), graph.to_amat()]:
        assert marks(pag) == Y_PAG.tolist(), pag


def test_what_causal_learn_returns(causal_learn):
    from causallearn.search.ConstraintBased.FCI import fci

    returned = fci(y_structure().to_numpy(), show_progress=False)
    assert marks(returned) == marks(returned[0]) == Y_PAG.tolist()
    with pytest.raises(InputError, match="graph itself, not its matrix"):
        marks(returned[0].graph)


def test_what_pcalg_returns_through_rpy2(pcalg):
    pytest.importorskip("rpy2")
    run_python("""
from tests.engines.support import *
from fritl_bridge.engines.runtimes.r import robjects
R = robjects()
correlation = R.r.matrix(R.FloatVector(y_structure()[[*"DCBA"]].corr().to_numpy().ravel()), 4)
fit = R.r("function(C) pcalg::fci(list(C = C, n = 1000), pcalg::gaussCItest, 0.05, LETTERS[4:1])")(
    correlation
)
for pag in (fit, fit.slots["amat"]):
    assert (engines.as_pag(pag, "ABCD").marks == Y_PAG).all()
""")


def test_numbered_nodes_go_by_position_with_a_warning():
    numbered = FRAME.set_axis([*"1234"], axis=0).set_axis([*"1234"], axis=1)
    with pytest.warns(fb.FritlWarning, match="1 is taken for 'A'"):
        assert marks(numbered) == Y_PAG.tolist()


def test_a_latent_becomes_a_bidirected_edge_with_a_warning():
    text = "Graph Nodes:\nA;B;(L)\n\nGraph Edges:\n1. L --> A\n2. L --> B\n"
    with pytest.warns(fb.FritlWarning, match="no latent nodes"):
        assert marks(text, "AB") == marks_of("AB", ["A <-> B"]).tolist()


@pytest.mark.parametrize(
    ("pag", "names", "message"),
    [
        (TEXT, "ABCE", "no node for 'E'.*no column for the PAG's 'D'"),
        (Y_PAG, "ABC", "4 variables"),
        (np.triu(Y_PAG), "ABCD", "one end only"),
        ("1. A --> B\n2. B --> C\n", "ABC", "Graph Nodes:"),
        ("no-such-file.txt", "AB", "no-such-file.txt"),
        (3, "AB", "got int"),
    ],
)
def test_unusable_pags(pag, names, message):
    with pytest.raises(InputError, match=message):
        marks(pag, names)


def test_later_stages_run_on_an_exported_pag():
    data = sample(1, variables=5)
    searched = fb.fritl(data, preset="paper", stop_after="regression")
    given = fb.fritl(
        data, preset="paper", stop_after="regression", pag=searched.stages["fci"].to_tetrad_text()
    )
    assert given.directed_edges() == searched.directed_edges()
    assert given.directed_edges() > given.stages["fci"].directed_edges()
    assert "tetrad" not in given.versions


@pytest.mark.parametrize("names", [["blood pressure", "a;b", "(c)", "d"], ["X:1", "B", "X", "D"]])
def test_a_live_tetrad_graph_with_awkward_names(names):
    graph = fb.fritl(y_structure().set_axis(names, axis=1), pag=Y_PAG, stop_after="fci")
    text = tetrad_text.render(graph)
    through_text = tetrad_class("graph.GraphSaveLoadUtils").readerToGraphTxt(text)
    for pag in (graph.to_tetrad(), through_text, text):
        assert marks(pag, names) == Y_PAG.tolist()


def test_names_in_which_tetrad_put_periods():
    assert marks(TEXT.replace("A", "body.mass"), ["body mass", *"BCD"]) == Y_PAG.tolist()
