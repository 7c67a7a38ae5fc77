import re

import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.export import tetrad_text
from fritl_bridge.export.tetrad_text import decode_name, parse
from tests.outputs.samples import arcs, damaged, every_kind, examples, graphs, quietly, sketch

NEAR = {"TAIL": "-", "ARROW": "<", "CIRCLE": "o"}
FAR = {**NEAR, "ARROW": ">"}


def tetrad(name):
    return java_class(f"edu.cmu.tetrad.{name}")


def text_of(nodes, *edges):
    return "\n".join(["Graph Nodes:", nodes, "", "Graph Edges:", *edges])


def assert_same(theirs, graph, name=str):
    nodes = [(name(str(n.getName())), str(n.getNodeType())) for n in theirs.getNodes()]
    expected = [(variable, "Measured") for variable in graph.variables]
    assert nodes == expected + [(latent.name, "Latent") for latent in graph.latents]
    edges = {
        (
            name(str(edge.getNode1().getName())),
            f"{NEAR[str(edge.getEndpoint1().name())]}-{FAR[str(edge.getEndpoint2().name())]}",
            name(str(edge.getNode2().getName())),
        ): [str(item) for item in edge.getProperties()]
        for edge in theirs.getEdges()
    }
    assert edges.keys() == arcs(graph)
    indirect = {
        (e.source, e.type, e.target) for e in graph.edges if e.type == "-->" and not e.direct
    }
    assert {edge for edge, properties in edges.items() if properties == ["pd"]} == indirect


def test_the_text_is_laid_out_as_tetrad_does():
    assert sketch("A o-> B", L1="BC").to_tetrad_text() == (
        text_of("A;B;C;(L1)", "1. A o-> B", "2. L1 --> B", "3. L1 --> C", "")
    )


@examples(60)
@given(graphs())
def test_tetrad_reads_the_text_with_the_same_edges_and_latents(graph):
    text = quietly(graph.to_tetrad_text)
    theirs = tetrad("graph.GraphSaveLoadUtils").readerToGraphTxt(text)
    assert_same(theirs, graph, decode_name)
    for written in (text, str(theirs)):
        back = parse(written)
        assert (back.variables, arcs(back)) == (graph.variables, arcs(graph))


def test_tetrad_loads_both_files(tmp_path, awkward):
    loader, file = tetrad("graph.GraphSaveLoadUtils"), java_class("java.io.File")
    with pytest.warns(fb.FritlWarning, match="'blood pressure' as blood%20pressure"):
        awkward.save(tmp_path / "g.tetrad")
    awkward.save(tmp_path / "g.tetrad.json")
    assert_same(loader.loadGraphTxt(file(str(tmp_path / "g.tetrad"))), awkward, decode_name)
    assert_same(loader.loadGraphJson(file(str(tmp_path / "g.tetrad.json"))), awkward)
    assert arcs(fb.load(tmp_path / "g.tetrad")) == arcs(awkward)


def test_the_live_graph_keeps_the_names(awkward):
    assert_same(awkward.to_tetrad(), awkward)


def test_names_that_tetrad_can_hold_are_left_alone():
    for name in ("log(x)", "growth%", "âge", "=1+1", "a%41"):
        assert decode_name(name) == name
    assert parse(text_of("log(x);growth%")).variables == ("log(x)", "growth%")


def test_tetrads_own_output_with_properties_attributes_and_triples():
    graph = sketch("A o-> C, B o-> C, C --> D, D --> E, C --> E, E <-> F")
    theirs = graph.to_tetrad()
    tetrad("graph.GraphUtils").addPagColoring(theirs)
    theirs.addAttribute("BIC", -12.5)
    theirs.getNode("A").addAttribute("Score", 1.5)
    theirs.addAmbiguousTriple(*map(theirs.getNode, "ACB"))
    theirs.addUnderlineTriple(*map(theirs.getNode, "ACD"))
    text = str(theirs)
    assert all(part in text for part in ("dd nl", "Graph Attributes", "Score", "Ambiguous"))
    read = parse(text)
    assert arcs(read) == arcs(graph)
    assert {(e.source, e.target) for e in read.edges if e.direct} == {("C", "D"), ("D", "E")}


def test_tetrads_own_bootstrap_output():
    samples = [sketch("A --> B, B o-o C")] * 2 + [sketch("A o-> B, A <-> C")]
    graph = tetrad("util.GraphSampling").createGraphWithHighProbabilityEdges(
        java_class("java.util.ArrayList")([sample.to_tetrad() for sample in samples]),
        java_class("edu.pitt.dbmi.algo.resampling.ResamplingEdgeEnsemble").Highest,
    )
    assert "]:0.6667" in str(graph)
    assert arcs(parse(str(graph))) == arcs(samples[0])


@pytest.mark.parametrize(
    ("second", "direct"),
    [("B --> C", [True, True]), ("B --> C pd", [True, False]), ("C o-> A", [False, False])],
)
def test_a_plain_arrow_is_direct_in_a_dag_but_not_in_a_pag(second, direct):
    assert [edge.direct for edge in parse(text_of("A;B;C", "A --> B", second)).edges] == direct


def test_the_sachs_reference(shared_data):
    graph = fb.load(shared_data / "sachs" / "sachs.2005.ground.truth.graph.txt")
    assert (len(graph.variables), len(graph.directed_edges())) == (11, 20)


@pytest.mark.parametrize(
    "text",
    [
        text_of("A,B", "1. B <-o A"),
        text_of("A; B;", "", "A o-> B", "A o-> B"),
        text_of("A\nB", "1.A\to->\tB", "2. B ... A"),
        "\ufeffA title\r\rgraph nodes:\rA;B\rGraph  Edges:\r// a note\r 1) A o-> B \r",
    ],
)
def test_text_as_people_type_it(text):
    assert arcs(parse(text)) == {("A", "o->", "B")}


@pytest.mark.parametrize("symbol", ["---", "--o", "o--"])
def test_selection_bias_is_read_as_circles(symbol):
    with pytest.warns(fb.FritlWarning, match=f"read as o-o: B {symbol} A"):
        assert arcs(parse(text_of("A;B", f"1. B {symbol} A"))) == {("A", "o-o", "B")}


def test_an_edge_beside_a_double_arrow_is_a_confounded_edge():
    graph = parse(text_of("L1;B", "1. L1 <-> B", "2. B --> L1"))
    assert arcs(graph) == {("B", "-->", "L1"), ("L2", "-->", "L1"), ("L2", "-->", "B")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A --> B", "no line 'Graph Nodes:'"),
        ("Graph Nodes:\nA;B", "no line 'Graph Edges:'"),
        (text_of(""), "lists no variables"),
        (text_of("A B"), "Line 2 of the graph has the node 'A B'"),
        (text_of("A;(A)"), "more than one node called 'A'"),
        (text_of("A;B", "1. A -> B"), "Line 5 of the graph is not an edge"),
        (text_of("A;B;C", "1. A --> B --> C"), "Line 5 of the graph is not an edge"),
        (text_of("A;B", "1. A --> C"), "Line 5 of the graph names 'C'"),
        (text_of("A;B", "1. A --> A"), "joins 'A' to itself"),
        (text_of("A;B", "1. A --> B", "2. B --> A"), "different ways: A --> B, B --> A"),
        (text_of("A;(L)", "1. A --> L"), "a latent can only be a cause"),
        (text_of("A;(L)", "1. L --> A"), "needs two or more children. Remove 'L'"),
        (text_of("A") + "\n" + text_of("B"), "Line 5 starts a second 'Graph Nodes:'"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, message):
    with pytest.raises(fb.InputError, match=re.escape(message)):
        parse(text)


@examples(300)
@given(damaged(quietly(every_kind().to_tetrad_text), [*";()\n %", "<--", "---", "L1", "A", "%20"]))
def test_fuzzed_text_gives_a_sound_graph_or_is_refused(text):
    try:
        graph = quietly(parse, text)
    except fb.InputError:
        return
    fb.Graph.from_dict(fb.Graph(graph.variables, graph.edges, graph.latents).to_dict())
    again = parse(quietly(tetrad_text.render, graph))
    assert (again.variables, arcs(again)) == (graph.variables, arcs(graph))
