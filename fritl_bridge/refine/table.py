"""The table as the refine stage searches it: gaps filled, and conditions and the past beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.data.canonical import CanonicalData
from fritl_bridge.data.clusters import is_nested
from fritl_bridge.data.computed import BLUR
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.data.tables.levels import FEW_VALUES
from fritl_bridge.data.timeline import previous_among
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.background import NOTHING, Background
from fritl_bridge.model.column import Column
from fritl_bridge.model.design import Design, Strata
from fritl_bridge.model.fitted import Given
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.model.score import Score
from fritl_bridge.refine.cells import Cells, completed

#: The points at which a changed scale is tabulated.
SCALE_POINTS = 65
#: With a smaller share of rows at its limits, a column is as good as continuous.
SLIGHT_PILE = 0.1
#: A correlation of this many standard errors is no chance.
RELATED = 3.5
#: A sample takes up to this many rows of a cluster together.
STRETCH = 50
_LIMITED = ("floored", "capped", "bounded")


@dataclass(frozen=True, eq=False)
class Table:
    """Rows by columns: the variables in canonical order, then the given columns."""

    #: Complete, in the variables' own units; and the same on the canonical scale.
    values: Floats
    scores: Floats
    #: Which cells of ``values`` were drawn and not observed.
    imputed: Bools
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    labels: dict[str, tuple[str, ...]]
    given: tuple[Given, ...]
    is_linear: bool
    #: Each variable's count of outliers, which are among the imputed ones.
    outliers: Ints
    background: Background
    #: Rows by variables: where each was held at one value, so that its equation does not apply.
    held: Bools
    #: Which columns the background leaves nothing of: those fixed within clusters, or set by time.
    is_fixed: Bools
    #: Per column, the share of its information that a short panel keeps.
    panel_shares: Floats
    #: The inputs of each computed variable, and the variables that are times to an event.
    computed: dict[int, tuple[int, ...]]
    censored: tuple[int, ...]
    #: The pairs of variables that were never seen together.
    unseen: tuple[tuple[int, ...], ...]
    #: Variables by variables: the edges that the knowledge forbids.
    barred: Bools

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        canonical: CanonicalData,
        rows: Ints,
        is_linear: bool,
        known: Constraints | None = None,
    ) -> "Table":
        """These rows, less those that lack the past that the lags need."""
        history, size = _history(dataset, rows), len(canonical.positions)
        given = [Given(v, lag) for lag in range(1, len(history)) for v in range(size)]
        names = [dataset.names[at] for at in canonical.positions] * len(history)
        kinds = [dataset.kinds[at] for at in canonical.positions] * len(history)
        if dataset.conditions is not None:
            present = [
                dataset.condition_names[k] for k in np.unique(dataset.conditions[history[0]])
            ]
            # Of two conditions, one's indicator says all.
            for name in present[1:] if len(present) <= 2 else present:
                given.append(Given(condition=name))
                names.append(name)
                kinds.append("binary")
        values, scores = map(
            np.column_stack, zip(*_columns(dataset, canonical, history, given), strict=True)
        )
        ranked = _own_order(scores)
        values, scores, rows = values[ranked], scores[ranked], history[0][ranked]
        units = np.r_[np.tile(canonical.scales, len(history)), np.ones(len(names))][: len(names)]
        held = np.zeros((len(rows), size), dtype=bool)
        for name, codes in dataset.held.items():
            assert dataset.conditions is not None
            held[:, names.index(name)] = np.isin(dataset.conditions[rows], codes)
        unusual = {*dataset.held, *dataset.computed, *dataset.censored}
        may_be_outlying = [
            kind == "continuous" and not is_linear and name not in unusual
            for name, kind in zip(names, kinds, strict=True)
        ]
        cells = Cells(values, scores, units, np.array(kinds) == "continuous")
        cells, background, imputed, outlying = completed(
            cells, dataset, rows, size, np.array(may_be_outlying)
        )
        for name, censoring in dataset.censored.items():
            v = names.index(name)
            cells = cells.with_event_times(v, censoring.rows[rows], background)
            imputed[:, v] |= censoring.rows[rows]
            kinds[v] = "capped"
        is_fixed = background.explains(cells.scores)
        shares: Floats = np.ones(len(names))
        if dataset.lags and background.clusters is not None:
            assert dataset.previous is not None
            steps = np.arange(size * len(history)).reshape(-1, size)
            measured = (v for v in range(size) if names[v] not in dataset.computed)
            steps = steps[:, [v for v in measured if not is_fixed[steps[:, v]].any()]]
            previous = previous_among(dataset.previous, rows)
            cells, shares = cells.without_panel_bias(steps, previous, imputed, kinds, background)
        return cls(
            cells.values,
            cells.scores,
            imputed,
            (*names,),
            (*kinds,),
            dataset.labels,
            (*given,),
            is_linear,
            outlying[:, :size].sum(axis=0),
            background,
            held,
            is_fixed,
            shares,
            {
                names.index(name): (*map(names.index, own),)
                for name, own in dataset.computed.items()
            },
            (*map(names.index, dataset.censored),),
            tuple((*map(names.index, pair),) for pair in dataset.unseen),
            (known or Constraints.none(size)).forbidden,
        )

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.names) - len(self.given)

    @property
    def clusters(self) -> Ints | None:
        return self.background.clusters

    @property
    def observed(self) -> Floats:
        """Per column, the share of its information that is real."""
        return np.maximum((1 - self.imputed.mean(axis=0)) * self.panel_shares, 0.01)

    def unit(self, v: int) -> float:
        """A column's own units in one of its scores."""
        ends = [self.values[:, v].argmin(), self.values[:, v].argmax()]
        return float(np.ptp(self.values[ends, v]) / np.diff(self.scores[ends, v]).item())

    def take(self, rows: Ints) -> "Table":
        by_row = ("values", "scores", "imputed", "held")
        parts = {name: getattr(self, name)[rows] for name in by_row}
        return replace(self, background=self.background.take(rows), **parts)

    def score(self, like: Design | None = None) -> Score:
        return Score.of(self.design(like), self.observed, not self.is_linear)

    def design(self, like: Design | None = None) -> Design:
        """With the scales of ``like``."""
        columns = [self._column(v) for v in range(len(self.names))]
        if like:
            columns = [own.on(like.column(v).scale) for v, own in enumerate(columns)]
        if strata := self._strata():
            columns = (
                strata.seen(columns, strata.view, False)
                if not self.background.is_empty
                else columns
            )
        return Design.of(columns, len(self.given), frozenset(self.computed), strata)

    def _column(self, v: int) -> Column:
        scores, kind = self.scores[:, v].copy(), self.kinds[v]
        free = scores[~self.held[:, v]] if v < self.size else scores
        if v in self.computed and kind != "binary":
            return Column(scores, scores + np.random.default_rng(v).normal(0, BLUR, len(scores)))
        if self.is_linear or (v >= self.size and kind != "categorical"):
            return Column(scores, scores)
        if kind != "continuous" and (kind not in _LIMITED or _pile(free) >= SLIGHT_PILE):
            return Column.discrete(scores, self.values[:, v], kind)
        if self.clusters is not None and self.is_fixed[v]:
            # Only values that several clusters have are ties.
            firsts = np.unique(self.clusters, return_index=True)[1]
            return Column(scores, Column.continuous(scores[firsts]).untied[self.clusters])
        return Column.continuous(scores)

    def _strata(self) -> Strata | None:
        free = {v: np.flatnonzero(~own) for v, own in enumerate(self.held.T) if own.any()}
        if self.background.is_empty and not free:
            return None
        barred = np.pad(self.barred, (0, len(self.given)))
        sets_level = (self.is_fixed & ~self.is_idle)[:, None] & ~barred
        fixed = frozenset(np.flatnonzero(self.is_fixed).tolist())
        return Strata(self.background, np.arange(len(self.values)), fixed, free, sets_level)

    @cached_property
    def is_idle(self) -> Bools:
        """The columns that can show no link: those that only tell the time, and a past that only
        repeats the present."""
        if self.background.is_empty:
            return np.zeros(len(self.names), dtype=bool)
        levels = self.background.between(self.scores)
        idle = self.is_fixed & (levels.var(axis=0) < NOTHING)
        for at, one in enumerate(self.given, self.size):
            if one.variable is not None:
                in_panel = self.clusters is not None and one.variable in self.computed
                idle[at] |= self.is_fixed[one.variable] or in_panel
        return idle

    @cached_property
    def comes_later(self) -> Bools:
        """``[a, b]``: how the rows were recorded puts a after b, and the knowledge does not object.

        What varies within a cluster comes after what is fixed there, and an event that some rows
        never saw comes after all that those rows hold. A label of units, such as plants, comes
        after the groups that they are nested in.
        """
        ranks = (self.clusters is not None) * ~self.is_fixed[: self.size] * 2
        ranks[[*self.censored]] += 1
        return np.asarray((np.greater.outer(ranks, ranks) | self._nested()) & ~self.barred.T)

    def _nested(self) -> Bools:
        found = np.zeros((self.size,) * 2, dtype=bool)
        codes = cache(lambda v: np.unique(self.values[:, v], return_inverse=True)[1])
        for a in range(self.size):
            if len(self.labels.get(self.names[a], ())) > FEW_VALUES:
                found[a] = [
                    codes(b).max() < codes(a).max() and is_nested(codes(a), codes(b))
                    for b in range(self.size)
                ]
        return found

    def constraints(self, known: Constraints, targets: dict[str, tuple[str, ...]]) -> Constraints:
        """Nothing causes a given column, and a condition changes its known targets."""
        parts = (known.forbidden, known.required, known.later)
        forbidden, required, later = (np.pad(part, (0, len(self.given))) for part in parts)
        forbidden[:, self.size :] = True
        conditions = [one.condition for one in self.given if one.condition is not None]
        for at, one in enumerate(self.given, self.size):
            if one.variable is not None:
                continue
            aimed = (
                [*targets.values()] if len(conditions) == 1 else [targets.get(self.names[at], ())]
            )
            required[at, [self.names.index(name) for group in aimed for name in group]] = True
        self._add_lagged(known, forbidden, required)
        self._add_rows(known, forbidden, required)
        forbidden &= ~required
        return Constraints(forbidden, required, later, known.unconfounded)

    def _add_lagged(self, known: Constraints, forbidden: Bools, required: Bools) -> None:
        lags, size = max((one.lag for one in self.given), default=0), self.size
        if beyond := np.argwhere(known.lagged_required[lags:]).tolist():
            lag, a, b = beyond[0]
            raise InputError(
                f"The knowledge requires an edge from {quoted(self.names[a])} to "
                f"{quoted(self.names[b])} at lag {lags + lag + 1}, but {option('lags')} is {lags}."
            )
        for lag in range(lags):
            earlier = slice((lag + 1) * size, (lag + 2) * size)
            if lag < len(known.lagged_forbidden):
                forbidden[earlier, :size] = known.lagged_forbidden[lag]
            if lag < len(known.lagged_required):
                required[earlier, :size] = known.lagged_required[lag]
            forbidden[earlier, [*known.unconfounded]] = True

    def _add_rows(self, known: Constraints, forbidden: Bools, required: Bools) -> None:
        """What follows from how the rows were recorded."""
        size = self.size
        forbidden[:size, :size] |= self.comes_later & ~known.forbidden.T
        forbidden[self.is_idle] = forbidden[:, self.is_idle] = True
        if self.clusters is not None:
            # The past of a row, and its condition, can act on a cluster only through their means.
            forbidden[size:, self.is_fixed] |= ~self.is_fixed[size:, None]
        for a, b in self.unseen:
            forbidden[a, b] = forbidden[b, a] = True
        for v in np.flatnonzero(self.held.any(axis=0)).tolist():
            is_still = np.ptp(self.scores[~self.held[:, v]], axis=0) == 0
            forbidden[is_still, v] = True
            required[size:, v] &= ~is_still[size:]
        for v, inputs in self.computed.items():
            precedes = Constraints(known.forbidden, required[:size, :size], known.later).precedes
            required[[a for a in inputs if not (known.forbidden[a, v] or precedes[v, a])], v] = True
            forbidden[:, v] = True
            # One input can stand in for the column that was computed from it alone.
            forbidden[v] |= len(inputs) == 1 and required[inputs[0], v]

    def axes(self, design: Design) -> tuple[Axis, ...]:
        return tuple(self._axis(v, design.column(v)) for v in range(len(self.names)))

    def _axis(self, v: int, column: Column) -> Axis:
        own, kind = self.values[:, v], self.kinds[v]
        rows = np.array([own.argmin(), own.argmax()])
        if kind == "categorical":
            rows = np.unique(own, return_index=True)[1]
        points, scores = own[rows], self.scores[rows, v]
        if column.scale != IDENTITY:
            # Fine at both ends, where a logarithm is steep, then evenly spaced on the new scale.
            fine = (1 + np.tanh(np.linspace(-9, 9, 2001)) / np.tanh(9)) / 2
            heights = np.abs(
                column.scale(scores[0] + fine * np.diff(scores)) - column.scale(scores[:1])
            )
            shares = np.interp(np.linspace(0, heights[-1], SCALE_POINTS), heights, fine)
            points, scores = (ends[0] + shares * np.diff(ends) for ends in (points, scores))
        peak = np.abs(own).max()
        mean, sd = float(np.mean(own / peak) * peak), float(np.std(own / peak) * peak)
        labels = self.labels.get(self.names[v], ())
        return Axis(
            self.names[v], kind, points, column.standardized(scores), column.basis, mean, sd, labels
        )


def _history(dataset: Dataset, rows: Ints) -> list[Ints]:
    """The rows that have enough of a past, then the rows one step before them, and so on."""
    history = [rows]
    for _ in range(dataset.lags):
        assert dataset.previous is not None
        history = [step[dataset.previous[history[-1]] >= 0] for step in history]
        history.append(dataset.previous[history[-1]])
    if dataset.lags and dataset.clusters is not None:
        # A wave that was missed is a gap, even where the table has a row for it.
        gaps = np.isnan(dataset.values)
        is_missed = gaps[:, gaps.any(axis=0)].all(axis=1) & (gaps.any(axis=0).sum() > 1)
        history = [step[~is_missed[history].any(axis=0)] for step in history]
    return history


def _columns(
    dataset: Dataset, canonical: CanonicalData, history: list[Ints], given: Sequence[Given]
) -> Iterator[tuple[Floats, Floats]]:
    """Each one's values and scores, with their gaps."""
    for step in history:
        for at, scores in zip(canonical.positions, canonical.values.T, strict=True):
            # Rounded, lest the last bits, which a change of units alters, tip a close call.
            yield dataset.values[step, at], scores[step].round(10)
    for one in given:
        if one.condition is not None:
            assert dataset.conditions is not None
            inside = dataset.conditions[history[0]] == dataset.condition_names.index(one.condition)
            yield inside.astype(float), inside.astype(float)


def _own_order(scores: Floats) -> Ints:
    """An order of the rows that follows from their values, for the draws that break ties.

    Neither the order in the file nor a column that is unrelated to the others may change it.
    """
    filled = np.nan_to_num(scores) - np.nanmean(scores, axis=0) * ~np.isnan(scores)
    filled /= np.linalg.norm(filled, axis=0) + 1e-300
    closest = np.abs(filled.T @ filled - np.eye(filled.shape[1])).max(axis=0)
    is_related = closest * len(scores) ** 0.5 > RELATED
    return np.lexsort(scores.T[np.lexsort((((filled**2) ** 2).sum(axis=0).round(12), is_related))])


def _pile(column: Floats) -> float:
    return float(np.mean((column == column.min()) | (column == column.max())))


def sample_rows(values: Floats, count: int, clusters: Ints | None = None) -> Ints:
    """About this many rows at random, with each column's extremes, so that none is constant."""
    if len(values) <= count:
        return np.arange(len(values))
    rng = np.random.default_rng(0)
    if clusters is None:
        rows = rng.choice(len(values), count, replace=False)
    else:
        # Small clusters are taken whole, and large ones in stretches.
        order = np.argsort(clusters, kind="stable")
        places = np.arange(len(order)) - np.searchsorted(clusters[order], clusters[order])
        stretches = np.cumsum(places % STRETCH == 0)
        rows = order[np.argsort(rng.random(len(order) + 1)[stretches], kind="stable")[:count]]
    ends = [pick(column) for column in values.T for pick in (np.nanargmin, np.nanargmax)]
    return np.union1d(rows, ends)
