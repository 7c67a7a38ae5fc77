import json
import sys
from pathlib import Path

import pytest

import fritl_bridge as fb
from fritl_bridge.export import amat
from fritl_bridge.export.marks import node_names
from tests.outputs.samples import AWKWARD, arcs, quietly

BUNDLES = Path(sys.prefix, "share/jupyter/labextensions/jupyterlab-dagitty/static")
# By dagitty's numbers for its edge types.
SYMBOLS = {1: "-->", 2: "<->", 3: "o-o", 4: "o->"}


@pytest.fixture
def read(tmp_path, run):
    if not BUNDLES.is_dir():
        pytest.skip("jupyterlab-dagitty, which carries dagitty's parser, is not installed")

    def read(graph):
        graph.save(tmp_path / "g.dagitty")
        script = Path(__file__).with_name("read_dagitty.js")
        model = json.loads(run("node", script, BUNDLES, "g.dagitty"))
        return model | {"edges": {(a, SYMBOLS[kind], b) for a, kind, b in model["edges"]}}

    return read


def test_a_dag_keeps_latents_and_doubles_what_is_undetermined(read, awkward):
    graph = fb.Graph(awkward.variables, awkward.edges[:-1], awkward.latents)
    with pytest.warns(fb.FritlWarning, match="both an edge and a confounder"):
        model = read(graph)
    assert (model["type"], model["latents"]) == ("dag", ["L2", "L3"])
    assert model["nodes"] == node_names(graph)
    c, d, e = AWKWARD[2:5]
    doubled = {(d, "-->", e), (d, "<->", e), (d, "<->", c)}
    assert model["edges"] == arcs(graph) - {(d, "o->", e)} | doubled


def test_an_edge_without_direction_makes_it_a_pag(read, awkward):
    with pytest.warns(fb.FritlWarning) as caught:
        model = read(awkward)
    assert "as a pag, not a dag" in str(caught[0].message)
    assert "it loses L2" in str(caught[1].message)
    assert (model["type"], model["latents"]) == ("pag", [])
    assert model["edges"] == arcs(amat.from_amat(quietly(awkward.to_amat)))


def test_names_that_dagitty_cannot_hold_are_changed_and_listed(read):
    with pytest.warns(fb.FritlWarning, match="'node' as node__, "):
        model = read(fb.Graph(("node", "node_", "end\\", "a\nb", 'a\\"b', "hasOwnProperty")))
    assert model["nodes"] == ["node__", "node_", "end\\_", "a\\nb", 'a\\"b', "hasOwnProperty_"]
