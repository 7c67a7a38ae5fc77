"""The columns as the equations see them: as causes, through their bases, and as responses."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import ndtri

from fritl_bridge.base.arrays import Floats, Singles
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.basis import MAX_ROWS, Basis, bounded_basis
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.levels import MAX_CATEGORIES, Levels
from fritl_bridge.model.scales import IDENTITY, Scale
from fritl_bridge.model.terms import CURVE_ORDERS, FITTED_MEAN, SPREAD_ORDERS, Term
from fritl_bridge.stats.lanes import aligned, padded, padded_length

#: The functions of a column that terms are built from.
BLOCK = CURVE_ORDERS + SPREAD_ORDERS


@dataclass(frozen=True, eq=False)
class Column:
    values: Floats
    #: The values with ties spread over their rounding error, so that no density can feed on them.
    untied: Floats
    #: Absent for a continuous variable.
    levels: Levels | None = None
    scale: Scale = IDENTITY
    #: Its kind in the `Dataset` and its values in their own units, if it has levels.
    kind: str = "continuous"
    own: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def continuous(cls, values: Floats) -> "Column":
        # A long column has a few ties by chance.
        if np.count_nonzero(np.diff(np.sort(values)) == 0) < len(values) / 1000:
            return cls(values, values)
        distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
        gaps = np.diff(distinct)
        steps = np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]) * (counts > 1)
        # A pile at a limit stands for values beyond it, and shares the room of its neighbours.
        shares = np.minimum(3 * counts[[0, -1]] / len(values), 0.5)
        room = np.abs(np.quantile(values, [shares[0], 1 - shares[1]]) - distinct[[0, -1]])
        steps[[0, -1]] = np.maximum(
            steps[[0, -1]], 2 * room * (counts[[0, -1]] > 3 * counts[[1, -2]])
        )
        shifts = steps[codes] * (Levels(codes).draws - 0.5)
        # Inwards at both ends, past which a scale may not be defined.
        shifts[codes == 0] = np.abs(shifts[codes == 0])
        shifts[codes == len(gaps)] = -np.abs(shifts[codes == len(gaps)])
        return cls(values, values + shifts)

    @classmethod
    def discrete(cls, values: Floats, own: Floats, kind: str) -> "Column":
        levels = Levels.of(values, is_ordered=kind != "categorical")
        return cls(values, values, levels, IDENTITY, kind, own)

    @property
    def is_categorical(self) -> bool:
        return self.kind == "categorical"

    @cached_property
    def width(self) -> int:
        """How many coefficients its plain effect on a number takes."""
        return len(self.basis.heights) if self.is_categorical else 1

    def on(self, scale: Scale) -> "Column":
        return self if scale == self.scale else replace(self, scale=scale)

    def on_ranks(self) -> "Column":
        """Its normal scores. As a response each is drawn within its stretch of the normal curve,
        lest ties, or two columns with the same ranks, give a density something to feed on."""
        levels = Levels(np.unique(self.values, return_inverse=True)[1])
        if self.levels:
            is_scaled = len(levels.counts) > 2 and not self.is_categorical
            return replace(self, values=levels.scores, untied=levels.scores) if is_scaled else self
        counts, places = levels.counts[levels.codes], levels.counts.cumsum()[levels.codes]
        return Column(
            levels.scores, ndtri((places - 0.05 - levels.draws * (counts - 0.1)) / len(places))
        )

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
        jacobian = self.scale.with_jacobian(self.untied, {})[1]
        return jacobian - len(self.values) * math.log(self.moments[1])

    @cached_property
    def basis(self) -> Basis:
        has_few = self.is_categorical and len(np.unique(self.values)) <= MAX_CATEGORIES
        return (Basis.of_levels if has_few else Basis.of)(self.straight)

    @cached_property
    def block(self) -> Floats:
        """Its curves and then its bounded functions, padded, with zeros for those that few values
        cannot have."""
        rows, count = len(self.values), min(len(self.basis.heights), CURVE_ORDERS)
        found = padded(BLOCK, rows)
        found[:count, :rows], found[0, :rows] = (
            self.basis(self.straight, slice(count)),
            self.straight,
        )
        found[CURVE_ORDERS:][:count, :rows] = bounded_basis(self.straight)[:count]
        return found

    def function(self, order: int, bounded: bool = False) -> Floats:
        """One row of `block`. A long table has no room for them all."""
        if not (order or bounded):
            return self.straight
        if len(self.values) <= MAX_ROWS and order < CURVE_ORDERS:
            return self.block[order + CURVE_ORDERS * bounded, : len(self.values)]
        if order >= len(self.basis.heights):
            return np.zeros(len(self.values))
        if bounded:
            return bounded_basis(self.straight)[order].copy()
        return self.basis(self.straight, slice(order, order + 1))[0]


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
    #: The variables that were computed from others, whose equations are no evidence.
    computed: frozenset[int] = frozenset()
    _residuals: Memo[Equation, Floats] = field(default_factory=Memo, init=False)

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

    def on_ranks(self) -> "Design":
        """With normal scores in place of each variable that has a scale."""
        return self.with_columns(
            {v: self.column(v).on_ranks() for v in range(len(self.data) - self.exogenous)}
        )

    @property
    def scalable(self) -> list[int]:
        return [v for v in range(len(self.data) - self.exogenous) if not self.levels(v)]

    @cached_property
    def singles(self) -> Singles:
        """`data`, padded."""
        found = padded(len(self.data), self.data.shape[1], np.float32)
        found[:, : self.data.shape[1]] = self.data
        return found

    @cached_property
    def indicator_rows(self) -> list[range]:
        """Where in the `bank` each categorical column's functions after the first stand."""
        further = (column.width - 1 for column in self.columns or ())
        ends = accumulate(further, initial=1 + BLOCK * len(self.data))
        return [range(*own) for own in pairwise(ends)]

    def edge_terms(self, causes: Sequence[int]) -> list[Term]:
        """Those that the edges bring: each cause's line, then the further ones of its levels."""
        further = [Term(((a, k),)) for a in causes for k in range(1, self.column(a).width)]
        return [*map(Term.straight, causes), *further]

    def matrix(self, terms: Sequence[Term]) -> Floats:
        """Regressors by rows, after a row of ones."""
        return np.array([np.ones(self.data.shape[1]), *map(self.regressor, terms)])

    @cached_property
    def _bank(self) -> tuple[Floats, set[int]]:
        rows = self.data.shape[1]
        bank = aligned(self.indicator_rows[-1].stop, padded_length(rows))
        bank[0] = np.arange(bank.shape[1]) < rows
        return bank, set()

    def bank(self, needed: Iterable[int]) -> Floats:
        """A row of ones, padded, each `Column.block`, then `indicator_rows`, filled as needed."""
        bank, filled = self._bank
        for v in needed:
            if v not in filled:
                bank[1 + BLOCK * v :][:BLOCK] = self.column(v).block
                for order, row in enumerate(self.indicator_rows[v], 1):
                    bank[row, : self.data.shape[1]] = self.column(v).function(order)
                filled.add(v)
        return bank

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
        first, *second = (self.column(cause).function(order) for cause, order in term.factors)
        return first * second[0] - first @ second[0] / len(first) if second else first

    def centre(self, term: Term) -> float:
        """What `regressor` took away."""
        if len(term.factors) == 1:
            return 0.0
        first, second = (self.column(cause).function(order) for cause, order in term.factors)
        return float(first @ second / len(first))

    def combine(self, coefficients: Mapping[Term, float]) -> Floats:
        if not coefficients:
            return np.zeros(self.data.shape[1])
        return np.dot([*coefficients.values()], [*map(self.regressor, coefficients)])

    def residual(self, variable: int, equation: Equation) -> Floats:
        """The variable less its parents' effects."""
        return self._residuals.get(
            equation, lambda: self.response(variable) - self.combine(equation.mean_terms)
        )

    def index_basis(self, index: Mapping[Term, float]) -> Floats:
        """The functions of a fitted mean that a spread can follow. That mean is centred."""
        mean = self.combine(index)
        return bounded_basis(mean / ((mean @ mean / len(mean)) ** 0.5 + 1e-12))

    def scalers(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The values of these terms of the equation's spread, not centred."""
        follows = any(not term.causes for term in terms)
        own = self.index_basis(equation.index) if follows else np.empty(0)
        factors = (term.factors[0] for term in terms)
        return [
            own[k] if a == FITTED_MEAN else self.column(a).function(k, True) for a, k in factors
        ]

    def regressors(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The centred values of these terms, of the mean or of the spread, in this equation."""
        spreads = (
            row - row.sum() / len(row)
            for row in self.scalers([t for t in terms if t.spread], equation)
        )
        return [next(spreads) if term.spread else self.regressor(term) for term in terms]
