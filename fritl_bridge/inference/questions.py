"""What to ask the user, and what to randomize, so that the weighted graphs agree on the most.

The doubt is the sum of p (1 - p) over the probabilities p of all arrows and shared latents. An
answer divides the graphs, and is worth the doubt that it is expected to remove.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import whole_number
from fritl_bridge.base.wording import listing, quoted, suggestion
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.graph.knowledge_text import as_knowledge
from fritl_bridge.graph.named import NamedGraph
from fritl_bridge.graph.weighted import WeightedGraphs
from fritl_bridge.settings import Settings

Pair = tuple[str, str]

#: Less doubt than this, the share of one arrow that is 99% sure, is not worth a question.
NEGLIGIBLE = 0.01
#: A bound on the work: only so many combinations of the earlier answers are followed.
MOST_COMBINATIONS = 32
MOST_LISTED = 6


@dataclass(frozen=True, repr=False)
class Answer:
    """One answer to a `Question`.

    Attributes
    ----------
    order : (str, str)
        The variable that comes first, then the other.
    probability : float
        How likely the data make this answer.
    settles : tuple of (cause, effect)
        The arrows that it would lift to ``min_confidence``.
    knowledge : dict
        The run's knowledge with this answer added, for ``knowledge=``.
    """

    order: Pair
    probability: float
    settles: tuple[Pair, ...]
    knowledge: dict[str, Any] = field(hash=False)

    @property
    def text(self) -> str:
        """The answer as a clause, such as "dose comes before weight"."""
        return "{} comes before {}".format(*self.order)

    def added_to(self, knowledge: Any) -> dict[str, Any]:
        """Any knowledge, such as another answer's, with this answer added."""
        return _stating(self.order, knowledge)

    def __repr__(self) -> str:
        return f"If {self.text} ({self.probability:.0%}): settles {arrows_text(self.settles)}."


@dataclass(frozen=True, repr=False)
class Question:
    """Which of two variables comes first. `Result.questions` makes these.

    Attributes
    ----------
    variables : (str, str)
    answers : (Answer, Answer)
        Yes, the first variable comes before the second; and no, it comes after.
    share : float
        The share of the doubt that the answer is expected to remove, beyond the earlier questions.
    """

    variables: Pair
    answers: tuple[Answer, Answer]
    share: float

    @property
    def text(self) -> str:
        """Such as "Does dose come before weight?"."""
        return "Does {} come before {}?".format(*self.variables)

    def __repr__(self) -> str:
        heading = f"{self.text} The answer would remove {self.share:.0%} of the doubt."
        return "\n  ".join([heading, *map(repr, self.answers)])


@dataclass(frozen=True, repr=False)
class Experiment:
    """The variable to randomize. `Result.best_experiment` makes this.

    Attributes
    ----------
    variable : str
    share : float
        The share of the doubt that knowing its direct effects is expected to remove.
    """

    variable: str
    share: float

    def __repr__(self) -> str:
        return f"Randomizing {self.variable} would remove {self.share:.0%} of the doubt."


def arrows_text(arrows: tuple[Pair, ...]) -> str:
    listed = ", ".join(f"{a} --> {b}" for a, b in arrows[:MOST_LISTED]) or "no further arrow"
    return listed + (f" and {len(arrows) - MOST_LISTED} more" if arrows[MOST_LISTED:] else "")


@dataclass(frozen=True)
class Inquiry:
    """What a result leaves open, as answers come in."""

    graphs: WeightedGraphs
    knowledge: Any
    min_confidence: float
    outcome: str | None = None

    @classmethod
    def of(
        cls, shown: NamedGraph, graphs: WeightedGraphs, settings: Mapping[str, Any], outcome: Any
    ) -> "Inquiry":
        if outcome is not None and (outcome := str(outcome)) not in graphs.variables:
            names = graphs.variables
            hint = suggestion(outcome, names) or f" The variables are {listing(names)}."
            raise InputError(f"The outcome {quoted(outcome)} is not a variable.{hint}")
        if len(graphs) == 1 and any("o" in edge.type for edge in shown.edges):
            raise InputError(
                "Questions need the weighted graphs, and this result has none: it is from the "
                "paper preset, a run that stopped early, or an earlier version. Run again with "
                "the defaults."
            )
        least = settings.get("min_confidence") or Settings().min_confidence
        return cls(graphs, settings.get("knowledge"), least, outcome)

    def questions(self, count: int, passed: Collection[Pair] = ()) -> list[Question]:
        """Each adds the most to those before it. The ``passed`` pairs are not asked again."""
        count, names = whole_number("k", count, 1), self.graphs.variables
        features, arrows, edges = self._features(), self.graphs.arrows(), self.graphs.edges
        weights, found = np.array(self.graphs.weights), list[Question]()
        # By pair, each graph's chance of a yes. One with neither arrow may go either way.
        chances = {
            (a, b): (1 + 1.0 * edges[:, a, b] - edges[:, b, a]) / 2
            for a, b in np.argwhere(np.triu(arrows * arrows.T)).tolist()
            if {(names[a], names[b]), (names[b], names[a])}.isdisjoint(passed)
        }
        groups, doubt = weights[None], weights @ (features**2).sum(axis=1)
        while chances and len(found) < count:
            splits = {
                ends: np.vstack([groups * y, groups * (1 - y)]) for ends, y in chances.items()
            }
            removed = {ends: _removed(split, features) for ends, split in splits.items()}
            a, b = best = max(removed, key=lambda ends: round(removed[ends], 9))
            if (gain := removed[best] - _removed(groups, features)) < NEGLIGIBLE:
                break
            yes = float(weights @ chances.pop(best))
            (a, b), yes = ((a, b), yes) if yes >= 0.5 else ((b, a), 1 - yes)
            answers = self._answer(a, b, yes), self._answer(b, a, 1 - yes)
            found.append(Question(answers[0].order, answers, float(gain / doubt)))
            groups = splits[best][np.argsort(-splits[best].sum(axis=1))[:MOST_COMBINATIONS]]
        return found

    def best_experiment(self) -> Experiment | None:
        features, weights = self._features(), np.array(self.graphs.weights)
        removed = {}
        for v, name in enumerate(self.graphs.variables):
            kinds = np.unique(self.graphs.edges[:, v], axis=0, return_inverse=True)[1].ravel()
            groups = np.equal.outer(range(kinds.max() + 1), kinds) * weights
            removed[name] = _removed(groups, features) if name != self.outcome else 0.0
        best = max(removed, key=lambda name: round(removed[name], 9))
        if removed[best] < NEGLIGIBLE:
            return None
        return Experiment(best, float(removed[best] / (weights @ (features**2).sum(axis=1))))

    def told(self, answer: Answer) -> "Inquiry":
        """With only the graphs that the answer allows."""
        weights = self._allowed(*map(self.graphs.variables.index, answer.order))
        kept = np.flatnonzero(weights)
        members = tuple(self.graphs.members[at] for at in kept)
        graphs = replace(self.graphs, members=members, weights=tuple(weights[kept].tolist()))
        return replace(self, graphs=graphs, knowledge=answer.added_to(self.knowledge))

    def _allowed(self, first: int, second: int) -> Floats:
        weights = np.array(self.graphs.weights) * ~self.graphs.edges[:, second, first]
        return np.asarray(weights / weights.sum())

    def _answer(self, first: int, second: int, probability: float) -> Answer:
        names, least = self.graphs.variables, self.min_confidence
        after = np.einsum("g,gab->ab", self._allowed(first, second), self.graphs.edges).round(12)
        lifted = np.argwhere((after >= least) & (self.graphs.arrows() < least)).tolist()
        order, settles = (names[first], names[second]), ((names[a], names[b]) for a, b in lifted)
        return Answer(order, probability, tuple(settles), _stating(order, self.knowledge))

    def _features(self) -> Floats:
        """Graphs by the features on which they differ, each less its probability.

        For an outcome they are its causes, and the arrows and latents among it and those.
        """
        graphs = self.graphs
        parts = [graphs.edges, np.triu(graphs.siblings)]
        if self.outcome is not None:
            v = graphs.variables.index(self.outcome)
            matters = graphs.ancestry[:, :, v] | (np.arange(len(graphs.variables)) == v)
            among = matters[:, :, None] & matters[:, None]
            parts = [matters, *(part & among for part in parts)]
        every = np.hstack([part.reshape(len(graphs), -1) for part in parts])
        features = every[:, every.any(axis=0) & ~every.all(axis=0)].astype(float)
        return np.asarray(features - np.array(graphs.weights) @ features)


def _removed(groups: Floats, features: Floats) -> float:
    """The variance between the groups, each of which is a row of weights on the graphs."""
    groups = groups[groups.sum(axis=1) > 0]
    return float((((groups @ features) ** 2).sum(axis=1) / groups.sum(axis=1)).sum())


def _stating(order: Pair, knowledge: Any) -> dict[str, Any]:
    """The later variable is no cause of the earlier. Unlike tiers, any number of these stack."""
    parts = as_knowledge({} if knowledge is None else knowledge).to_dict()
    parts["forbidden"].append([*order[::-1]])
    return Knowledge(**parts).to_dict()
