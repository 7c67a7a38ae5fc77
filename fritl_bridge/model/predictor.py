"""A fitted equation's mean and dispersion, as functions of any values of the causes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model import records
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.basis import bounded_basis
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.terms import CURVE_ORDERS, FITTED_MEAN, Term


class Causes:
    """A table of rows by axes, in the variables' own units. Columns are read on first use."""

    def __init__(self, axes: Sequence[Axis], values: Floats) -> None:
        self.axes, self.values = axes, values
        self._scores: dict[int, Floats] = {}
        self._curves: dict[int, Floats] = {}
        self._latest: tuple[tuple[Term, ...], Floats] | None = None

    def take(self, rows: Ints) -> "Causes":
        other = Causes(self.axes, self.values[rows])
        other._scores = {a: own[rows] for a, own in self._scores.items()}
        other._curves = {a: own.take(rows, axis=1) for a, own in self._curves.items()}
        return other

    def moved(self, cause: int, values: Floats) -> "Causes":
        """With other values of one cause. What is already known of the others is shared."""
        other = Causes(self.axes, self.values)
        other._scores = self._scores | {cause: self.axes[cause].score(values)}
        other._curves = {a: own for a, own in self._curves.items() if a != cause}
        return other

    def score(self, cause: int) -> Floats:
        if cause not in self._scores:
            self._scores[cause] = self.axes[cause].score(self.values[:, cause])
        return self._scores[cause]

    def regressors(self, terms: Sequence[Term]) -> Floats:
        """Terms of a mean by rows, after a row of ones.

        Past the data only the straight lines go on. Curves and products stay where they ended,
        since their slopes at the edge, which few rows settle, say little of what lies beyond.
        """
        if self._latest and self._latest[0] == (*terms,):
            return self._latest[1]
        found = np.ones((len(terms) + 1, len(self.values)))
        for row, term in zip(found[1:], terms, strict=True):
            for cause, order in term.factors:
                row *= self.score(cause) if term.is_straight else self._functions(cause)[order]
        self._latest = (*terms,), found
        return found

    def _functions(self, cause: int) -> Floats:
        if cause not in self._curves:
            axis = self.axes[cause]
            within = self.score(cause).clip(axis.scores.min(), axis.scores.max())
            curves = axis.basis(within, slice(1, None))
            # A term chosen on a sample may be past the functions that all rows give.
            own = self._curves[cause] = np.zeros((max(CURVE_ORDERS, 1 + len(curves)), len(within)))
            own[0], own[1 : 1 + len(curves)] = within, curves
        return self._curves[cause]


@dataclass(frozen=True, eq=False)
class Predictor:
    terms: tuple[Term, ...]
    #: The intercept, then one per term; and the covariance of these estimates.
    coefficients: Floats
    covariance: Floats
    #: The same for the log of the dispersion.
    dispersion_terms: tuple[Term, ...]
    dispersion_coefficients: Floats
    #: The standardized mean that the dispersion follows.
    index_terms: tuple[Term, ...]
    index_coefficients: Floats

    __setstate__ = records.restore

    @classmethod
    def of(cls, design: Design, equation: Equation, covariance: Floats) -> "Predictor":
        """``covariance`` is that of the location and then the `Equation.mean_terms`."""
        terms, dispersions = (
            [*equation.mean_terms],
            [term for term in equation.terms if term.dispersion],
        )
        # A design centres its products, and here the intercept takes that over.
        uncentre = np.eye(len(terms) + 1)
        uncentre[0, 1:] = [-design.centre(term) for term in terms]
        widths = np.array([equation.terms[term] for term in dispersions])
        scalers = design.scalers(dispersions, equation)
        index = equation.index if any(not term.causes for term in dispersions) else {}
        offset = -sum(value * design.centre(term) for term, value in index.items())
        return cls(
            tuple(terms),
            uncentre @ np.array([equation.location, *equation.mean_terms.values()]),
            uncentre @ covariance @ uncentre.T,
            tuple(dispersions),
            np.r_[-widths @ np.array([row.mean() for row in scalers]), widths],
            tuple(index),
            np.array([offset, *index.values()]) / (design.combine(index).std() or 1.0),
        )

    @property
    def parents(self) -> list[int]:
        return [term.causes[0] for term in self.terms if term.is_straight]

    def mean(self, causes: Causes) -> Floats:
        return self.coefficients @ causes.regressors(self.terms)

    def dispersion(self, causes: Causes) -> Floats:
        total, bases = np.full(len(causes.values), self.dispersion_coefficients[0]), {}
        for term, width in zip(
            self.dispersion_terms, self.dispersion_coefficients[1:], strict=True
        ):
            cause, order = term.factors[0]
            if cause not in bases:
                bases[cause] = bounded_basis(
                    self.index_coefficients @ causes.regressors(self.index_terms)
                    if cause == FITTED_MEAN
                    else causes.score(cause)
                )
            total += width * bases[cause][order]
        return np.exp(np.clip(total, -12, 12))
