"""One graph against the truth. An arrow is (cause, effect, lag)."""

from fritl_bridge.graph.metrics import accuracy
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.result import Result

Arrow = tuple[str, str, int]


def arrows_of(graph: NamedGraph) -> set[Arrow]:
    return {(a, b, 0) for a, b in graph.directed_edges()} | graph.lagged_edges()


def scores(graph: NamedGraph, truth: NamedGraph) -> dict[str, float]:
    found, true = arrows_of(graph), arrows_of(truth)
    joined, truly_joined = _adjacencies(graph), _adjacencies(truth)
    unrelated = joined - truly_joined - {(pair, 0) for pair in truth.confounded_pairs()}
    return {
        **accuracy(found, true)._asdict(),
        "same_time_f1": accuracy(graph.directed_edges(), truth.directed_edges()).f1,
        "lagged_f1": accuracy(graph.lagged_edges(), truth.lagged_edges()).f1,
        "confounded_f1": accuracy(graph.confounded_pairs(), truth.confounded_pairs()).f1,
        "adjacency_f1": accuracy(joined, truly_joined).f1,
        "arrows": len(found),
        "right": len(found & true),
        "reversed": sum((b, a, 0) in true for a, b in graph.directed_edges()),
        "arrows_between": sum(a != b for a, b, _ in found),
        "false_edges": len(unrelated),
        "latents": len(graph.latents),
    }


def claims(graph: NamedGraph, truth: NamedGraph) -> list[tuple[str, float, bool]]:
    """(kind, probability, whether true) of each arrow and confounded pair with any probability."""
    if not isinstance(graph, Result):
        return []
    arrows, confounded = (
        graph.edge_probabilities().stack(),
        graph.confounding_probabilities().stack(),
    )
    true, shared = truth.directed_edges(), truth.confounded_pairs()
    return [
        *(("arrows", p, ends in true) for ends, p in arrows.items() if p),
        *(
            ("confounded pairs", p, frozenset((a, b)) in shared)
            for (a, b), p in confounded.items()
            if p and a < b
        ),
    ]


def _adjacencies(graph: NamedGraph) -> set[tuple[frozenset[str], int]]:
    return {
        (frozenset((edge.source, edge.target)), edge.lag)
        for edge in graph.edges
        if edge.source != edge.target
    }
