"""The columns of a table, and the regressors that are built from them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints, Singles
from fritl_bridge.base.memo import Memo
from fritl_bridge.model.background import Background
from fritl_bridge.model.basis import bounded_basis
from fritl_bridge.model.column import BLOCK, Column
from fritl_bridge.model.equation import Equation
from fritl_bridge.model.levels import Levels
from fritl_bridge.model.terms import FITTED_MEAN, Term
from fritl_bridge.model.views import View, ViewedColumn
from fritl_bridge.stats.lanes import aligned, padded, padded_length


@dataclass(frozen=True, eq=False)
class Strata:
    """Which rows each equation is fitted on, in a table whose rows are not all alike."""

    background: Background
    #: The table's rows that the design has.
    rows: Ints
    #: The columns that the background leaves nothing of.
    fixed: frozenset[int] = frozenset()
    #: The rows of the variables that were held in the others.
    free: Mapping[int, Ints] = field(default_factory=dict)
    #: ``[a, b]``: the level of b may depend on the fixed column a.
    sets_level: Bools | None = None

    @cached_property
    def view(self) -> View:
        return View.within(self.background, self.rows)

    @cached_property
    def of_clusters(self) -> View:
        return View.between(self.background, self.rows)

    @cached_property
    def of_held(self) -> dict[int, "Strata"]:
        return {v: replace(self, rows=rows, free={}) for v, rows in self.free.items()}

    def seen(self, columns: Sequence[Column], view: View, is_framed: bool) -> list[Column]:
        return [
            ViewedColumn.of(
                own.whole, view.plain if v in self.fixed else view, own if is_framed else None
            )
            for v, own in enumerate(columns)
        ]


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
    strata: Strata | None = None
    _residuals: Memo[Equation, Floats] = field(default_factory=Memo, init=False)

    @classmethod
    def of(
        cls,
        columns: Sequence[Column],
        exogenous: int = 0,
        computed: frozenset[int] = frozenset(),
        strata: Strata | None = None,
    ) -> "Design":
        data = np.array([column.straight for column in columns])
        # Few rows form chance clusters, which a supple density would take for structure.
        stiffness = max(500 / data.shape[1], 1.0) ** 2
        return cls(data, tuple(columns), stiffness, exogenous, computed, strata)

    @property
    def share(self) -> float:
        """Of its rows, that are independent."""
        return self.strata.view.share if self.strata else 1.0

    @cached_property
    def fixed(self) -> frozenset[int]:
        """The columns that are fixed within clusters."""
        has_clusters = self.strata and self.strata.background.clusters is not None
        return self.strata.fixed if self.strata and has_clusters else frozenset()

    def fixed_causes(self, variable: int) -> list[int]:
        """Those that may set this variable's level in each cluster."""
        assert self.strata is not None and self.strata.sets_level is not None
        return np.flatnonzero(self.strata.sets_level[:, variable]).tolist()

    @property
    def clusters(self) -> Ints | None:
        """Each of its rows' cluster."""
        if self.strata is None or self.strata.background.clusters is None:
            return None
        return self.strata.background.clusters[self.strata.view.rows]

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows behind each one of `means`."""
        assert self.strata is not None
        return self.strata.background.take(self.strata.rows).sizes

    @cached_property
    def means(self) -> "Design":
        """One row for each cluster."""
        assert self.strata is not None and self.columns is not None
        columns = self.strata.seen(self.columns, self.strata.of_clusters, True)
        return Design.of(columns, self.exogenous, self.computed)

    @cached_property
    def apart(self) -> frozenset[int]:
        """The variables whose equations have rows of their own."""
        return self.fixed.union(self.strata.free if self.strata else ())

    def of_effect(self, variable: int) -> "Design":
        """The design in which this variable's equation is fitted. It has the same units."""
        if variable not in self.apart:
            return self
        if variable in self.fixed:
            return self.means
        if variable not in self._of_held:
            assert self.strata is not None and self.columns is not None
            strata = self.strata.of_held[variable]
            columns = strata.seen(self.columns, strata.view, True)
            self._of_held[variable] = Design.of(columns, self.exogenous, self.computed, strata)
        return self._of_held[variable]

    def on_all_rows(self, variable: int, residuals: Floats) -> Floats:
        """Those of `of_effect`. Rows that it lacks get some at random, and so show nothing."""
        if variable not in self.apart:
            return residuals
        assert self.strata is not None
        found = np.random.default_rng(variable).choice(residuals, len(self.strata.view.rows))
        if variable not in self.fixed:
            own = self.strata.of_held[variable].view.rows
            found[np.searchsorted(self.strata.view.rows, own)] = residuals
        return found

    @cached_property
    def _of_held(self) -> dict[int, "Design"]:
        return {}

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
        numbers = (v for v in range(len(self.data) - self.exogenous) if not self.levels(v))
        return [v for v in numbers if v not in self.apart and v not in self.computed]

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

    @cached_property
    def cut_counts(self) -> dict[int, int]:
        found = ((v, self.of_effect(v).levels(v)) for v in range(len(self.data)))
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
        """The functions of a fitted mean that a dispersion can follow. That mean is centred."""
        mean = self.combine(index)
        return bounded_basis(mean / ((mean @ mean / len(mean)) ** 0.5 + 1e-12))

    def scalers(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The values of these terms of the equation's dispersion, not centred."""
        follows = any(not term.causes for term in terms)
        own = self.index_basis(equation.index) if follows else np.empty(0)
        factors = (term.factors[0] for term in terms)
        return [
            own[k] if a == FITTED_MEAN else self.column(a).function(k, True) for a, k in factors
        ]

    def regressors(self, terms: Sequence[Term], equation: Equation) -> list[Floats]:
        """The centred values of these terms, of the mean or of the dispersion, in this equation."""
        dispersions = (
            row - row.sum() / len(row)
            for row in self.scalers([t for t in terms if t.dispersion], equation)
        )
        return [next(dispersions) if term.dispersion else self.regressor(term) for term in terms]
