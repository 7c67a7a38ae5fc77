"""The score: the log weight of a graph. Nothing else compares two graphs.

    log weight = sum over variables v of  [ prior(v, parents) + a * ranks(v, parents)
                                            + b * mechanism(v, parents) ]
               + sum over districts d of  [ prior(d) + b * latents(d) ]

``ranks`` is the evidence of independences (`NormalScores`), and ``mechanism`` that of the
best `Mechanism`. ``a`` and ``b`` are the `Weights`. A district is a set of variables joined by
latents, and `District` says how it enters both sums. docs/method.md derives each part.

Each term is worked out on the rows in which the variable's equation holds (`Design.of_effect`). In
a table of clusters, `TwoLevel` adds the evidence for the parents that are fixed within them.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.model.balance import Balance, balance
from fritl_bridge.model.design import Design
from fritl_bridge.model.district import District
from fritl_bridge.model.forecast import probes, score_tests
from fritl_bridge.model.mechanisms import Regression, regress
from fritl_bridge.model.normal_scores import NormalScores
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.prior import Prior
from fritl_bridge.model.two_level import TwoLevel

Parents = tuple[int, ...]
Family = tuple[int, Parents]
T = TypeVar("T")

#: A change that loses more than this has under a hundredth of the weight, and is not listed.
WINDOW = 4.5
#: The fits that are kept whole, for the forecasts that usually follow.
RECENT_FITS = 64


class Weights(NamedTuple):
    """Of the two kinds of evidence. Their sum is the share of the rows that count at all."""

    ranks: float
    mechanisms: float


@dataclass(frozen=True, eq=False)
class Score:
    design: Design
    ranks: NormalScores
    balance: Balance
    #: Per column, the share of its cells that were observed.
    observed: Floats
    #: Whether equations may have curves, products and dispersions, and columns other scales.
    is_flexible: bool = True
    weights: Weights = field(default=Weights(0.0, 1.0))
    prior: Prior = field(default=Prior())
    _evidence: dict[Family, float] = field(default_factory=dict)
    _forecasts: dict[Family, Singles] = field(default_factory=dict)
    #: The ranks and the balance on the rows of each variable that is `Design.apart`.
    _apart: dict[int, tuple[NormalScores, Balance]] = field(default_factory=dict)
    _recent: threading.local = field(default_factory=threading.local, init=False)

    @classmethod
    def of(cls, design: Design, observed: Floats, is_flexible: bool = True) -> "Score":
        summary = cache(_ranks_and_balance)
        apart = {v: summary(design.of_effect(v)) for v in design.apart}
        return cls(design, *summary(design), observed, is_flexible, _apart=apart)

    @property
    def rows(self) -> int:
        return self.design.data.shape[1]

    @cached_property
    def penalties(self) -> Penalties:
        rows = self.rows * sum(self.weights)
        return self.prior.penalties(
            self.design, self.ranks, self.balance, rows, self.observed, self.is_flexible
        )

    def family(self, v: int, parents: Parents) -> float:
        """The term of a variable with these parents, in increasing order, and no latent."""
        if v in self.design.computed:
            return 0.0
        if v in self.design.apart:
            return self._of_effect(v).family(v, parents)
        total = (
            -sum([self.penalties.edges.item(a, v) for a in parents])
            if parents
            else self.balance.roots.item(v)
        )
        if self.design.fixed:
            total += self._between(v, parents)
            parents = self._varying(parents)
        if self.weights.ranks:
            total += self.weights.ranks * self.ranks.evidence(v, parents)
        if self.weights.mechanisms:
            total += self.weights.mechanisms * self.evidence(v, parents)
        return total

    def district(self, district: District, order: Sequence[int]) -> float:
        """The term of all its members. The ranks cannot tell it from its `District.cover`."""
        (ranks, mechanisms), model, penalties = self.weights, district.model, self.penalties
        extras, share = penalties.of_extras(model), ranks / (ranks + mechanisms)
        total = mechanisms * (district.log_likelihood - extras)
        total -= (1 - share) * (penalties.of(model) - extras)
        for v in model.equations.keys() - self.design.apart if self.design.fixed else ():
            total += self._between(v, tuple(sorted(model.equations[v].parents)))
        if ranks:
            total -= share * len(model.factors) * (penalties.latent + penalties.loading)
            for v, parents in district.cover(order).items():
                total += (
                    ranks * self.ranks.evidence(v, parents)
                    - share * penalties.edges[parents, v].sum()
                )
        return total

    def information(self, v: int, parents: Parents) -> float:
        """What the mechanism gains from the parents, which can be compared between scales."""
        return self.evidence(v, parents) - self.evidence(v, ())

    def evidence(self, v: int, parents: Parents) -> float:
        if self.design.fixed and v not in self.design.apart:
            parents = self._varying(parents)
        if (found := self._evidence.get((v, parents))) is None:
            found = self._evidence[v, parents] = self.fit(v, parents).evidence
        return found

    def fit(self, v: int, parents: Parents) -> Regression:
        design = self.design
        if v in design.apart:
            own = self._of_effect(v).fit(v, parents)
            return own._replace(residuals=lambda: design.on_all_rows(v, own.residuals()))
        if design.fixed and (fixed := [a for a in parents if a in design.fixed]):
            own, flat = (
                self.fit(v, self._varying(parents)),
                dict.fromkeys(design.edge_terms(fixed), 0.0),
            )
            return own._replace(
                equation=lambda: (one := own.equation()).with_terms(one.all_terms | flat)
            )
        recent: dict[Family, Regression] = vars(self._recent).setdefault("fits", {})
        if (found := recent.get((v, parents))) is None:
            if len(recent) > RECENT_FITS:
                del recent[next(iter(recent))]
            found = recent[v, parents] = regress(self.design, self.penalties, v, [*parents])
        return found

    def forecast(self, v: int, parents: Parents) -> Floats:
        """For each column, about what v's term would gain were it added to the parents or dropped.

        A search uses this to choose what to score. It errs upwards.
        """
        if v in self.design.computed:
            return np.full(len(self.observed), -np.inf)
        if v in self.design.apart:
            return self._of_effect(v).forecast(v, parents)
        gains, now = self._forecast(v, self._varying(parents)), None
        for a in self.design.fixed:
            now = self.family(v, parents) if now is None else now
            gains[a] = self.family(v, tuple(sorted({*parents} ^ {a}))) - now
        return gains

    def _forecast(self, v: int, parents: Parents) -> Floats:
        by_ranks, left = self.ranks.forecast(v, parents)
        gains = self.weights.ranks * by_ranks - self.penalties.edges[:, v]
        for a in parents:
            gains[a] += 2 * self.penalties.edges.item(a, v)
        if self.weights.mechanisms:
            if (v, parents) not in self._forecasts:
                self._forecasts[v, parents] = self._by_mechanism(v, parents, by_ranks, left)
            gains += self.weights.mechanisms * self._forecasts[v, parents]
        if len(parents) < 2 and (root := self.balance.roots.item(v)):
            gains[[*parents] or slice(None)] += root if parents else -root
        gains[v] = -np.inf
        return gains

    def with_weights(self, weights: Weights) -> "Score":
        """Those for independent rows."""
        return replace(self, weights=Weights(*(self.design.share * one for one in weights)))

    def with_prior(self, prior: Prior) -> "Score":
        return self if prior == self.prior else replace(self, prior=prior)

    def with_design(self, design: Design, is_trial: bool = False) -> "Score":
        """With some columns on other scales. What does not involve those is kept, but for a trial
        of a few families, where sorting it out would take longer than fitting them."""
        columns = zip(design.columns or (), self.design.columns or (), strict=True)
        changed = {v for v, (new, old) in enumerate(columns) if new is not old}

        def kept(known: dict[Family, T]) -> dict[Family, T]:
            return {
                family: found
                for family, found in (() if is_trial else known.items())
                if family[0] not in changed and changed.isdisjoint(family[1])
            }

        found = replace(
            self, design=design, _evidence=kept(self._evidence), _forecasts=kept(self._forecasts)
        )
        # No scale changes them.
        vars(found)["penalties"] = self.penalties
        return found

    def _varying(self, parents: Parents) -> Parents:
        fixed = self.design.fixed
        return tuple([a for a in parents if a not in fixed]) if fixed else parents

    def _between(self, v: int, parents: Parents) -> float:
        """The evidence for the parents that are fixed within clusters."""
        key, levels = (v, self._varying(parents)), self._two_levels
        if (found := levels.get(key)) is None:
            if len(levels) > RECENT_FITS:
                levels.clear()
            found = levels[key] = TwoLevel(self.design, *key)
        return -sum(self._cluster_weights) * found.loss([a for a in parents if a not in key[1]])

    @cached_property
    def _two_levels(self) -> dict[Family, TwoLevel]:
        return {}

    @cached_property
    def _cluster_weights(self) -> Weights:
        """The same bounds on the rows that count, for as many rows as there are clusters."""
        shares = np.array([sum(self.weights), self.weights.mechanisms]) / self.design.share
        counted = shares * self.rows
        whole, shapes = (counted / (counted + (1 - shares) * len(self.design.sizes))).tolist()
        return Weights(whole - shapes, shapes)

    def _of_effect(self, v: int) -> "Score":
        design, known = self.design.of_effect(v), self._scores_apart
        if design not in known:
            ranks, signs = self._apart[v]
            weights = Weights(*(one * design.share / self.design.share for one in self.weights))
            weights = self._cluster_weights if v in self.design.fixed else weights
            known[design] = replace(
                self, design=design, ranks=ranks, balance=signs, weights=weights
            )
        return known[design]

    @cached_property
    def _scores_apart(self) -> dict[Design, "Score"]:
        return {}

    def _by_mechanism(self, v: int, parents: Parents, by_ranks: Floats, left: Floats) -> Singles:
        """Score tests for the other columns, and Wald tests for the parents."""
        fit, gains = self.fit(v, parents), np.empty(len(left), np.float32)
        score_tests(self._probes, fit.slopes, left, self.penalties.terms.item(1), gains)
        for a in self.penalties.categorical:
            gains[a] = max(gains[a], by_ranks[a])
        for a, strength in zip(parents, fit.strengths().tolist(), strict=True):
            gains[a] = -min(strength, 1e30)
        return gains

    @cached_property
    def _probes(self) -> Singles:
        return probes(self.design)


def _ranks_and_balance(design: Design) -> tuple[NormalScores, Balance]:
    columns, given = design.columns or (), design.exogenous
    clusters = (
        None if design.clusters is None else np.unique(design.clusters, return_inverse=True)[1]
    )
    signs = balance([column.values for column in columns[: len(columns) - given]], clusters)
    return NormalScores(columns), Balance(*(np.pad(one, (0, given)) for one in signs))
