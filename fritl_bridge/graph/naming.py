"""From the stages' working graph to a named graph in the data's units."""

from collections.abc import Sequence
from dataclasses import dataclass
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

    def name(self, column: int) -> str:
        return self.variables[self.positions[column]]

    def names(self, columns: Sequence[int]) -> list[str]:
        return [self.name(column) for column in self._sorted(columns)]

    def graph(self, working: WorkingGraph, effects: dict[tuple[int, int], Effect]) -> NamedGraph:
        edges = [self._edge(working, a, b, effects) for a, b in map(self._sorted, working.edges())]
        position = {name: index for index, name in enumerate(self.variables)}
        edges.sort(key=lambda edge: (position[edge.source], position[edge.target]))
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
        for a, b in combinations(self._sorted(range(working.size)), 2):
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
        decision = working.decisions[pair(a, b)]
        effect = effects[a, b].times(self.scales[b] / self.scales[a]) if (a, b) in effects else None
        return Edge(
            self.name(a),
            self.name(b),
            edge_symbol(working.marks[b, a], working.marks[a, b]),
            decision.stage,
            self.evidence(decision),
            direct=(a, b) in working.direct,
            effect=effect.value if effect else None,
            std_error=effect.std_error if effect else None,
            alternative_effect=effect.alternative if effect else None,
        )

    def _latent(self, name: str, latent: Confounder) -> Latent:
        children = self._sorted(latent.children)
        loading = dict(zip(latent.children, latent.loadings, strict=True))
        values = [float(loading[child] * self.scales[child]) for child in children]
        loadings = tuple(value if values[0] >= 0 else -value for value in values)
        evidence = self.evidence(latent.decision)
        return Latent(name, tuple(self.names(children)), latent.decision.stage, evidence, loadings)


def _describe_pairs(graph: NamedGraph) -> dict[frozenset[str], str]:
    texts = {
        frozenset((e.source, e.target)): f"{e.source} {e.type} {e.target}" for e in graph.edges
    }
    shared = {frozenset(ends) for lat in graph.latents for ends in combinations(lat.children, 2)}
    for ends in shared:
        texts[ends] = f"{texts[ends]} and a shared latent" if ends in texts else "a shared latent"
    return texts
