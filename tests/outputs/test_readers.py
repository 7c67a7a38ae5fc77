"""Every graph format that is written reads back."""

import re
import warnings
from itertools import pairwise

import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.export import readers, registry, tetrad_text
from tests.outputs.samples import (
    AWKWARD,
    arcs,
    damaged,
    every_kind,
    examples,
    over_time,
    quietly,
    result_of,
    sketch,
)

WITH_NUMBERS = ["html", "csv", "dot", "graphml", "rds"]
WHOLE = [*WITH_NUMBERS, "tetrad", "tetrad-json"]


@pytest.fixture
def back(tmp_path, program):
    def save_and_load(graph, format):
        if format == "rds":
            program("Rscript")
        path = tmp_path / ("graph.rds" if format == "rds" else "graph")
        quietly(graph.save, path, format)
        return fb.load(path)

    return save_and_load


def facts(graph, *fields):
    def ends(edge):
        both = (edge.source, edge.target)
        return frozenset(both) if edge.type in ("o-o", "<->") else both

    edges = {(ends(e), e.type, e.lag): [getattr(e, f) for f in fields] for e in graph.edges}
    return edges, {latent.name: set(latent.children) for latent in graph.latents}


@pytest.mark.parametrize("format", WHOLE)
def test_marks_latents_names_and_lags(back, format, awkward):
    fields = ["direct"]
    if format in WITH_NUMBERS:
        fields += ["stage", "effect", "std_error", "alternative_effect", "form", "confidence"]
    # GraphML cannot hold control characters, and says so.
    for graph in (every_kind() if format == "graphml" else awkward, over_time()):
        found = back(graph, format)
        assert facts(found, *fields) == facts(graph, *fields)
        if format != "csv":
            assert found.variables == graph.variables
        if format in WITH_NUMBERS and format != "csv":
            assert [x.loadings for x in found.latents] == [x.loadings for x in graph.latents]


def test_the_report_gives_the_whole_result(back):
    result = result_of(every_kind())
    assert back(result, "html") == result


@pytest.mark.parametrize("format", ["amat", "causal-learn", "dagitty"])
def test_formats_of_marks_alone(back, format):
    graph = sketch("A o-> C, B o-> C, C --> D, D <-> E, F o-o G")
    found = back(graph, format)
    assert (found.variables, arcs(found)) == (graph.variables, arcs(graph))


def test_quotes_and_backslashes_in_dagitty_names(back):
    names = ('say "hi"', 'a\\"b', "back\\\\slash", '"', "it's")
    graph = fb.Graph(names, tuple(fb.Edge(a, b, "-->", "given") for a, b in pairwise(names)))
    assert back(graph, "dagitty").directed_edges() == graph.directed_edges()


def test_an_edge_table_that_was_cut_within_a_line_never_loads_as_whole():
    whole = quietly(registry.render, every_kind(AWKWARD), "csv").decode()
    for end in range(whole.index("\n") + 2, len(whole)):
        if whole[end - 1] not in "\r\n":
            with pytest.raises((fb.InputError, fb.FritlWarning)), warnings.catch_warnings():
                warnings.simplefilter("error")
                readers.parse(whole[:end])
    with pytest.raises(fb.InputError, match="Row 2 of the edge table has 2 of its 3 cells"):
        readers.parse("from,to,type\nA,B,-->\nB,C")
    assert len(readers.parse("from,to,type\nA,B\n,,\n \nB,C,<->").edges) == 2


def test_a_dagitty_dag_keeps_its_latents(back):
    graph = sketch("A --> B, B --> C", L1="BC")
    assert facts(back(graph, "dagitty")) == facts(graph)


@pytest.mark.parametrize(
    "text",
    [
        "digraph { rankdir=LR; A -> B -> C // a note\n C -> D [dir=both] }",
        'dag {\nbb="0,0,1,1"\nA [exposure,pos="-2.2,1.5"]\nA -> B\nC <- B\nC <-> D\n}',
        "from;to;type\nA;B;-->\nC;B;<--\nC;D;<->\n",
    ],
)
def test_files_from_other_programs(text):
    assert arcs(readers.parse(text)) == arcs(sketch("A --> B, B --> C, C <-> D"))


def test_json_as_tetrad_serializes_its_own_graph():
    graph = every_kind()
    text = java_class("com.google.gson.Gson")().toJson(quietly(graph.to_tetrad))
    assert facts(readers.parse(str(text)), "direct") == facts(graph, "direct")


@pytest.mark.parametrize("mark", ["dd", "pd"])
def test_properties_after_bootstrap_frequencies(mark):
    theirs = sketch("A --> B").to_tetrad()
    (edge,) = theirs.getEdges()
    edge.getProperties().clear()
    edge.addProperty(java_class("edu.cmu.tetrad.graph.Edge$Property").valueOf(mark))
    share = java_class("edu.cmu.tetrad.graph.EdgeTypeProbability")
    edge.addEdgeTypeProbability(share(share.EdgeType.ta, 0.75))
    assert str(edge).endswith(f"0.7500; {mark}")
    # Unmarked, the arrow would be direct when it stands alone, and not beside a circle.
    other = "B o-o C" if mark == "dd" else ""
    text = f"Graph Nodes:\nA;B;C\n\nGraph Edges:\n{edge}\n{other}"
    assert tetrad_text.parse(text).edges[0].direct == (mark == "dd")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("digraph { A -> B", "ends before its closing brace"),
        ("digraph { subgraph one { A -> B } }", "no subgraphs"),
        ("digraph { A -> B [arrowhead=box] }", "no type of edge"),
        ("dag { A -> A }", "joins 'A' to itself"),
        ("from,to,effect\nA,B,much\n", "from 'A' to 'B' is damaged"),
        ('{"edgesSet": [], "nodes": [3]}', "Tetrad graph is damaged"),
        ("<graphml><graph>", "GraphML is damaged"),
    ],
)
def test_damage_is_named(text, message):
    with pytest.raises(fb.InputError, match=re.escape(message)):
        readers.parse(text)


@pytest.mark.parametrize("format", ["csv", "dot", "dagitty", "graphml"])
def test_fuzzed_files_give_a_sound_graph_or_are_refused(format):
    whole = quietly(registry.render, every_kind(), format).decode()

    @examples(60)
    @given(damaged(whole, [*'"[]{},;\n=', "->", "L1", "A", "nan"]))
    def check(text):
        try:
            graph = quietly(readers.parse, text)
            content = fb.Graph(graph.variables, graph.edges, graph.latents).to_dict()
        except fb.InputError:
            return
        assert fb.Graph.from_dict(content).variables == graph.variables

    check()
