import subprocess

import pytest

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes import r
from fritl_bridge.export.r_objects import rds_bytes, to_igraph
from fritl_bridge.graph.named import Edge, Latent, NamedGraph

NAMES = ("NA", "a \"b\" \\ 'c'\n", "Größe 温度 🙂", '"); stop("ran', "L1")
EFFECT = 0.1 + 0.2

GRAPH = NamedGraph(
    NAMES,
    (
        Edge(NAMES[0], NAMES[1], "o-o", "fci"),
        Edge(NAMES[1], NAMES[2], "o->", "fci"),
        Edge(NAMES[2], NAMES[3], "-->", "ica", {"reason": "Größe fits."}, True, EFFECT, 0.01),
        Edge(NAMES[0], NAMES[3], "<->", "triad"),
    ),
    (Latent("L2", NAMES[2:4], "ica", loadings=(0.5, -0.25)),),
)


@pytest.fixture(scope="module")
def rscript():
    try:
        executable = r.rscript()
    except MissingRuntimeError as error:
        pytest.skip(str(error))
    if subprocess.run([executable, "-e", "library(igraph)"], capture_output=True).returncode:
        pytest.skip("R has no igraph")
    return executable


@pytest.fixture(scope="module")
def evaluate(rscript):
    pytest.importorskip("rpy2")
    return r.robjects().r


@pytest.fixture(params=["live", "rds"])
def convert(request, evaluate, tmp_path):
    def through_file(graph):
        (tmp_path / "graph.rds").write_bytes(rds_bytes(graph))
        return evaluate("readRDS")(str(tmp_path / "graph.rds"))

    return to_igraph if request.param == "live" else through_file


def test_igraph_holds_names_marks_effects_and_latents(convert, evaluate):
    graph = convert(GRAPH)

    def edges(code):
        return list(evaluate(f"function(g) with(igraph::as_data_frame(g), {code})")(graph))

    def vertices(name):
        return list(evaluate("igraph::vertex_attr")(graph, name))

    assert list(graph.rclass) == ["igraph"]
    assert vertices("name") == [*NAMES, "L2"]
    assert vertices("latent") == [False] * 5 + [True]
    assert edges("from") == [NAMES[0], NAMES[1], NAMES[2], NAMES[0], "L2", "L2"]
    assert edges("to") == [*NAMES[1:4], NAMES[3], *NAMES[2:4]]
    assert edges("from_mark") == ["circle", "circle", "tail", "arrow", "tail", "tail"]
    assert edges("to_mark") == ["circle"] + ["arrow"] * 5
    assert edges("arrow.mode") == [0, 2, 2, 3, 2, 2]
    assert edges("stage") == ["fci", "fci", "ica", "triad", "ica", "ica"]
    assert edges("which(latent)") == [5, 6]
    assert edges("which(is.na(effect))") == [1, 2, 4]
    assert edges("effect[!is.na(effect)]") == [EFFECT, 0.5, -0.25]
    assert edges("reason[3]") == ["Größe fits."]


def test_a_graph_without_edges_keeps_its_vertices(convert, evaluate):
    graph = convert(NamedGraph(("a", "b")))
    assert list(evaluate("igraph::vertex_attr")(graph, "name")) == ["a", "b"]
    assert evaluate("igraph::ecount")(graph)[0] == 0


def test_names_survive_an_r_in_the_c_locale(rscript, tmp_path, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C")
    (tmp_path / "graph.rds").write_bytes(rds_bytes(GRAPH))
    code = "cat(utf8ToInt(igraph::V(readRDS('graph.rds'))$name[3]))"
    printed = subprocess.check_output([rscript, "-e", code], cwd=tmp_path, text=True)
    assert "".join(chr(int(number)) for number in printed.split()) == NAMES[2]


def test_an_r_without_igraph_says_what_to_install(rscript, tmp_path, monkeypatch):
    (tmp_path / "profile.R").write_text(".libPaths(character(), include.site = FALSE)\n")
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    if not subprocess.run([rscript, "-e", "library(igraph)"], capture_output=True).returncode:
        pytest.skip("igraph is in R's own library, which cannot be hidden")
    with pytest.raises(MissingRuntimeError, match=r'install\.packages\("igraph"\)'):
        rds_bytes(GRAPH)
