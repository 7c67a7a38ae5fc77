"""Regressions among the features of a result's cross-products."""

import math
from collections.abc import Mapping
from itertools import accumulate, compress
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtrs

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.moments import Feature, Moments

#: A weighted sum of features.
Combination = Mapping[Feature, float]
#: Features that would enter together, in steps from the simplest.
Steps = list[list[Feature]]
#: A feature adds nothing if the others leave it a smaller share of its variance.
_COLLINEAR = 1e-8
_RIDGE = 1e-12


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
    offered = [feature for steps in optional for step in steps for feature in step]
    if not offered:
        return features
    rows, weights, both = moments.rows, np.array([*response.values()]), [*offered, *response]
    own = moments.cross(both, both)
    whitened = _solved(_root(moments, features), moments.cross(features, both))
    left, ridge = own - whitened.T @ whitened, np.diag(own.diagonal() + 1)
    # Per choice, the sizes of its remaining steps; and the places of all their features.
    sizes, waiting = [[*map(len, steps)] for steps in optional], [*range(len(offered))]
    owners = np.repeat(range(len(sizes)), [*map(sum, sizes)])
    is_together = owners == owners[:, None]
    while waiting:
        pulls = left[:, len(offered) :] @ weights
        total = max(pulls[len(offered) :] @ weights, 1e-14)
        # One factorization serves all: the blocks of the separate choices lie along its diagonal.
        blocks = (left + _COLLINEAR * ridge)[: len(offered), : len(offered)] * is_together
        root = np.linalg.cholesky(blocks.take(waiting, 0).take(waiting, 1))
        gained = (_solved(root, pulls[waiting]) ** 2 / total).tolist()
        best, start = (0.0, 0, 0, 0, 0), 0
        for at, steps in enumerate(sizes):
            count = 0
            for taken, count in enumerate(accumulate(steps), 1):
                share = min(sum(gained[start : start + count]), 1 - 1e-12)
                # The rows that are left, since on few of them a fit flatters itself.
                spare = max(rows - len(features) - 2 * count, 0)
                if (gain := -spare * math.log1p(-share) - count * math.log(rows)) > 0:
                    best = max(best, (gain, at, taken, start, start + count))
            start += count
        gain, at, taken, start, end = best
        if not gain:
            break
        added = waiting[start:end]
        features = [*features, *map(offered.__getitem__, added)]
        del waiting[start:end], sizes[at][:taken]
        root = np.linalg.cholesky((left + _RIDGE * ridge)[added][:, added])
        whitened = _solved(root, left[added])
        left -= whitened.T @ whitened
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


def mean_square_of_product(
    moments: Moments, first: Combination, second: Combination
) -> float | None:
    """None if the result did not keep all that it takes."""
    if (places := moments.product_places([*first], [*second])).min() < 0:
        return None
    sizes = np.outer([*first.values()], [*second.values()]).ravel()
    weights = np.bincount(places.ravel(), sizes)
    return float(weights @ moments.gram[: len(weights), : len(weights)] @ weights)


def inverse(gram: Floats) -> Floats:
    """The slight ridge gives an effect that collinear columns leave open a vast error."""
    return np.asarray(np.linalg.inv(_ridged(gram)))


def _solved(lower: Floats, right: Floats) -> Floats:
    return np.asarray(dtrtrs(lower, right, lower=True)[0])


def _root(moments: Moments, features: list[Feature]) -> Floats:
    return np.linalg.cholesky(_ridged(moments.cross(features, features)))


def _ridged(gram: Floats) -> Floats:
    found = gram.copy()
    found.flat[:: len(gram) + 1] += _RIDGE * (gram.diagonal() + 1)
    return found
