"""From the stages' working graph to a named graph in the data's units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from fritl_bridge.graph.named import (
    EDGE_TYPES,
    Change,
    Edge,
    Evidence,
    Latent,
    NamedGraph,
    latent_names,
)
from fritl_bridge.graph.pag import edge_symbol, pair
from fritl_bridge.graph.working import Confounder, Decision, Effect, WorkingGraph


@dataclass(frozen=True)
class Naming:
    """``variables`` is in the user's order; the other fields are per working column."""

    variables: tuple[str, ...]
    #: Where each working column stands in ``variables``.
    positions: Sequence[int]
    #: What each working column was divided by. Negative where its sign was flipped.
    scales: Sequence[float]
    #: The columns that have no unit to give an effect in.
    categorical: frozenset[int] = frozenset()

    def name(self, column: int) -> str:
        return self.variables[self.positions[column]]

    def names(self, columns: Sequence[int]) -> list[str]:
        return [self.name(column) for column in self._sorted(columns)]

    def graph(self, working: WorkingGraph, effects: dict[tuple[int, int], Effect]) -> NamedGraph:
        edges = [self._edge(working, a, b, effects) for a, b in map(self._sorted, working.edges())]
        for (a, b, lag), (decision, effect) in working.lagged.items():
            edges.append(replace(self._named(a, b, "-->", decision, effect), direct=True, lag=lag))
        position = {name: index for index, name in enumerate(self.variables)}
        edges.sort(key=lambda edge: (edge.lag, position[edge.source], position[edge.target]))
        confounders = sorted(
            working.latents, key=lambda latent: sorted(self.positions[c] for c in latent.children)
        )
        names = latent_names(len(confounders), self.variables)
        latents = tuple(map(self._latent, names, confounders))
        return NamedGraph(self.variables, tuple(edges), latents)

    def changes(
        self, stage: str, before: NamedGraph, after: NamedGraph, working: WorkingGraph
    ) -> list[Change]:
        """Every pair that reads differently after the stage, with the stage's reason."""
        old, new = _describe_pairs(before), _describe_pairs(after)
        found = []
        column = {self.name(v): v for v in range(working.size)}
        pairs = (self._sorted([*map(column.__getitem__, ends)]) for ends in old | new)
        for a, b in sorted(pairs, key=lambda ends: [self.positions[v] for v in ends]):
            names = (self.name(a), self.name(b))
            was, now = (texts.get(frozenset(names), "no edge") for texts in (old, new))
            if was != now:
                decision = working.decisions[pair(a, b)]
                if now.startswith(was):  # the edge is as it was, and a latent came on top
                    decision = next(x.decision for x in working.latents if {a, b} <= {*x.children})
                elif was.startswith(now):
                    decision = Decision(stage, "The data do not need the latent.")
                reason = self.evidence(decision)["reason"]
                found.append(Change(stage, names, was, now, reason))
        return found

    def evidence(self, decision: Decision) -> Evidence:
        names = {key: self.names(columns) for key, columns in decision.variables.items()}
        reason = decision.reason.format(**{key: ", ".join(value) for key, value in names.items()})
        return {"reason": reason, **names, **decision.numbers}

    def _sorted(self, columns: Sequence[int]) -> list[int]:
        return sorted(columns, key=self.positions.__getitem__)

    def _edge(
        self, working: WorkingGraph, a: int, b: int, effects: dict[tuple[int, int], Effect]
    ) -> Edge:
        if edge_symbol(working.marks[b, a], working.marks[a, b]) not in EDGE_TYPES:
            a, b = b, a
        symbol = edge_symbol(working.marks[b, a], working.marks[a, b])
        edge = self._named(a, b, symbol, working.decisions[pair(a, b)], effects.get((a, b)))
        return replace(edge, direct=(a, b) in working.direct)

    def _named(
        self, a: int, b: int, symbol: str, decision: Decision, effect: Effect | None
    ) -> Edge:
        unit, evidence = self.scales[b] / self.scales[a], self.evidence(decision)
        has_unit = self.categorical.isdisjoint((a, b))
        size = effect.times(unit) if effect and has_unit else Effect(None)
        if decision.sign and has_unit:
            evidence["sign"] = 1 if decision.sign * unit > 0 else -1
        return Edge(
            self.name(a),
            self.name(b),
            symbol,
            decision.stage,
            evidence,
            effect=size.value,
            std_error=size.std_error,
            alternative_effect=size.alternative,
            form="curved" if effect and effect.curved else "linear",
            confidence=decision.confidence,
        )

    def _latent(self, name: str, latent: Confounder) -> Latent:
        children = self._sorted(latent.children)
        loading = dict(zip(latent.children, latent.loadings, strict=True))
        values = [float(loading[child] * self.scales[child]) for child in children]
        loadings = tuple(value if values[0] >= 0 else -value for value in values)
        evidence = self.evidence(latent.decision)
        names, decision = tuple(self.names(children)), latent.decision
        return Latent(
            name, names, decision.stage, evidence, loadings, confidence=decision.confidence
        )


def _describe_pairs(graph: NamedGraph) -> dict[frozenset[str], str]:
    texts = {
        frozenset((e.source, e.target)): f"{e.source} {e.type} {e.target}"
        for e in graph.edges
        if not e.lag
    }
    shared = {frozenset(ends) for lat in graph.latents for ends in combinations(lat.children, 2)}
    for ends in shared:
        texts[ends] = f"{texts[ends]} and a shared latent" if ends in texts else "a shared latent"
    return texts


def with_finders(graph: NamedGraph, earlier: Mapping[str, NamedGraph]) -> NamedGraph:
    """Name the first of the earlier stages that had each edge and latent as it is now."""

    def key(edge: Edge) -> tuple[str, str, str, int]:
        return edge.source, edge.target, edge.type, edge.lag

    first: dict[object, str] = {}
    for stage in reversed([*earlier.values()]):
        first |= {key(edge): edge.found_by or edge.stage for edge in stage.edges}
        first |= {latent.children: latent.found_by or latent.stage for latent in stage.latents}
    edges = (replace(edge, found_by=first.get(key(edge), edge.stage)) for edge in graph.edges)
    latents = (replace(x, found_by=first.get(x.children, x.stage)) for x in graph.latents)
    return NamedGraph(graph.variables, tuple(edges), tuple(latents))
