"""Regressions among the features of a result's cross-products."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.moments import Feature, Moments

#: A weighted sum of features.
Combination = Mapping[Feature, float]
#: Features that would enter together, in steps from the simplest.
Steps = list[list[Feature]]
#: A feature adds nothing if the others leave it a smaller share of its variance.
_COLLINEAR = 1e-8


class Fit(NamedTuple):
    coefficients: Floats
    #: The covariance of the coefficients, over the variance of one residual.
    unscaled: Floats
    residual_variance: float
    degrees: float

    def variance(self, contrast: Floats) -> float:
        return self.residual_variance * float(contrast @ self.unscaled @ contrast)


def fit(
    moments: Moments,
    response: Combination,
    features: list[Feature],
    instruments: list[Feature] | None = None,
) -> Fit:
    """With instruments, by two-stage least squares."""
    plain, pulls = moments.cross(features, features), with_each(moments, features, response)
    gram, target = plain, pulls
    if instruments is not None:
        first = first_stage(moments, features, instruments)
        gram = moments.cross(features, instruments) @ first
        target = first.T @ with_each(moments, instruments, response)
    unscaled, total = inverse(gram), mean_square(moments, response)
    slopes, degrees = unscaled @ target, max(moments.rows - len(features), 1)
    left = max(total + float(slopes @ plain @ slopes - 2 * slopes @ pulls), 1e-14 * total)
    return Fit(slopes, unscaled / moments.rows, left * moments.rows / degrees, degrees)


def first_stage(moments: Moments, features: list[Feature], instruments: list[Feature]) -> Floats:
    return inverse(moments.cross(instruments, instruments)) @ moments.cross(instruments, features)


def chosen(
    moments: Moments, response: Combination, features: list[Feature], optional: list[Steps]
) -> list[Feature]:
    """Adds steps for as long as one gains more than BIC asks."""
    rows, weights = moments.rows, np.array([*response.values()])
    while optional:
        offered = [feature for steps in optional for step in steps for feature in step]
        both = [*offered, *response]
        across, left = moments.cross(features, both), moments.cross(both, both)
        ridge = np.diag(_COLLINEAR * (left.diagonal() + 1))
        whitened = np.linalg.solve(_root(moments, features), across)
        left -= whitened.T @ whitened
        pulls = left[:, len(offered) :] @ weights
        total = max(pulls[len(offered) :] @ weights, 1e-14)
        # One factorization serves all: the blocks of the separate choices lie along its diagonal.
        owners = np.repeat(range(len(optional)), [sum(map(len, steps)) for steps in optional])
        blocks = (left + ridge)[: len(offered), : len(offered)] * (owners == owners[:, None])
        gained = np.linalg.solve(np.linalg.cholesky(blocks), pulls[: len(offered)]) ** 2 / total
        best, start = (0.0, 0, 0), 0
        for at, steps in enumerate(optional):
            count, share = 0, 0.0
            for taken, step in enumerate(steps, 1):
                share += gained[start + count : start + count + len(step)].sum()
                count += len(step)
                # The rows that are left, since on few of them a fit flatters itself.
                spare = max(rows - len(features) - 2 * count, 0)
                gain = -spare * math.log1p(-min(share, 1 - 1e-12)) - count * math.log(rows)
                best = max(best, (gain, at, taken))
            start += count
        gain, at, taken = best
        if gain <= 0:
            break
        features = [*features, *(feature for step in optional[at][:taken] for feature in step)]
        optional = [*filter(None, [*optional[:at], optional[at][taken:], *optional[at + 1 :]])]
    return features


def independent(moments: Moments, features: list[Feature]) -> list[Feature]:
    """Without each that a constant and those before it give exactly."""
    left = _root(moments, [(), *features]).diagonal()[1:] ** 2
    return [*compress(features, left > _COLLINEAR)]


def with_each(moments: Moments, features: list[Feature], combination: Combination) -> Floats:
    return np.asarray(moments.cross(features, [*combination]) @ [*combination.values()])


def mean_square(moments: Moments, combination: Combination) -> float:
    return float(with_each(moments, [*combination], combination) @ [*combination.values()])


def product(moments: Moments, first: Combination, second: Combination) -> dict[Feature, float]:
    """Empty if the result did not keep all that it takes."""
    found: dict[Feature, float] = {}
    sizes = np.outer([*first.values()], [*second.values()]).ravel().tolist()
    for feature, size in zip(moments.products([*first], [*second]), sizes, strict=False):
        found[feature] = found.get(feature, 0.0) + size
    return found


def inverse(gram: Floats) -> Floats:
    """The slight ridge gives an effect that collinear columns leave open a vast error."""
    return np.asarray(np.linalg.inv(_ridged(gram)))


def _root(moments: Moments, features: list[Feature]) -> Floats:
    return np.linalg.cholesky(_ridged(moments.cross(features, features)))


def _ridged(gram: Floats) -> Floats:
    return np.asarray(gram + np.diag(1e-12 * (gram.diagonal() + 1)))
