import json

import fritl_bridge as fb
from fritl_bridge.export.marks import node_names
from tests.outputs.samples import arcs

SYMBOLS = {
    ("none", "normal"): "-->",
    ("odot", "normal"): "o->",
    ("odot", "odot"): "o-o",
    ("normal", "normal"): "<->",
}


def drawn(graph, folder, run):
    graph.save(folder / "g.dot")
    picture = json.loads(run("dot", "-Tjson", "g.dot"), strict=False)
    labels = [[op["text"] for op in n["_ldraw_"] if op["op"] == "T"] for n in picture["objects"]]
    return picture, [text for [text] in labels]


def test_graphviz_draws_the_same_graph(tmp_path, run, awkward):
    picture, labels = drawn(awkward, tmp_path, run)
    assert labels == node_names(awkward)
    edges = {
        (labels[e["tail"]], SYMBOLS[e["arrowtail"], e["arrowhead"]], labels[e["head"]])
        for e in picture["edges"]
    }
    assert edges == arcs(awkward)
    assert {edge["dir"] for edge in picture["edges"]} == {"both"}
    assert [node["name"] for node in picture["objects"] if node.get("style")] == ["L2", "L3"]


def test_names_that_dot_treats_specially(tmp_path, run):
    names = ("node", "end\\", "\\N", 'a\\"b', "a:b", "two\nlines", "two\\nlines")
    _, labels = drawn(fb.Graph(names), tmp_path, run)
    assert labels == [name.replace("\n", "\\n") for name in names]
