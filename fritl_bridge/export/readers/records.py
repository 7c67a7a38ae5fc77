"""A graph from nodes, and edges that carry attributes, which is how most formats hold one."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.export import result_json
from fritl_bridge.export.marks import GIVEN, assemble
from fritl_bridge.graph.given import refuse_cycle
from fritl_bridge.graph.named import Edge, Latent, NamedGraph, latent_names

#: An edge's source, its target, and its attributes under the names that the exports give them.
Record = tuple[str, str, Mapping[str, Any]]

_SYMBOLS = {f"{near}-{far}" for near in "-<o" for far in "->o"}


def is_true(value: Any) -> bool:
    return str(value).lower() in ("true", "1", "1.0")


_FIELDS: dict[str, Callable[[Any], Any]] = {
    "direct": is_true,
    "effect": float,
    "std_error": float,
    "alternative_effect": float,
    "confidence": float,
    "lag": lambda value: int(float(value)),
    "form": str,
    "found_by": str,
}


def build(latent_by_name: Mapping[str, bool], records: Iterable[Record]) -> NamedGraph:
    """A lagged edge may start at a node for the earlier value, such as ``rain_lag2``."""
    edges = [_edge(*record) for record in records]
    for edge in edges:
        if strays := {edge.source, edge.target} - latent_by_name.keys():
            raise InputError(f"An edge names {min(strays)!r}, which is not among the nodes.")
    present = {name for edge in edges if not edge.lag for name in (edge.source, edge.target)}
    earlier = {
        edge.source: name
        for edge in edges
        if edge.lag and edge.source not in present
        if (name := _present_name(edge, latent_by_name))
    }
    variables = [n for n, latent in latent_by_name.items() if not latent and n not in earlier]
    if not variables:
        raise InputError("The graph has no variables.")
    if loops := [edge.source for edge in edges if edge.source == edge.target and not edge.lag]:
        raise InputError(f"The graph joins {loops[0]!r} to itself, which is a cycle.")
    latents = [name for name, latent in latent_by_name.items() if latent]
    graph = assemble(variables, *_projected([edge for edge in edges if not edge.lag], latents))
    lagged = [replace(e, source=earlier.get(e.source, e.source)) for e in edges if e.lag]
    whole = NamedGraph(
        graph.variables,
        (*graph.edges, *lagged),
        tuple(_with_loadings(latent, edges) for latent in graph.latents),
    )
    # The JSON reader checks every field.
    return result_json.read(result_json.graph_to_dict(whole))[0]


def _projected(edges: list[Edge], latents: list[str]) -> tuple[list[Edge], list[str]]:
    """The edges and latents that leave every latent a root with two or more measured children.

    A path through latents becomes an edge, so the measured variables keep their independences.
    """
    edges = [
        replace(e, source=e.target, target=e.source, type="-->") if e.type == "<--" else e
        for e in edges
    ]
    arrows = {(e.source, e.target): e for e in edges if e.type == "-->"}
    # A longer cycle among measured variables may be FCI's, and is kept for the reader to see.
    refuse_cycle(ends for ends in arrows if ends[::-1] in arrows)
    if any(target in latents for _, target in arrows):
        refuse_cycle(arrows)
    others, hidden = [], [*latents]
    for edge in (e for e in edges if e.type != "-->"):
        if edge.type == "<->" and {edge.source, edge.target} & {*latents}:
            taken = {name for e in edges for name in (e.source, e.target)}
            hidden += latent_names(1, (*taken, *hidden))
            for end in (edge.source, edge.target):
                arrows[hidden[-1], end] = Edge(hidden[-1], end, "-->", GIVEN)
        else:
            others.append(edge)
    for latent in hidden:
        children = [b for a, b in arrows if a == latent]
        for parent in [a for a, b in arrows if b == latent]:
            through = arrows.pop((parent, latent))
            for child in children:
                arrows.setdefault(
                    (parent, child), Edge(parent, child, "-->", GIVEN, {}, through.direct)
                )
    counts = Counter(source for source, _ in arrows)
    kept = [
        edge for edge in arrows.values() if edge.source not in hidden or counts[edge.source] > 1
    ]
    return [*kept, *others], [name for name in hidden if counts[name] > 1]


def _edge(source: str, target: str, attributes: Mapping[str, Any]) -> Edge:
    given = {key: value for key, value in attributes.items() if not is_blank(value)}
    kind = str(given.get("type", "-->"))
    try:
        if kind not in _SYMBOLS:
            raise ValueError(f"{kind!r} is no type of edge")
        fields = {key: read(given[key]) for key, read in _FIELDS.items() if key in given}
        evidence = {"reason": str(given["reason"])} if "reason" in given else {}
        signed = {"sign": int(float(given["sign"]))} if "sign" in given else {}
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"The edge from {source!r} to {target!r} is damaged: {error}.") from None
    stage = str(given.get("stage", GIVEN))
    return Edge(source, target, kind, stage, {**evidence, **signed}, **fields)


def is_blank(value: Any) -> bool:
    # pandas' missing value cannot be compared.
    return value is None or str(value) in ("", "<NA>") or value != value


def _present_name(edge: Edge, nodes: Mapping[str, bool]) -> str | None:
    """The exports lengthen the separator until no two names are alike."""
    for suffix, filler in ((f"_lag{edge.lag}", "_"), (f":{edge.lag}", ":")):
        if edge.source.endswith(suffix):
            name = edge.source.removesuffix(suffix)
            while name not in nodes and name.endswith(filler):
                name = name[:-1]
            return name if name in nodes else None
    return None


def _with_loadings(latent: Latent, edges: list[Edge]) -> Latent:
    own = {edge.target: edge for edge in edges if edge.source == latent.name}
    if own.keys() != set(latent.children):
        return latent
    first = own[latent.children[0]]
    loadings = tuple(e for child in latent.children if (e := own[child].effect) is not None)
    return replace(
        latent,
        stage=first.stage,
        evidence=first.evidence,
        loadings=loadings if len(loadings) == len(own) else None,
        confidence=first.confidence,
        found_by=first.found_by,
    )
