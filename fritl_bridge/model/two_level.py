"""One variable's linear equation in a table of clusters.

A cause that varies within clusters gets its slope from the differences within them, which no
cluster's level can confound. The causes that are fixed within clusters then explain what those
slopes leave of the levels, on one row for each cluster (Hausman and Taylor 1981).
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.design import Design
from fritl_bridge.model.terms import Term

#: With fewer degrees of freedom among the clusters, their levels show nothing.
LEAST_FREEDOM = 3


class TwoLevel:
    def __init__(self, design: Design, effect: int, causes: Sequence[int]) -> None:
        """``causes`` are the parents that vary within clusters."""
        self._design, self._effect, self.terms = design, effect, design.edge_terms(causes)
        self._regressors = design.matrix(self.terms)[1:]
        self._inverse = np.linalg.pinv(self._regressors @ self._regressors.T, hermitian=True)
        self.slopes = self._inverse @ self._regressors @ design.data[effect]
        self._residuals = design.data[effect] - self.slopes @ self._regressors
        freedom = max(design.share * len(self._residuals) - len(self.terms), 1)
        self._variance = float(self._residuals @ self._residuals) / freedom

    @property
    def covariance(self) -> Floats:
        """Of the `slopes`, were they alike in all clusters and the rows otherwise independent."""
        return np.asarray(self._variance * self._inverse / self._design.share)

    def robust_errors(self) -> Floats:
        """The slopes' standard errors, or the larger ones that the clusters' own slopes show."""
        errors = np.sqrt(self.covariance.diagonal())
        if self._design.clusters is None:
            return errors
        codes = np.unique(self._design.clusters, return_inverse=True)[1]
        if (count := int(codes.max()) + 1) < 2:
            return errors
        pulls = self._inverse @ (self._regressors * self._residuals)
        variances = np.array([(np.bincount(codes, own) ** 2).sum() for own in pulls])
        robust = np.sqrt(variances * count / (count - 1)) * _widening(count - 1)
        return np.maximum(errors, robust)

    def loss(self, fixed: Sequence[int]) -> float:
        """The log-likelihood lost by having only these of the columns fixed within clusters.

        Graphs that leave out no real cause all lose about nothing, however the levels of the
        other variables go together.
        """
        if (freedom := self._levels[2]) < LEAST_FREEDOM:
            return 0.0
        loss = freedom / 2 * math.log1p(self._on_levels(fixed)[2] / freedom)
        if self.terms and self._design.levels(self._effect):
            # A variable with levels bends at its ends, so its slopes may differ between clusters.
            every = self._design.fixed_causes(self._effect)
            ratio = self._unexplained(fixed) / self._unexplained(every)
            loss = min(loss, max(freedom - len(self.terms), 0) / 2 * math.log(ratio))
        return loss

    def fixed_slopes(self, fixed: Sequence[int]) -> tuple[dict[Term, float], Floats]:
        """And their covariance, widened so that normal intervals allow for few clusters."""
        slopes, covariance, _ = self._on_levels(fixed)
        terms = self._design.edge_terms(fixed)
        widening = _widening(max(self._levels[2], 1))
        return dict(zip(terms, slopes[1:].tolist(), strict=True)), covariance[1:, 1:] * widening**2

    def _unexplained(self, fixed: Sequence[int]) -> float:
        """Of the effect's levels, by these columns and the levels of the other parents."""
        means = self._design.means
        regressors, levels = (
            means.matrix(self.terms + means.edge_terms(fixed)).T,
            means.data[self._effect],
        )
        left = levels - regressors @ np.linalg.lstsq(regressors, levels, rcond=None)[0]
        return float(left @ left) + 1e-12

    def _on_levels(self, fixed: Sequence[int]) -> tuple[Floats, Floats, float]:
        """The coefficients, their covariance, and Wald's statistic for the other fixed columns."""
        whitening, levels, _ = self._levels
        means = self._design.means
        regressors = whitening @ means.matrix(means.edge_terms(fixed)).T
        covariance = np.linalg.pinv(regressors.T @ regressors, hermitian=True)
        slopes = covariance @ regressors.T @ levels
        return slopes, covariance, float(((levels - regressors @ slopes) ** 2).sum())

    @cached_property
    def _levels(self) -> tuple[Floats, Floats, int]:
        """A map from the clusters to the span of the fixed columns, on which errors are white; the
        levels that the slopes leave, under that map; and the degrees of freedom beside it."""
        design, means = self._design, self._design.means
        carried = means.matrix(self.terms)[1:].T
        levels = means.data[self._effect] - carried @ self.slopes
        span = means.matrix(means.edge_terms(design.fixed_causes(self._effect))).T
        noise, roots = self._variance * design.share / design.sizes, np.ones(len(levels))
        # First with equal weights, for the variance of the true levels; then each by its precision.
        for _ in range(2):
            basis, sizes, _ = np.linalg.svd(span * roots[:, None], full_matrices=False)
            basis = basis[:, sizes > 1e-3 * sizes[0]]
            freedom, weighted = len(basis) - basis.shape[1], levels * roots
            variance = ((weighted - basis @ (basis.T @ weighted)) ** 2).sum() / max(freedom, 1)
            projection = basis.T * roots
            roots = (max(variance - noise.mean(), 0) + noise + 1e-12) ** -0.5
        errors = projection @ carried
        covariance = (variance + 1e-12) * np.eye(len(errors)) + errors @ self.covariance @ errors.T
        whitening = np.linalg.solve(np.linalg.cholesky(covariance), projection)
        return whitening, whitening @ levels, freedom


def _widening(freedom: int) -> float:
    """Student's 95% interval over the normal one."""
    return float(stdtrit(freedom, 0.975) / ndtri(0.975))
