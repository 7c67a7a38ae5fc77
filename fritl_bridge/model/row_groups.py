"""Cross-products for rows that are not all alike: in clusters, along a cycle, or partly held."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.background import Background
from fritl_bridge.model.moments import Moments, packed


class Block(NamedTuple):
    """Rows in which the same variables were held."""

    held: tuple[int, ...]
    #: As many independent rows would hold as much, once the background is taken out.
    rows: int
    #: As `Moments.root`.
    root: str


@dataclass(frozen=True, eq=False)
class RowGroups:
    blocks: tuple[Block, ...]
    #: The columns that are constant within clusters, and the clusters' means as one row each.
    fixed: tuple[int, ...]
    between: Block | None
    #: Causes by effects: a slope's cluster-robust variance over the classical one; or empty.
    design_effects: Floats

    @classmethod
    def of(
        cls,
        whole: Moments,
        axes: Sequence[Axis],
        values: Floats,
        background: Background,
        held: Bools,
        is_fixed: Bools,
        parents: Sequence[Sequence[int]],
    ) -> "RowGroups":
        features, blocks = whole.evaluated(axes, values), []
        patterns, owners = np.unique(held, axis=0, return_inverse=True)
        for at, pattern in enumerate(patterns):
            rows = owners.ravel() == at
            own = background.take(rows)
            if own.freedom > 0:
                # The features keep their means, which a contrast needs.
                means, left = features[rows].mean(axis=0), own.residual(features[rows])
                gram = left.T @ left / (own.freedom + 1) + np.outer(means, means)
                names = tuple(np.flatnonzero(pattern).tolist())
                blocks.append(Block(names, own.freedom + 1, packed(gram)))
        between = None
        effects: Floats = np.empty(0)
        if background.clusters is not None:
            levels = background.between(features)
            between = Block((), len(levels), packed(levels.T @ levels / len(levels)))
        if not background.is_empty:
            effects = _design_effects(whole, features, background, parents)
        return cls((*blocks,), tuple(np.flatnonzero(is_fixed).tolist()), between, effects)

    def is_between(self, columns: Collection[int]) -> bool:
        """Whether only whole clusters can be compared on one of these."""
        return self.between is not None and not {*columns}.isdisjoint(self.fixed)

    def moments(self, whole: Moments, compared: Collection[int], free: Collection[int]) -> Moments:
        """For a regression among ``compared``, on the rows where none of ``free`` was held."""
        blocks = [one for one in self.blocks if {*free}.isdisjoint(one.held)] or self.blocks
        if self.between and self.is_between(compared):
            blocks = [self.between]
        return whole.of_rows([one.rows for one in blocks], [one.root for one in blocks])

    def inflation(self, causes: Collection[int], outcome: int) -> tuple[float, float]:
        """Of the classical variance, with its degrees of freedom. It is never below one."""
        if self.is_between([*causes, outcome]):
            return 1.0, np.inf
        ratio = float(self.design_effects[[*causes], outcome].max(initial=1))
        return ratio, self.between.rows - 1 if self.between and ratio > 1 else np.inf


def _design_effects(
    whole: Moments, features: Floats, background: Background, parents: Sequence[Sequence[int]]
) -> Floats:
    """Each cause's slopes are taken given its parents. A row without a cluster is its own."""
    lines = [[whole.places[one] for one in whole.lines(v)] for v in range(len(whole.margins))]
    # The lines come before the curves and products, which are most of the features.
    within = background.within(features[:, : lines[-1][-1] + 1])
    outcomes = within[:, [own[0] for own in lines[: len(parents)]]]
    found = np.ones((len(lines), len(parents)))
    for v, own in enumerate(lines):
        given = within[:, [at for a in parents[v] for at in lines[a]] if v < len(parents) else []]
        both = np.c_[within[:, own[0]], outcomes]
        cause, left = np.hsplit(both - given @ np.linalg.lstsq(given, both, rcond=1e-6)[0], [1])
        size = float((cause**2).sum()) + 1e-300
        left = left - cause @ (cause.T @ left) / size
        pulls = (
            cause * left if background.clusters is None else background.cluster_sums(cause * left)
        )
        robust = (pulls**2).sum(axis=0) * len(pulls) / max(len(pulls) - 1, 1)
        classical = size * (left**2).mean(axis=0) * len(within) / background.freedom
        found[v] = np.where(left.var(axis=0) > 1e-9, robust / (classical + 1e-300), 1)
    return found.round(3)
