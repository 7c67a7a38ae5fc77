"""A graph that the user brings: its checks, and the knowledge that it amounts to."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.graph.named import Edge, Latent, NamedGraph, latent_names

STAGE = "given"
_EVIDENCE = {"reason": "It is in the graph that was given.", "rests_on": "knowledge"}


def refuse_cycle(arrows: Iterable[tuple[str, str]]) -> None:
    import networkx as nx

    try:
        cycle = [cause for cause, _ in nx.find_cycle(nx.DiGraph([*arrows]))]
    except nx.NetworkXNoCycle:
        return
    raise InputError(
        f"The graph has a cycle: {' --> '.join([*cycle, cycle[0]])}. Remove or reverse one of "
        "these arrows, or give it a lag."
    )


def plain_graph(graph: NamedGraph, variables: Sequence[str]) -> NamedGraph:
    """Over these variables, with only direct arrows, ``o-o`` edges and latents.

    An ``o->`` becomes both an arrow and a latent, which covers all that it may stand for.
    """
    edges = [
        Edge(e.source, e.target, "o-o" if e.type == "o-o" else "-->", STAGE, lag=e.lag)
        for e in graph.edges
        if e.type != "<->"
    ]
    pairs = [
        (e.source, e.target)
        for e in graph.edges
        if e.type in ("<->", "o->")
        and not any({e.source, e.target} <= {*one.children} for one in graph.latents)
    ]
    own = [one.name for one in graph.latents]
    for name in {*own} & {*variables}:
        raise InputError(f"The graph has {quoted(name)} as a latent, but it is a variable too.")
    names = [*own, *latent_names(len(pairs), (*variables, *own))]
    groups = [*(one.children for one in graph.latents), *pairs]
    plain = NamedGraph(
        tuple(variables),
        tuple(replace(edge, direct=edge.type == "-->") for edge in edges),
        tuple(
            Latent(name, tuple(sorted(group, key=variables.index)), STAGE)
            for name, group in zip(names, groups, strict=True)
        ),
    )
    refuse_cycle(sorted(plain.directed_edges()))
    return plain


def as_setting(graph: NamedGraph) -> dict[str, Any]:
    """The least JSON that ``graph=`` takes back."""
    return {
        "format": 2,
        "variables": [*graph.variables],
        "edges": [
            {"from": e.source, "to": e.target, "type": e.type, **({"lag": e.lag} if e.lag else {})}
            for e in graph.edges
        ],
        "latents": [{"name": one.name, "children": [*one.children]} for one in graph.latents],
    }


def with_graph(known: Knowledge | None, graph: NamedGraph, lags: int) -> Knowledge:
    """The knowledge, with the graph's arrows required and all that it lacks forbidden.

    A graph without lagged edges says nothing about earlier rows.
    """
    drawn = [(e.source, e.target, e.lag) for e in graph.edges if e.type == "-->"]
    allowed = {*drawn}.union(
        *({(e.source, e.target, 0), (e.target, e.source, 0)} for e in open_edges(graph))
    )
    if (longest := max((lag for *_, lag in drawn), default=0)) > lags:
        raise InputError(f"The graph has an edge of lag {longest}, so set {option('lags')}.")
    every = product(graph.variables, graph.variables, range(lags + 1 if longest else 1))
    absent = [(a, b, lag) for a, b, lag in every if (a != b or lag) and (a, b, lag) not in allowed]
    parts = (known or Knowledge()).to_dict()
    parts["required"] += drawn
    parts["forbidden"] += absent
    return Knowledge(**parts)


def open_edges(graph: NamedGraph) -> list[Edge]:
    return [edge for edge in graph.edges if edge.type == "o-o"]


def as_given(fitted: NamedGraph, graph: NamedGraph) -> NamedGraph:
    """The fitted graph, credited to the user, and with the user's own latents."""
    drawn = {(e.source, e.target, e.lag) for e in graph.edges if e.type == "-->"}
    linked = {frozenset((e.source, e.target)) for e in graph.edges}
    edges = (
        replace(e, stage=STAGE, evidence={**_EVIDENCE})
        if (e.source, e.target, e.lag) in drawn
        else e
        for e in fitted.edges
        if e.lag or {e.source, e.target} in linked
    )
    loadings = {one.children: one.loadings for one in fitted.latents}
    latents = (
        replace(one, evidence={**_EVIDENCE}, loadings=loadings.get(one.children), confidence=1.0)
        for one in graph.latents
    )
    return NamedGraph(fitted.variables, tuple(edges), tuple(latents))
