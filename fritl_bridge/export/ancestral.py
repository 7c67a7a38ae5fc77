"""A graph with explicit latents as an ancestral graph, for programs that read a PAG.

Writing ``<->`` for each latent is not enough. Those programs take a missing edge to mean that some
set separates the pair, and ``X --> Y`` to be unconfounded ("visible") as soon as something points
into X without being adjacent to Y. So the latents are marginalized as Richardson and Spirtes
define it: two variables are adjacent when an inducing path joins them, that is, a path on which
every measured variable is a collider and an ancestor of one of the two ends. The marks of such an
edge state ancestry, with a circle where undetermined edges leave it open.
"""

from collections.abc import Collection
from functools import cached_property
from itertools import combinations

from fritl_bridge.export.lags import unrolled
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import ENDS
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.graph.pag import ARROW


def as_ancestral(graph: NamedGraph, consumer: str) -> NamedGraph:
    """The graph as marks alone, without lags or latents, with a warning of each change."""
    return without_latents(unrolled(graph, consumer), consumer)


def without_latents(graph: NamedGraph, consumer: str) -> NamedGraph:
    """The same-time graph over the variables alone, with a warning if it had latents."""
    graph = NamedGraph(graph.variables, tuple(e for e in graph.edges if not e.lag), graph.latents)
    if not graph.latents:
        return graph
    paths = _Paths(graph)
    joined = {frozenset((edge.source, edge.target)) for edge in graph.edges}
    added = [
        paths.edge(a, b)
        for a, b in combinations(graph.variables, 2)
        if frozenset((a, b)) not in joined and paths.inducing(a, b)
    ]
    confounded = [edge for edge in graph.edges if edge.target in paths.siblings[edge.source]]
    lost = listing(f"{latent.name} ({', '.join(latent.children)})" for latent in graph.latents)
    message = f"{consumer} has no latent nodes, so it loses {lost}."
    if confounded:
        message += f" It cannot show that these edges are confounded: {listing(confounded)}."
    if added:
        message += (
            " To remain a correct ancestral graph it gains these edges, which are not direct "
            f"effects: {listing(added)}."
        )
    warn(message)
    return NamedGraph(graph.variables, (*graph.edges, *added))


def warn_if_incomplete(pag: NamedGraph, consumer: str) -> None:
    """Warn of unshielded triples A *-> B o-* C, which FCI's first rule leaves in no true PAG.

    Adjustment criteria for PAGs look only at paths whose colliders are settled, so they would take
    a path through such a triple to be closed.
    """
    paths = _Paths(pag)
    circles = [(edge.source, edge.target) for edge in pag.edges if "o" in edge.type]
    circles += [(edge.target, edge.source) for edge in pag.edges if edge.type == "o-o"]
    unsettled = {
        b
        for b, c in circles
        for a in paths.neighbours[b] - paths.neighbours[c] - {c}
        if b in paths.heads[a]
    }
    if unsettled:
        warn(
            "This graph is not a complete PAG: an arrowhead meets a circle at "
            f"{listing(sorted(unsettled))}. {consumer} can overlook paths through there, so do "
            "not trust its adjustment sets."
        )


def possibly_confounded(graph: NamedGraph) -> list[Edge]:
    """The edges that may hide a confounder which the graph does not list.

    Those are the edges with a circle, and the ``-->`` that rest on FCI or on the knowledge alone,
    where Zhang's visibility does not rule one out.
    """
    paths = _Paths(graph)
    return [
        edge
        for edge in graph.edges
        if (edge.lag or edge.target not in paths.siblings[edge.source])
        and ("o" in edge.type or (_untested(edge) and (edge.lag or not paths.visible(edge))))
    ]


def _untested(edge: Edge) -> bool:
    # An edge that a later stage has fitted may keep its stage, but gains a margin.
    assumed = edge.stage == "knowledge" and "margin" not in edge.evidence
    return edge.type == "-->" and (assumed or not edge.direct)


class _Paths:
    def __init__(self, graph: NamedGraph) -> None:
        #: The variables that share a latent with each variable.
        self.siblings: dict[str, set[str]] = {name: set() for name in graph.variables}
        for latent in graph.latents:
            for child in latent.children:
                self.siblings[child] |= set(latent.children) - {child}
        #: ``heads[a]``: where an edge or a latent leads from a with an arrowhead at the far end.
        self.heads = {name: set(group) for name, group in self.siblings.items()}
        #: The same, with an arrowhead at a too.
        self.spouses = {name: set(group) for name, group in self.siblings.items()}
        self.neighbours = {name: set(group) for name, group in self.siblings.items()}
        self._arrows = set(graph.directed_edges())
        self._possible_arrows: set[tuple[str, str]] = set()
        for edge in (edge for edge in graph.edges if not edge.lag):
            ends, marks = (edge.source, edge.target), ENDS[edge.type]
            for (a, b), (near, far) in ((ends, marks), (ends[::-1], marks[::-1])):
                self.neighbours[a].add(b)
                if far == ARROW:
                    self.heads[a].add(b)
                if near != ARROW:
                    self._possible_arrows.add((a, b))
                if near == far == ARROW:
                    self.spouses[a].add(b)

    @cached_property
    def ancestors(self) -> dict[str, set[str]]:
        return self._ancestors_by(self._arrows)

    @cached_property
    def possible_ancestors(self) -> dict[str, set[str]]:
        return self._ancestors_by(self._possible_arrows)

    def _ancestors_by(self, arrows: Collection[tuple[str, str]]) -> dict[str, set[str]]:
        # Printing a result needs no ancestors, and would wait for this import.
        import networkx as nx

        graph = nx.empty_graph(self.neighbours, nx.DiGraph)
        graph.add_edges_from(arrows)
        return {name: nx.ancestors(graph, name) for name in self.neighbours}

    def inducing(self, a: str, b: str) -> bool:
        """Whether an inducing path through at least one explicit latent may join a and b."""
        if b in self.siblings[a]:
            return True
        inner = (self.possible_ancestors[a] | self.possible_ancestors[b]) - {a, b}
        pending = [(node, node in self.siblings[a]) for node in self.heads[a] & inner]
        seen = set(pending)
        while pending:
            node, through_latent = pending.pop()
            if node in self.siblings[b] or (through_latent and node in self.heads[b]):
                return True
            onward = self.spouses[node] & inner
            steps = {(n, through_latent or n in self.siblings[node]) for n in onward} - seen
            seen |= steps
            pending += steps
        return False

    def edge(self, a: str, b: str) -> Edge:
        """The edge whose marks say what is known of the pair's ancestry."""
        for source, target in ((a, b), (b, a)):
            if source in self.ancestors[target]:
                return Edge(source, target, "-->", "projection")
        forwards, backwards = a in self.possible_ancestors[b], b in self.possible_ancestors[a]
        if forwards == backwards:
            return Edge(a, b, "o-o" if forwards else "<->", "projection")
        return Edge(a, b, "o->", "projection") if forwards else Edge(b, a, "o->", "projection")

    def visible(self, edge: Edge) -> bool:
        """Whether a stranger to the target points into the source, perhaps via its parents."""
        parents = {cause for cause, effect in self._arrows if effect == edge.target}
        colliders = {edge.source}
        while grown := {n for c in colliders for n in self.spouses[c] & parents} - colliders:
            colliders |= grown
        strangers = set(self.heads) - self.neighbours[edge.target] - {edge.target}
        return any(self.heads[stranger] & colliders for stranger in strangers)
