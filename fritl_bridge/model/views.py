"""The columns as one equation sees them: on its own rows, and rid of the background.

Each function of a column is taken first and adjusted afterwards, so curves and changes of scale
keep their meaning.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.model.background import NOTHING, Background
from fritl_bridge.model.basis import Basis
from fritl_bridge.model.column import Column
from fritl_bridge.model.levels import Levels
from fritl_bridge.model.scales import Scale, on_scales

#: A function that a view leaves nothing of gets noise of this size, so that every fit is regular.
TRACE = 1e-4
#: The logit of a level that a cluster never or always has stays within that of this share.
RAREST = 1e-3


@dataclass(frozen=True, eq=False)
class View:
    #: For each of its rows, the table's row that it stands for.
    rows: Ints
    #: From the table's rows by columns to its own; by default, those rows as they are.
    adjust: Callable[[Floats], Floats] | None = None
    #: What the background explains of the table's rows by columns, on its own rows.
    explained: Callable[[Floats], Floats] | None = None
    #: The share of its rows that are independent.
    share: float = 1.0

    @classmethod
    def within(cls, background: Background, rows: Ints) -> "View":
        """These rows of the table, less the background."""
        if background.is_empty:
            return cls(rows)
        own = background.take(rows)
        return cls(
            rows[own.compared],
            lambda columns: own.within(columns[rows]),
            lambda columns: own.fitted(columns[rows])[own.compared],
            own.freedom / len(own.compared),
        )

    @classmethod
    def between(cls, background: Background, rows: Ints) -> "View":
        """One row for each cluster among these."""
        own = background.take(rows)
        assert own.clusters is not None
        firsts = np.unique(own.clusters, return_index=True)[1]
        return cls(rows[firsts], lambda columns: own.between(columns[rows]))

    @property
    def plain(self) -> "View":
        return View(self.rows)

    def __call__(self, functions: Floats) -> Floats:
        """For one function, or functions by rows."""
        if self.adjust is None:
            return functions[..., self.rows]
        return np.ascontiguousarray(self.adjust(functions.T).T)


@dataclass(frozen=True, eq=False, kw_only=True)
class ViewedColumn(Column):
    source: Column
    view: View
    #: The column whose units and basis this one shares, so that all equations fit one model.
    frame: Column | None = None

    @classmethod
    def of(cls, source: Column, view: View, frame: Column | None = None) -> "ViewedColumn":
        rows, levels = view.rows, source.levels
        return cls(
            source.values[rows],
            source.untied[rows],
            levels and Levels(np.unique(levels.codes[rows], return_inverse=True)[1]),
            source.scale,
            source.kind,
            source.own[rows] if levels else source.own,
            source=source,
            view=view,
            frame=frame,
        )

    @property
    def whole(self) -> Column:
        return self.source

    def on(self, scale: Scale) -> Column:
        return self if scale == self.scale else self.of(self.source.on(scale), self.view)

    def on_ranks(self) -> Column:
        return self.of(self.ranked_whole, self.view)

    @cached_property
    def ranked_whole(self) -> Column:
        """A number is ranked by what the background leaves of it, and then gets the rest back."""
        source, view = self.source, self.view
        if source.levels or view.adjust is None:
            return source.on_ranks()
        ranked, raw = (
            Column(self.straight, self.response).on_ranks(),
            self.standardized(source.values),
        )
        values, untied = raw.copy(), raw.copy()
        values[view.rows] += ranked.values - self.straight
        untied[view.rows] += ranked.untied - self.straight
        return Column(values, untied)

    @cached_property
    def moments(self) -> tuple[float, float]:
        if self.frame is not None:
            return self.frame.moments
        mean, sd = self.source.moments
        return mean, sd * max(float(self.view(self.source.straight).std()), NOTHING)

    @cached_property
    def straight(self) -> Floats:
        return self._seen(self.standardized(self.source.values))

    @cached_property
    def response(self) -> Floats:
        return (
            self.levels.scores if self.levels else self._seen(self.standardized(self.source.untied))
        )

    @cached_property
    def basis(self) -> Basis:
        """Orthonormal in what the view leaves of the functions."""
        if self.frame is not None:
            return self.frame.basis
        raw = self.standardized(self.source.values)
        basis = self._basis_of(raw)
        seen = self.view(basis(raw))
        gram = seen @ seen.T / seen.shape[1]
        gram[1:, 1:] += TRACE**2 * np.eye(len(gram) - 1)
        return replace(basis, heights=np.linalg.solve(np.linalg.cholesky(gram), basis.heights))

    def curves(self, orders: slice) -> Floats:
        return self._seen(self.basis(self.standardized(self.source.values), orders))

    def features(self) -> Floats:
        if self.is_categorical:
            return self.curves(slice(None))
        scores = self._seen((self.frame or self).ranked_whole.straight)
        return np.asarray((scores - scores.mean()) / scores.std())[None]

    def on_scales(self, scales: Sequence[Scale]) -> tuple[Floats, Floats]:
        scaled, jacobians = on_scales(self.source.untied, scales)
        seen, rows = self.view(scaled), len(self.values)
        dispersions = seen.std(axis=1)
        return seen / dispersions[:, None], rows * (
            jacobians / scaled.shape[1] - np.log(dispersions)
        )

    @cached_property
    def baseline(self) -> Floats:
        """The level that the background predicts, as a share of the range and as its logit."""
        if self.view.explained is None:
            return super().baseline
        own, levels = self.source.own, self.source.levels
        assert levels is not None
        shares = (
            np.equal.outer(levels.codes, np.arange(len(levels.counts))).astype(float)
            if self.is_categorical
            else (own[:, None] - own.min()) / np.ptp(own)
        )
        shares = self.view.explained(shares).T.clip(RAREST, 1 - RAREST)
        found = np.log(shares) if self.is_categorical else np.r_[shares, np.log(1 / shares - 1)]
        return np.asarray(found - found.mean(axis=1, keepdims=True))

    def _seen(self, functions: Floats) -> Floats:
        seen = self.view(functions)
        needs_trace = self.is_categorical | (seen.var(axis=-1, keepdims=True) < NOTHING)
        if not needs_trace.any():
            return seen
        rng = np.random.default_rng(abs(functions.ravel()[:64] * 1e6).astype(np.uint64))
        return np.asarray(seen + TRACE * needs_trace * rng.normal(size=seen.shape))
