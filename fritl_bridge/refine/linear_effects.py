"""Edges' effects by least squares, where the likelihood would overrate its rows: in a table of
clusters, into a censored time, and in tables that share only some columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.data.checks import FEW_ROWS
from fritl_bridge.model.design import Design
from fritl_bridge.model.equation import Model
from fritl_bridge.model.terms import Term
from fritl_bridge.model.two_level import TwoLevel
from fritl_bridge.refine.table import Table

#: A slope and its standard error, in the variables' own units.
Slope = tuple[float, float]


@dataclass(frozen=True)
class LinearEffects:
    table: Table
    equations: Model

    def corrected(self, a: int, b: int, fitted: Slope, is_curved: bool) -> Slope:
        """A curved, confounded or censored edge keeps the ``fitted`` slope and the larger error."""
        table, has_clusters = self.table, self.table.clusters is not None
        is_seen = np.asarray(
            ~table.imputed[:, [b, *self.equations.equations[b].parents]].any(axis=1)
        )
        if (has_clusters or b in table.censored) and not table.is_fixed[b]:
            design = self._design
        elif table.unseen and not has_clusters and self._can_fit(is_seen):
            table = table.take(np.flatnonzero(is_seen))
            design = table.design()
        else:
            return fitted
        slope, error = self._slope(a, b, table, design.of_effect(b))
        is_straight = not (is_curved or self.equations.factors_of(b) or b in table.censored)
        if a in design.fixed or is_straight:
            return slope, error
        return fitted[0], max(fitted[1] / design.share**0.5, error)

    @cached_property
    def _design(self) -> Design:
        """On the scales of measurement."""
        return self.table.design()

    def _can_fit(self, rows: Bools) -> bool:
        """Whether these rows are only some, but enough, and every column varies in them."""
        enough = FEW_ROWS <= rows.sum() < len(rows)
        return bool(
            enough and np.ptp(self.table.scores[rows], axis=0).all() and not self.table.held.any()
        )

    def _slope(self, a: int, b: int, table: Table, design: Design) -> Slope:
        parents = self.equations.equations[b].parents
        fit = TwoLevel(design, b, [one for one in parents if one not in design.fixed])
        if a in design.fixed:
            slopes, covariance = fit.fixed_slopes([one for one in parents if one in design.fixed])
            at = [*slopes].index(Term.straight(a))
            slope, error = slopes[Term.straight(a)], covariance[at, at] ** 0.5
        else:
            at = fit.terms.index(Term.straight(a))
            slope, error = fit.slopes[at], fit.robust_errors()[at]
        # Per column, its own units in one of the design's. A binary effect's is its probability.
        units = [table.unit(v) * design.column(v).moments[1] for v in (a, b)]
        unit = (
            units[1] / units[0] / (np.ptp(table.values[:, b]) if table.kinds[b] == "binary" else 1)
        )
        return float(slope * unit), float(error * abs(unit) / table.observed[[a, b]].prod() ** 0.5)
