"""Tetrad's JSON, and a live Tetrad ``Graph``. Unlike its text, both hold any name."""

import re
from dataclasses import replace
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.marks import GIVEN, assemble, check_distinct
from fritl_bridge.export.readers.records import build
from fritl_bridge.export.tetrad_text import with_directness
from fritl_bridge.graph.named import Edge, NamedGraph

#: In the order of Tetrad's own lists, which its JSON may refer to by position.
_ENDPOINTS = ("TAIL", "ARROW", "CIRCLE", "STAR", "NULL")
_NODE_TYPES = ("MEASURED", "LATENT", "ERROR", "SESSION", "RANDOMIZE", "LOCK", "NO_TYPE")
_NEAR = {"TAIL": "-", "ARROW": "<", "CIRCLE": "o"}
_FAR = {**_NEAR, "ARROW": ">"}

#: The two names, the two endpoints, and the properties.
_Edge = tuple[str, str, str, str, list[str]]


def from_json(content: dict[str, Any]) -> NamedGraph:
    try:
        nodes = [
            (str(node["name"]), _member(node.get("nodeType", "MEASURED"), _NODE_TYPES))
            for node in content["nodes"]
        ]
        edges = [
            (
                str(edge["node1"]["name"]),
                str(edge["node2"]["name"]),
                _member(edge["endpoint1"], _ENDPOINTS),
                _member(edge["endpoint2"], _ENDPOINTS),
                list(map(str, edge.get("properties") or ())),
            )
            for edge in content["edgesSet"]
        ]
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise InputError(f"This JSON of a Tetrad graph is damaged: {error!r}.") from None
    return _graph(nodes, edges)


def from_live(graph: Any) -> NamedGraph:
    nodes = [(str(node.getName()), str(node.getNodeType()).upper()) for node in graph.getNodes()]
    edges = [
        (
            str(edge.getNode1().getName()),
            str(edge.getNode2().getName()),
            str(edge.getEndpoint1().name()),
            str(edge.getEndpoint2().name()),
            list(map(str, edge.getProperties())),
        )
        for edge in graph.getEdges()
    ]
    return _graph(nodes, edges)


def with_lags(graph: NamedGraph) -> NamedGraph:
    """Turn nodes such as ``rain:2`` into lagged edges, if they are only causes of the present."""
    lags = {
        name: int(match[2])
        for name in graph.variables
        if (match := re.fullmatch(r"(.+):([1-9][0-9]{0,5})", name, re.DOTALL))
        and {match[1], match[1].rstrip(":")} & set(graph.variables)
    }
    sources = {edge.source for edge in graph.edges if edge.type == "-->"}
    others = {edge.source for edge in graph.edges if edge.type != "-->"}
    others.update((e.target for e in graph.edges), *(latent.children for latent in graph.latents))
    if not lags or lags.keys() - sources or lags.keys() & others:
        return graph
    records = [
        (e.source, e.target, {"type": e.type, "direct": e.direct, "lag": lags.get(e.source, 0)})
        for e in graph.edges
    ]
    return replace(build(dict.fromkeys(graph.variables, False), records), latents=graph.latents)


def _member(value: Any, members: tuple[str, ...]) -> str:
    return value.upper() if isinstance(value, str) else members[value["ordinal"]]


def _graph(nodes: list[tuple[str, str]], edges: list[_Edge]) -> NamedGraph:
    names = [name for name, _ in nodes]
    check_distinct(names)
    read = []
    for source, target, near, far, properties in edges:
        # A bootstrapped graph keeps an edge without marks for a pair that it leaves apart.
        if near == far == "NULL":
            continue
        if near not in _NEAR or far not in _FAR or len({source, target} & set(names)) < 2:
            raise InputError(f"The edge between {source!r} and {target!r} is not one of a PAG.")
        read.append((Edge(source, target, f"{_NEAR[near]}-{_FAR[far]}", GIVEN), properties))
    latents = [name for name, kind in nodes if kind == "LATENT"]
    if not (variables := [name for name in names if name not in latents]):
        raise InputError("The graph has no variables.")
    return assemble(variables, with_directness(read), latents)
