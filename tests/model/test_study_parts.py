"""The estimators behind clusters, panels and censored times, against known answers."""

import numpy as np
import pytest

from fritl_bridge.model import panel
from fritl_bridge.model.background import Background
from fritl_bridge.model.censoring import draw_times
from fritl_bridge.model.imputation import match_donors


def test_the_background_gives_the_slope_of_a_regression_on_all_its_terms():
    rng = np.random.default_rng(0)
    clusters, waves, columns = np.arange(90) % 9, rng.normal(size=(90, 2)), rng.normal(size=(90, 2))
    background = Background(waves, clusters)
    x, y = background.within(columns).T
    full = np.c_[columns[:, 0], waves, np.eye(9)[clusters]]
    assert x @ y / (x @ x) == pytest.approx(np.linalg.lstsq(full, columns[:, 1], rcond=None)[0][0])
    assert background.freedom == 90 - 9 - 2


@pytest.mark.parametrize("burn_in", [0, 30], ids=["from a common start", "steady"])
def test_least_squares_on_a_corrected_panel_finds_the_slopes(burn_in):
    rng, slopes = np.random.default_rng(0), np.array([[0.5, -0.4], [0, 0.3]])
    levels, waves = (
        rng.normal(size=(4000, 1)) + rng.normal(size=(4000, 2)),
        [rng.normal(size=(4000, 2))],
    )
    for _ in range(burn_in + 3):
        waves.append(waves[-1] @ slopes + levels + rng.exponential(size=(4000, 2)) - 1)
    present, past = (np.stack(own, axis=1).reshape(-1, 2) for own in (waves[-3:], waves[-4:-1]))
    rows = np.arange(len(past))
    background, previous = Background.of(len(rows), rows // 3), np.where(rows % 3, rows - 1, -1)
    shifts = panel.correction(present, past, previous, rows >= 0, background).shifts
    seen = background.within(np.c_[present, past] + shifts)
    found = np.linalg.lstsq(seen[:, 2:], seen[:, :2], rcond=None)[0]
    np.testing.assert_allclose(found, slopes, atol=0.05)
    assert abs(np.corrcoef((seen[:, :2] - seen[:, 2:] @ found).T)[0, 1]) < 0.04


def test_drawn_event_times_restore_each_groups_restricted_mean():
    rng, group = np.random.default_rng(0), np.arange(6000) % 2
    times = np.minimum(rng.weibull(1.5, 6000) * (1 + group), 3)
    ends = rng.uniform(0, 6 - 2 * group)
    drawn = draw_times(
        np.minimum(times, ends), ends < times, group[:, None] * 1.0, Background.of(6000), rng
    )
    assert (drawn >= np.minimum(times, ends)).all()
    for own in (group == 0, group == 1):
        assert drawn[own].mean() == pytest.approx(times[own].mean(), abs=0.04)


def test_drawn_cells_link_no_columns_that_were_never_seen_together():
    links = []
    for rng in map(np.random.default_rng, range(20)):
        rows = rng.normal(size=(1000, 3))
        rows[:500, 0] = rows[500:, 1] = np.nan
        filled = np.take_along_axis(rows, match_donors(rows, rng), axis=0)
        links.append(np.corrcoef(filled.T)[0, 1])
    assert np.std(links) < 2 / 1000**0.5
