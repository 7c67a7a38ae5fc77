"""The probability that an arrow or a latent is right, by a logistic model of its evidence.

The weights were fitted by `python -m benchmarks.confidence`. docs/results.md explains each sign.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.pag import Pair
from fritl_bridge.model.design import Design
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.search.families import Families
from fritl_bridge.search.linear_order import OrderSearch
from fritl_bridge.search.orders import Order, improve
from fritl_bridge.search.state import State

ARROW_WEIGHTS = {
    "constant": 1.16,
    "margin": 0.5,
    "dependence": -0.57,
    "rescaled": -0.72,
    "flexible": -0.99,
    "halves": 0.56,
    "shape alone": -1.33,
    "stand-in": -2.27,
    "confounded": -0.74,
}
LATENT_WEIGHTS = {
    "constant": -0.09,
    "margin": 0.85,
    "dependence": -0.74,
    "rescaled": -1.51,
    "flexible": -1.55,
}
#: No table proves a cause, whatever the model says.
MOST_CONFIDENCE = 0.99
#: Past this lead in log score, what goes wrong is the model and not chance.
DECISIVE = 60.0
#: Up to this many columns, each half of the rows is searched from a random order.
FRESH_START_COLUMNS = 40


@dataclass(frozen=True)
class Evidence:
    state: State
    #: Variables by variables, as from `residual_dependence`.
    dependence: Floats
    #: The columns on two halves of the rows.
    halves: list[Design]

    def of_arrow(self, a: int, b: int, margin: float) -> dict[str, float]:
        model, space = self.state.model, self.state.space
        others = [v for v in self.state.explained if v != b and v not in model.equations[b].parents]
        is_root = space.given[[*model.equations[a].parents]].all()
        closest = 0.0 if is_root else np.max(space.covariance[a, others] ** 2, initial=0)
        strangers = model.equations[b].parents.keys() - {a, *model.equations[a].parents}
        is_collider = any(a not in model.equations[v].parents for v in strangers)
        return {
            **self.of_any_claim(margin),
            "halves": np.sum([((a, b) in e) - ((b, a) in e) for e in self._edges_of_halves]),
            "shape alone": model.flexible_share * (not is_collider),
            "stand-in": model.flexible_share * closest,
            "confounded": model.flexible_share * bool(model.shared_factor(a, b)),
        }

    def of_any_claim(self, margin: float) -> dict[str, float]:
        margin = float(np.log(np.clip(margin, 1, DECISIVE)))
        return {"constant": 1.0, "margin": margin, **self._of_the_table}

    @cached_property
    def _of_the_table(self) -> dict[str, float]:
        left = [max(self.dependence[ends], 0) for ends in self.state.unconfounded_pairs()]
        scales = [self.state.space.design.column(v).scale for v in self.state.explained]
        return {
            "dependence": float(np.mean(np.log1p(left or [0.0]))),
            "rescaled": float(np.mean([scale != IDENTITY for scale in scales])),
            "flexible": self.state.model.flexible_share,
        }

    @cached_property
    def _edges_of_halves(self) -> list[set[Pair]]:
        return [*self.state.space.spread(self._edges_of_half, range(len(self.halves)))]

    def _edges_of_half(self, number: int) -> set[Pair]:
        space = replace(self.state.space, design=self.halves[number], dispersion=1.0)
        size, rng = len(space.data), np.random.default_rng(number)
        start = rng.permutation(size).tolist()
        if size > FRESH_START_COLUMNS:
            start = self.state.causal_order()
        if not space.flexible:
            return set(OrderSearch(space).best([start]).edges())
        scores = Families(space)
        return set(improve(scores, Order.of(scores, start), rng).model.edges())


def probability(evidence: dict[str, float], weights: dict[str, float]) -> float:
    chance = float(expit(sum(weights[name] * value for name, value in evidence.items())))
    return round(min(chance, MOST_CONFIDENCE), 3)
