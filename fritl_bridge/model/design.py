"""The columns as the equations see them: as causes, through their bases, and as responses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.model.basis import Basis, bounded_basis
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.levels import Levels
from fritl_bridge.model.scales import IDENTITY, Scale
from fritl_bridge.model.terms import CURVE_ORDERS, FITTED_MEAN, Term


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    #: The values with ties spread over their rounding error, so that no density can feed on them.
    untied: Floats
    #: Absent for a continuous variable.
    levels: Levels | None = None
    scale: Scale = IDENTITY

    @classmethod
    def continuous(cls, values: Floats, rng: np.random.Generator) -> "Column":
        distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(distinct) == len(values):
            return cls(values, values)
        gaps = np.diff(distinct)
        steps = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) * (counts > 1)
        # A pile at a limit stands for values beyond it, and shares the room of its neighbours.
        shares = np.minimum(3 * counts[[0, -1]] / len(values), 0.5)
        room = np.abs(np.quantile(values, [shares[0], 1 - shares[1]]) - distinct[[0, -1]])
        steps[[0, -1]] = np.maximum(
            steps[[0, -1]], 2 * room * (counts[[0, -1]] > 3 * counts[[1, -2]])
        )
        shifts = steps[codes] * rng.uniform(-0.5, 0.5, len(values))
        # Inwards at both ends, past which a scale may not be defined.
        shifts[codes == 0] = np.abs(shifts[codes == 0])
        shifts[codes == len(gaps)] = -np.abs(shifts[codes == len(gaps)])
        return cls(values, values + shifts)

    @classmethod
    def discrete(cls, values: Floats, is_ordered: bool = True) -> "Column":
        return cls(values, values, Levels.of(values, is_ordered))

    def on(self, scale: Scale) -> "Column":
        return replace(self, scale=scale)

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation on the column's scale."""
        scaled = self.scale(self.values)
        return float(scaled.mean()), float(scaled.std())

    def standardized(self, values: Floats) -> Floats:
        return (self.scale(values) - self.moments[0]) / self.moments[1]

    @cached_property
    def straight(self) -> Floats:
        return self.standardized(self.values)

    @cached_property
    def response(self) -> Floats:
        if self.levels:
            return self.levels.scores
        return self.straight if self.untied is self.values else self.standardized(self.untied)

    @cached_property
    def log_jacobian(self) -> float:
        if self.levels:
            return 0.0
        return self.scale.log_slope(self.untied) - len(self.values) * np.log(self.moments[1])

    @cached_property
    def basis(self) -> Basis:
        return Basis.of(self.straight)

    @cached_property
    def curves(self) -> Floats:
        """The basis by rows, with zeros for the orders that few values cannot have."""
        found = np.zeros((CURVE_ORDERS, len(self.values)))
        found[: len(self.basis.heights)] = self.basis(self.straight)
        found[0] = self.straight
        return found

    @cached_property
    def bounded(self) -> Floats:
        found = bounded_basis(self.straight)
        found[len(self.basis.heights) :] = 0
        return found


@dataclass(frozen=True, eq=False)
class Design:
    #: Standardized columns by rows, each on its own scale.
    data: Floats
    #: None in the published stages, whose equations need nothing else.
    columns: tuple[Column, ...] | None = None
    #: How much smoother than usual the noises' densities must be.
    stiffness: float = 1.0
    #: How many of the last columns are conditioned on and not explained: conditions and the past.
    exogenous: int = 0

    @classmethod
    def of(cls, columns: Sequence[Column], exogenous: int = 0) -> "Design":
        data = np.array([column.straight for column in columns])
        # Few rows form chance clusters, which a supple density would take for structure.
        return cls(data, tuple(columns), max(500 / data.shape[1], 1.0) ** 2, exogenous)

    def with_columns(self, changed: Mapping[int, Column]) -> "Design":
        columns, data = [*(self.columns or ())], self.data.copy()
        for v, column in changed.items():
            columns[v], data[v] = column, column.straight
        return replace(self, data=data, columns=tuple(columns))

    def column(self, variable: int) -> Column:
        assert self.columns is not None, "only flexible equations ask"
        return self.columns[variable]

    def levels(self, variable: int) -> Levels | None:
        return self.columns[variable].levels if self.columns else None

    @property
    def cut_counts(self) -> dict[int, int]:
        found = ((v, self.levels(v)) for v in range(len(self.data)))
        return {v: len(levels.shifts) for v, levels in found if levels}

    def ordered(self, variable: int) -> Levels:
        levels = self.levels(variable)
        assert levels is not None, "only discrete mechanisms ask"
        return levels

    def response(self, variable: int) -> Floats:
        return self.columns[variable].response if self.columns else self.data[variable]

    def regressor(self, term: Term) -> Floats:
        """The centred values of a term of the mean."""
        if term.is_straight:
            return self.data[term.factors[0][0]]
        first, *second = (self.column(cause).curves[order] for cause, order in term.factors)
        return first * second[0] - first @ second[0] / len(first) if second else first

    def centre(self, term: Term) -> float:
        """What `regressor` took away."""
        if len(term.factors) == 1:
            return 0.0
        first, second = (self.column(cause).curves[order] for cause, order in term.factors)
        return float(first @ second / len(first))

    def combine(self, coefficients: Mapping[Term, float]) -> Floats:
        total = np.zeros(self.data.shape[1])
        for term, value in coefficients.items():
            total += value * self.regressor(term)
        return total

    def index_basis(self, index: Mapping[Term, float]) -> Floats:
        """The functions of a fitted mean that a spread can follow."""
        mean = self.combine(index)
        return bounded_basis(mean / (mean.std() + 1e-12))

    def scalers(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The values of these terms of the equation's spread, not centred."""
        follows = any(not term.causes for term in terms)
        own = self.index_basis(equation.index) if follows else np.empty(0)
        factors = (term.factors[0] for term in terms)
        return [own[k] if a == FITTED_MEAN else self.column(a).bounded[k] for a, k in factors]

    def regressors(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The centred values of these terms, of the mean or of the spread, in this equation."""
        spreads = (
            row - row.mean() for row in self.scalers([t for t in terms if t.spread], equation)
        )
        return [next(spreads) if term.spread else self.regressor(term) for term in terms]
