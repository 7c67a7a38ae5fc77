"""A live Tetrad ``Graph``, and the JSON from which Tetrad rebuilds one. Both hold any name."""

import json
from typing import Any

from fritl_bridge.export.lags import for_tetrad
from fritl_bridge.export.marks import ENDS, MARK_NAMES, node_names
from fritl_bridge.export.tetrad_text import with_properties
from fritl_bridge.graph.named import Edge, NamedGraph

# The positions of these two in Tetrad's NodeType.TYPES.
MEASURED, LATENT = 0, 1


def to_tetrad(graph: NamedGraph) -> Any:
    from fritl_bridge.engines.runtimes.jvm import exclusive, java_class

    def tetrad(name: str) -> Any:
        return java_class(f"edu.cmu.tetrad.graph.{name}")

    graph = for_tetrad(graph)
    with exclusive():
        theirs = tetrad("EdgeListGraph")()
        nodes = {name: tetrad("GraphNode")(name) for name in node_names(graph)}
        for latent in graph.latents:
            nodes[latent.name].setNodeType(tetrad("NodeType").LATENT)
        for node in nodes.values():
            theirs.addNode(node)
        for edge, properties in with_properties(graph):
            ends = map(tetrad("Endpoint").valueOf, _endpoints(edge))
            added = tetrad("Edge")(nodes[edge.source], nodes[edge.target], *ends)
            for name in properties:
                added.addProperty(tetrad("Edge$Property").valueOf(name))
            theirs.addEdge(added)
    return theirs


def render_json(graph: NamedGraph) -> str:
    graph = for_tetrad(graph)
    nodes = {
        name: {
            "name": name,
            "nodeType": {"ordinal": MEASURED if name in graph.variables else LATENT},
            # Tetrad's value for a node that has not been placed.
            "centerX": -1,
            "centerY": -1,
        }
        for name in node_names(graph)
    }
    edges = [
        {
            "node1": nodes[edge.source],
            "node2": nodes[edge.target],
            **dict(zip(("endpoint1", "endpoint2"), _endpoints(edge), strict=True)),
            "properties": properties,
            "edgeTypeProbabilities": [],
        }
        for edge, properties in with_properties(graph)
    ]
    triples = ("ambiguousTriples", "underLineTriples", "dottedUnderLineTriples")
    content = {"nodes": list(nodes.values()), "edgesSet": edges, **dict.fromkeys(triples, ())}
    # ASCII only, since Tetrad reads files in the platform's encoding.
    return json.dumps(content, indent=2) + "\n"


def _endpoints(edge: Edge) -> list[str]:
    return [MARK_NAMES[mark].upper() for mark in ENDS[edge.type]]
