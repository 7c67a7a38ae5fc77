"""Regression residuals as symbols, and the two tests that Stages II and III ask about them.

The stages never touch the rows. They name residuals and ask a `Tests` object, so a population
oracle can stand in for a sample.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.calibrated import Estimated, calibrated_p_value
from fritl_bridge.stats.independence import kernel_test

#: The terms that are kept for further tests have this many rows in all, some 20 MB.
RECENT_ROWS = 150_000


@dataclass(frozen=True)
class Residual:
    """The target less the mix of regressors that leaves it uncorrelated with the instruments."""

    target: "Term"
    regressors: tuple["Term", ...]
    instruments: tuple["Term", ...]


#: A column number, or a residual.
Term = int | Residual


def residual(target: int, regressors: Iterable[int]) -> Term:
    """The least-squares residual; with no regressors, the column itself."""
    columns = tuple(sorted(regressors))
    return Residual(target, columns, columns) if columns else target


@dataclass(frozen=True)
class Levels:
    #: Independence is accepted above this p-value.
    accept: float
    #: Dependence, or a non-zero coefficient, counts as shown below this one.
    reject: float


class Tests(ABC):
    def __init__(self, covariance: Floats) -> None:
        self._covariance = covariance
        self._weights: dict[Term, Floats] = dict(enumerate(np.eye(len(covariance))))

    @abstractmethod
    def independent(self, a: Term, b: Term) -> float:
        """The p-value for independence."""

    @abstractmethod
    def uncorrelated(self, a: Term, b: Term) -> float:
        """The p-value for zero correlation."""

    def no_slope(self, target: int, regressor: int, regressors: Iterable[int]) -> float:
        """The p-value for a zero coefficient on one of the regressors."""
        others = set(regressors) - {regressor}
        return self.uncorrelated(residual(target, others), residual(regressor, others))

    def weights(self, term: Term) -> Floats:
        """The term as a combination of the columns."""
        if isinstance(term, Residual) and term not in self._weights:
            target, regressors = self.weights(term.target), self._stack(term.regressors)
            moments = self._stack(term.instruments) @ self._covariance
            slopes = np.linalg.solve(moments @ regressors.T, moments @ target)
            self._weights[term] = target - slopes @ regressors
        return self._weights[term]

    def covariance(self, a: Term, b: Term) -> float:
        return float(self.weights(a) @ self._covariance @ self.weights(b))

    def correlation(self, a: Term, b: Term) -> float:
        return self.covariance(a, b) / math.sqrt(self.covariance(a, a) * self.covariance(b, b))

    def _stack(self, terms: tuple[Term, ...]) -> Floats:
        return np.array([self.weights(term) for term in terms]).reshape(-1, len(self._covariance))


class SampleTests(Tests):
    """Kernel and Fisher Z tests on centred columns."""

    def __init__(self, values: Floats, *, calibrated: bool) -> None:
        super().__init__(values.T @ values / len(values))
        self._columns = values.T
        self._calibrated = calibrated
        self._p_values: dict[frozenset[Term], float] = {}
        self._recent: dict[Term, Estimated] = {}

    def independent(self, a: Term, b: Term) -> float:
        key = frozenset((a, b))
        if key not in self._p_values:
            if self._calibrated:
                self._p_values[key] = calibrated_p_value(self._estimated(a), self._estimated(b))
            else:
                self._p_values[key] = kernel_test(*self._evaluate(self._stack((a, b)))).p_value
        return self._p_values[key]

    def uncorrelated(self, a: Term, b: Term) -> float:
        spent = max(len(term.regressors) if isinstance(term, Residual) else 0 for term in (a, b))
        freedom = max(self._columns.shape[1] - spent - 3, 1)
        fisher_z = math.atanh(min(abs(self.correlation(a, b)), 1 - 1e-15))
        return math.erfc(fisher_z * math.sqrt(freedom / 2))

    def _evaluate(self, weights: Floats) -> Floats:
        used = np.flatnonzero(weights.any(axis=0))
        if 2 * len(used) > len(self._columns):
            return weights @ self._columns
        return weights[:, used] @ self._columns[used]

    def _estimated(self, term: Term) -> Estimated:
        """Most terms are in several tests."""
        found = self._recent.pop(term) if term in self._recent else self._estimate(term)
        self._recent[term] = found
        if len(self._recent) * self._columns.shape[1] > RECENT_ROWS:
            del self._recent[next(iter(self._recent))]
        return found

    def _estimate(self, term: Term) -> Estimated:
        if not isinstance(term, Residual):
            return Estimated(self._columns[term], self._columns[:0], self._columns[:0])
        regressors, instruments = self._stack(term.regressors), self._stack(term.instruments)
        leverage = np.linalg.solve(instruments @ self._covariance @ regressors.T, instruments)
        rows = self._evaluate(np.vstack([self.weights(term), regressors, leverage]))
        return Estimated(rows[0], rows[1 : 1 + len(leverage)], rows[1 + len(leverage) :])
