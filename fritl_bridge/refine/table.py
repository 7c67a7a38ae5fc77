"""The table as the refine stage searches it: gaps filled, and conditions and the past beside it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option, quoted
from fritl_bridge.data.canonical import CanonicalData
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.graph.constraints import Constraints
from fritl_bridge.model.axis import Axis
from fritl_bridge.model.design import Column, Design
from fritl_bridge.model.fitted import Given
from fritl_bridge.model.imputation import match_donors
from fritl_bridge.model.scales import IDENTITY
from fritl_bridge.model.score import Score
from fritl_bridge.stats.strays import stray_cells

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
    #: Each variable's count of stray cells, which are among the imputed ones.
    strays: Ints
    #: Each row's cluster.
    clusters: Ints | None = None

    @classmethod
    def of(cls, dataset: Dataset, canonical: CanonicalData, rows: Ints, is_linear: bool) -> "Table":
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
        values, scores = values[ranked], scores[ranked]
        rng, gaps = np.random.default_rng(0), np.isnan(scores)
        eligible = np.array([kind == "continuous" and not is_linear for kind in kinds])
        stray = stray_cells(_drawn(scores, scores, rng)[0], eligible) & ~gaps
        scores[stray] = np.nan
        scores, values = _drawn(scores, values, rng)
        facts = ((*names,), (*kinds,), dataset.labels, (*given,), is_linear)
        return cls(values, scores, gaps | stray, *facts, stray[:, :size].sum(axis=0))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.names) - len(self.given)

    def take(self, rows: Ints) -> "Table":
        parts = {name: getattr(self, name)[rows] for name in ("values", "scores", "imputed")}
        return replace(self, **parts)

    def score(self, like: Design | None = None) -> Score:
        observed = np.maximum(1 - self.imputed.mean(axis=0), 0.01)
        return Score.of(self.design(like), observed, not self.is_linear)

    def design(self, like: Design | None = None) -> Design:
        """With the scales of ``like``."""
        columns = []
        for v, (kind, scores) in enumerate(zip(self.kinds, self.scores.T.copy(), strict=True)):
            if self.is_linear or (v >= self.size and kind != "categorical"):
                column = Column(scores, scores)
            elif kind == "continuous" or (kind in _LIMITED and _pile(scores) < SLIGHT_PILE):
                column = Column.continuous(scores)
            else:
                column = Column.discrete(scores, self.values[:, v], kind)
            columns.append(column.on(like.column(v).scale if like else IDENTITY))
        return Design.of(columns, len(self.given))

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
        forbidden &= ~required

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
    return np.lexsort(scores.T[np.lexsort(((filled**4).sum(axis=0).round(12), is_related))])


def _pile(column: Floats) -> float:
    return float(np.mean((column == column.min()) | (column == column.max())))


def _drawn(scores: Floats, values: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Both tables, with each gap in ``scores`` filled from the same donor."""
    if not np.isnan(scores).any():
        return scores, values
    donors = match_donors(scores, rng)
    return np.take_along_axis(scores, donors, axis=0), np.take_along_axis(values, donors, axis=0)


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
