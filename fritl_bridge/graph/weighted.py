"""The graphs that the data leave open, with their weights. Each probability sums over them."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain, combinations
from typing import NamedTuple, TypeVar

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.graph.named import Edge, Latent, NamedGraph, latent_names

Feature = TypeVar("Feature", bound=Hashable)


class Family(NamedTuple):
    """A variable's causes in some graph."""

    variable: str
    parents: tuple[str, ...] = ()
    #: Earlier rows, as (variable, lag); and the conditions that change its mechanism.
    lagged: tuple[tuple[str, int], ...] = ()
    conditions: tuple[str, ...] = ()
    #: Each of its latents, as all the children of that latent.
    latents: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, repr=False)
class WeightedGraphs:
    """Iterating gives each (weight, graph), the heaviest first. The weights sum to one."""

    variables: tuple[str, ...]
    families: tuple[Family, ...]
    #: Per graph, the number of each variable's family.
    members: tuple[tuple[int, ...], ...]
    weights: tuple[float, ...]

    @classmethod
    def of_one(cls, graph: NamedGraph) -> "WeightedGraphs":
        """Its arrows and its confounded pairs, with all the weight. A circle counts as no arrow."""
        groups = [latent.children for latent in graph.latents]
        groups += [(edge.source, edge.target) for edge in graph.edges if edge.type == "<->"]
        arrows = [edge for edge in graph.edges if edge.type == "-->"]
        families = tuple(
            Family(
                v,
                tuple(edge.source for edge in arrows if edge.target == v and not edge.lag),
                tuple((edge.source, edge.lag) for edge in arrows if edge.target == v and edge.lag),
                latents=tuple(group for group in groups if v in group),
            )
            for v in graph.variables
        )
        return cls(graph.variables, families, (tuple(range(len(families))),), (1.0,))

    def __getstate__(self) -> dict[str, object]:
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def __repr__(self) -> str:
        return f"WeightedGraphs({len(self)} over {len(self.variables)} variables)"

    def __len__(self) -> int:
        return len(self.weights)

    def __iter__(self) -> Iterator[tuple[float, NamedGraph]]:
        for weight, member in zip(self.weights, self.members, strict=True):
            families = [self.families[at] for at in member]
            causes = (
                (a, lag, own.variable)
                for own in families
                for a, lag in (*((a, 0) for a in own.parents), *own.lagged)
            )
            edges = tuple(Edge(a, b, "-->", "refine", direct=True, lag=lag) for a, lag, b in causes)
            groups = sorted({group for own in families for group in own.latents})
            names = latent_names(len(groups), self.variables)
            yield (
                weight,
                NamedGraph(
                    self.variables,
                    edges,
                    tuple(Latent(*one, "refine") for one in zip(names, groups, strict=True)),
                ),
            )

    @cached_property
    def edges(self) -> Bools:
        """Graphs by causes by effects, within one row."""
        return self.stacked(lambda own: own.parents, self.variables)

    @cached_property
    def siblings(self) -> Bools:
        """Graphs by variables by variables: whether the two share a latent."""
        return self.stacked(_siblings, self.variables)

    @cached_property
    def ancestry(self) -> Bools:
        """Graphs by causes by effects: whether a directed path leads from the one to the other."""
        reach = np.copy(self.edges)
        by_cause = np.moveaxis(reach, 0, -1)
        for middle, onward in enumerate(by_cause):
            causes = by_cause[:, middle].any(axis=1)
            by_cause[causes] |= by_cause[causes, middle, None] & onward
        return reach

    def stacked(
        self, features: Callable[[Family], Iterable[Feature]], wanted: Sequence[Feature]
    ) -> Bools:
        """Graphs by the wanted features by variables: whether the variable's family has it.

        In memory the graphs run fastest, since NumPy is slow along short axes.
        """
        place = {feature: at for at, feature in enumerate(wanted)}
        having = np.zeros((len(wanted), len(self.families)), dtype=bool)
        for at, own in enumerate(self.families):
            for feature in features(own):
                if feature in place:
                    having[place[feature], at] = True
        return np.moveaxis(having.take(self._members.T, axis=1), -1, 0)

    def arrows(self, lag: int = 0) -> Floats:
        """Causes by effects."""
        return self._matrix(
            lambda own: [a for a, k in own.lagged if k == lag] if lag else own.parents
        )

    def confounded(self) -> Floats:
        return self._matrix(_siblings)

    def links(self) -> Floats:
        """Of an edge in either direction, or a latent in common."""
        both = self._matrix(lambda own: _siblings(own) & {*own.parents})
        alone = self.arrows() - both
        return np.minimum(alone + alone.T + self.confounded(), 1)

    def shares(
        self, features: Callable[[Family], Iterable[Feature]]
    ) -> dict[tuple[Feature, str], float]:
        """The probability of each (feature, variable) that any family has."""
        found: dict[tuple[Feature, str], float] = {}
        for own, share in zip(self.families, self._shares, strict=True):
            for feature in features(own):
                found[feature, own.variable] = min(
                    found.get((feature, own.variable), 0.0) + share, 1.0
                )
        return found

    def latents(self, least: float) -> dict[tuple[str, ...], float]:
        """The largest sets that one latent covers with this probability, the likeliest first."""
        groups, pairs = self.shares(lambda own: own.latents), self.confounded()
        place, found = self.variables.index, dict[tuple[str, ...], float]()

        def share(children: tuple[str, ...]) -> float:
            covering = (
                p for (own, v), p in groups.items() if v == children[0] and {*children} <= {*own}
            )
            return min(round(sum(covering), 12), 1.0)

        for group in dict.fromkeys(
            own for whole, _ in groups for own in (whole, *combinations(whole, 2))
        ):
            while len(group) > 1 and share(group) < least:
                weakest = min(group, key=lambda a: pairs[place(a), [*map(place, group)]].sum())
                group = tuple(a for a in group if a != weakest)
            if len(group) > 1:
                found[group] = share(group)
        largest = (own for own in found if not any({*own} < {*other} for other in found))
        return {own: found[own] for own in sorted(largest, key=lambda own: (-found[own], own))}

    @cached_property
    def _members(self) -> Ints:
        return np.fromiter(chain.from_iterable(self.members), int).reshape(len(self), -1)

    @cached_property
    def _shares(self) -> list[float]:
        weights = np.repeat(self.weights, len(self.variables))
        return np.bincount(self._members.ravel(), weights, len(self.families)).round(12).tolist()

    def _matrix(self, causes: Callable[[Family], Iterable[str]]) -> Floats:
        found = np.zeros((len(self.variables),) * 2)
        place = {v: at for at, v in enumerate(self.variables)}
        for (a, b), share in self.shares(causes).items():
            found[place[a], place[b]] = share
        return found.round(12)


def _siblings(own: Family) -> set[str]:
    return {a for group in own.latents for a in group} - {own.variable}
