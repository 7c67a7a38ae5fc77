"""An effect whose levels have no order: a multinomial logit, with a mean for each but the first."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.mechanisms.discrete import Discrete, Estimate, level_values
from fritl_bridge.model.predictor import Causes
from fritl_bridge.stats.ascent import GRADIENT, ROUNDING, TRIAL, advance
from fritl_bridge.stats.compiled import compiled
from fritl_bridge.stats.grouped_rows import Room, arrange, predictor, restore
from fritl_bridge.stats.lanes import (
    LANES,
    clip,
    double,
    exp,
    load,
    log,
    padded,
    store,
    total,
    zeros,
)
from fritl_bridge.stats.matrices import add_products, clear, dot, tiled
from fritl_bridge.stats.proportional_odds import CERTAIN


@dataclass(frozen=True, eq=False)
class Categorical(Discrete):
    @staticmethod
    def suits(column: Column) -> bool:
        return column.is_categorical

    @staticmethod
    def predictor_count(column: Column) -> int:
        assert column.levels is not None
        return len(column.levels.counts) - 1

    @staticmethod
    def estimate(column: Column, regressors: Floats) -> Estimate:
        assert column.levels is not None
        codes, groups, (size, rows) = column.levels.codes, column.levels.groups, regressors.shape
        others = len(groups.counts) - 1
        room = Room.of(groups, others * size, (size, others * size, others))
        start = room.ascent.vectors[TRIAL, : others * size]
        start[::size] = np.log(groups.counts[1:] / groups.counts[0])
        slopes = np.empty((others, rows))
        _fit(regressors, room, padded(tiled(others * size), size), slopes)

        def interval() -> tuple[Floats, Floats]:
            shares = np.equal.outer(np.arange(1, others + 1), codes) - slopes
            shares, own = np.vstack([1 - shares.sum(axis=0), shares]), (codes, np.arange(rows))
            return (shares.cumsum(axis=0) - shares)[own], shares[own]

        return Estimate(*room.ascent.found(), slopes, interval)

    @classmethod
    def of(
        cls, design: Design, effect: int, axis: Axis, equation: Equation, covariance: Floats
    ) -> Self:
        return cls(cls.fitted(design, effect, equation)[0], level_values(design, effect))

    def shares(self, causes: Causes, shared: Floats) -> Floats:
        means = [predictor.mean(causes) for predictor in self.predictors]
        return softmax([np.zeros(len(causes.values)), *means], axis=0)

    def label_shares(self, causes: Causes) -> dict[float, Floats]:
        return dict(zip(self.values.tolist(), self.shares(causes, np.zeros(1)), strict=True))


@compiled
def _fit(regressors: Floats, room: Room, blocks: Floats, slopes: Floats) -> None:
    """``weighted`` is each regressor times each level's chance, and ``work`` ends as the slopes."""
    groups, ascent, arranged, weighted, work = room
    size, others, span = len(regressors), len(slopes), (0, work.shape[1])
    vectors, curvature = ascent.vectors, ascent.curvature
    arrange(regressors, room)
    while True:
        gains = double(zeros(work))
        for level in range(others + 1):
            for t in range(groups.starts[level], groups.starts[level + 1], LANES):
                real, whole = load(arranged, 0, t), zeros(work) + 1
                for k in range(others):
                    index = predictor(arranged, size, t, vectors, TRIAL, k * size)
                    odds = exp(clip(index, -CERTAIN, CERTAIN)) * real
                    whole += odds
                    store(work, k, t, odds)
                own = load(work, level - 1, t) + (1 - real) if level else zeros(work) + 1
                gains += double(log(own / whole))
                for k in range(others):
                    share = load(work, k, t) / whole
                    store(work, k, t, real * int(k == level - 1) - share)
                    for j in range(size):
                        store(weighted, k * size + j, t, load(arranged, j, t) * share)
        clear(curvature)
        clear(blocks)
        add_products(curvature, 0, 0, weighted, weighted, span, True)
        add_products(blocks, 0, 0, weighted, arranged, span, False)
        for i in range(ascent.size):
            vectors[GRADIENT, i] = dot(work, i // size, arranged, i % size)
            for j in range(i, ascent.size):
                within = blocks[i, j % size] if i // size == j // size else 0.0
                curvature[i, j] = within * (1 + ROUNDING * (i == j)) - curvature[i, j]
        if not advance(ascent, total(gains)):
            return restore(room, slopes)
