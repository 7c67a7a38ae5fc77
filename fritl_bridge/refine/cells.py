"""The cells of the refine stage's table, with those drawn or shifted that were not fully seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Bools, Floats, Ints
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.wording import option
from fritl_bridge.data.checks import MIN_ROWS
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.model import panel
from fritl_bridge.model.background import NOTHING, Background
from fritl_bridge.model.censoring import draw_times
from fritl_bridge.model.imputation import match_donors
from fritl_bridge.stats.outliers import outlying_cells


class Cells(NamedTuple):
    """Rows by columns, in the variables' own units and on the canonical scale."""

    values: Floats
    scores: Floats
    #: Per column: its own units in one of the scale, and whether it can take any value.
    units: Floats
    is_continuous: Bools

    def from_rows(self, donors: Ints) -> "Cells":
        values, scores = (np.take_along_axis(own, donors, axis=0) for own in self[:2])
        return self._replace(values=values, scores=scores)

    def shifted(self, shifts: Floats) -> "Cells":
        return self._replace(values=self.values + shifts * self.units, scores=self.scores + shifts)

    def filled(self, rng: np.random.Generator) -> "Cells":
        """Each gap in the scores from a row that is otherwise alike."""
        return (
            self.from_rows(match_donors(self.scores, rng)) if np.isnan(self.scores).any() else self
        )

    def with_event_times(self, v: int, is_cut: Bools, background: Background) -> "Cells":
        if not is_cut.any():
            return self
        times, others = self.values[:, v], np.delete(self.scores, v, axis=1)
        drawn = draw_times(times, is_cut, others, background, np.random.default_rng(v))
        order, donors = np.argsort(times), np.indices(self.values.shape)[0]
        donors[:, v] = order[np.searchsorted(times[order], drawn)]
        return self.from_rows(donors)

    def without_panel_bias(
        self,
        steps: Ints,
        previous: Ints,
        imputed: Bools,
        kinds: Sequence[str],
        background: Background,
    ) -> tuple["Cells", Floats]:
        """And each column's share of information. ``steps`` is lags by variables, from lag 0: the
        columns that move within clusters."""
        shifts, shares, columns = np.zeros_like(self.scores), np.ones(len(kinds)), steps.ravel()
        if steps.size:
            present, past = np.hsplit(self.scores[:, columns], [steps.shape[1]])
            is_whole = np.asarray(~imputed[:, columns].any(axis=1))
            shifts[:, columns], shares[columns] = panel.correction(
                present, past, previous, is_whole, background
            )
            # A column with levels keeps them, but for a past that enters as a number.
            shifts[:, steps[0]] *= self.is_continuous[steps[0]]
            shifts[:, np.array(kinds) == "categorical"] = 0
        return self.shifted(shifts), shares


class Completion(NamedTuple):
    cells: Cells
    background: Background
    #: The cells that were drawn, and those among them that were outlying.
    drawn: Bools
    outlying: Bools


def completed(
    cells: Cells, dataset: Dataset, rows: Ints, size: int, may_be_outlying: Bools
) -> Completion:
    """The cells of these rows without gaps. The first ``size`` columns are the variables."""
    rng, gaps = np.random.default_rng(0), np.isnan(cells.scores)
    rough = cells.filled(rng).scores
    # In a few waves, the past could pass for the waves' means, so it is no control for them.
    size *= 1 if dataset.clusters is None else 1 + dataset.lags
    background = background_of(dataset, rows, rough[:, :size], rough[:, size:])
    if background.is_empty:
        outlying = outlying_cells(rough, may_be_outlying) & ~gaps
        cells = cells._replace(scores=np.where(outlying, np.nan, cells.scores)).filled(rng)
        return Completion(cells, background, gaps | outlying, outlying)

    cells = _from_own_cluster(cells, background.clusters)
    gaps, levels = np.isnan(cells.scores), background.fitted(cells.scores)
    is_fixed = background.explains(np.where(gaps, levels, cells.scores))
    left = np.nan_to_num(cells.scores - levels) * ~is_fixed
    outlying = outlying_cells(left, may_be_outlying & ~is_fixed) & ~gaps
    if (gaps := gaps | outlying).any():
        cells = _filled(
            cells._replace(scores=np.where(gaps, np.nan, cells.scores)), background, is_fixed, rng
        )
    return Completion(_at_their_levels(cells, background), background, gaps, outlying)


def background_of(dataset: Dataset, rows: Ints, variables: Floats, given: Floats) -> Background:
    background = Background.of(
        len(rows), None if dataset.clusters is None else dataset.clusters[rows]
    )
    if background.clusters is not None and background.freedom < MIN_ROWS:
        raise InputError(
            f"Too few rows to compare within each {option('cluster')}. With {option('lags')} "
            f"{dataset.lags}, a cluster needs {dataset.lags + 2} rows in a run."
        )
    if dataset.clock is None:
        return background
    return background.with_time(dataset.clock[rows], dataset.season, variables, given)


def _from_own_cluster(cells: Cells, clusters: Ints | None) -> Cells:
    """A column that is fixed within clusters need be written only once in each."""
    gaps = np.isnan(cells.scores)
    if clusters is None or not gaps.any():
        return cells
    donors = np.indices(gaps.shape)[0]
    for v in np.flatnonzero(gaps.any(axis=0)):
        source = _a_row_of_each(clusters, ~gaps[:, v])[clusters]
        if (cells.scores[source, v] == cells.scores[:, v])[~gaps[:, v]].all():
            donors[source >= 0, v] = source[source >= 0]
    return cells.from_rows(donors)


def _a_row_of_each(clusters: Ints, is_known: Bools) -> Ints:
    """Or -1 for a cluster that has none."""
    rows = np.full(clusters.max() + 1, -1)
    rows[clusters[is_known]] = np.flatnonzero(is_known)
    return rows


def _filled(
    cells: Cells, background: Background, is_fixed: Bools, rng: np.random.Generator
) -> Cells:
    """A donor is alike in what the background leaves, and the cell then gets its own level.

    A cluster that has no value of a column takes the level of one that is otherwise alike.
    """
    levels = background.fitted(cells.scores)
    donors = match_donors(cells.scores - levels, rng)
    if (clusters := background.clusters) is not None:
        known = np.array([_a_row_of_each(clusters, own) for own in ~np.isnan(cells.scores.T)]).T
        means = background.between(levels)
        alike = match_donors(np.where(known < 0, np.nan, means), rng)
        levels = levels + (np.take_along_axis(means, alike, axis=0) - means)[clusters]
        is_copied = is_fixed & np.isnan(cells.scores)
        donors[is_copied] = np.take_along_axis(known, alike, axis=0)[clusters][is_copied]
    moves = levels - np.take_along_axis(levels, donors, axis=0)
    return cells.from_rows(donors).shifted(moves * (cells.is_continuous & ~is_fixed))


def _at_their_levels(cells: Cells, background: Background) -> Cells:
    """A column that moves with time alone within clusters, as age does, stays at its level."""
    if background.clusters is None or not background.waves.size:
        return cells
    levels = background.between(cells.scores)[background.clusters]
    plain = Background.of(len(levels), background.clusters)
    is_moved = background.explains(cells.scores) > plain.explains(cells.scores)
    return cells.shifted((levels - cells.scores) * (is_moved & (levels.var(axis=0) > NOTHING)))
