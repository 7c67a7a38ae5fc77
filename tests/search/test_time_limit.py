"""The best answer so far, wherever the time runs out. The clock ticks once for each look at it."""

import itertools

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.base import deadline
from fritl_bridge.refine import stage
from tests.method.structures import ignore_warnings, sample

pytestmark = ignore_warnings

DATA = sample(
    5, {(1, 2): 0.7, (2, 3): 0.6, (4, 3): 0.5, (3, 5): 0.2}, [{1: 0.8, 4: 0.8}], rows=600
)[0]


def within(looks, monkeypatch, data=DATA):
    """The result, and how many looks it took."""
    clock = itertools.count()

    class Counted(deadline.Deadline):
        remaining = property(lambda _: looks - next(clock))

    real = stage.Pace
    with monkeypatch.context() as patch:
        patch.setattr(stage, "Pace", lambda _, show: real(Counted(), show))
        return fb.fritl(data), next(clock)


def test_a_limit_that_is_not_reached_changes_nothing(monkeypatch):
    limited, unlimited = within(10**9, monkeypatch)[0], within(np.inf, monkeypatch)[0]
    assert not limited.partial and "unfinished" not in limited.diagnostics
    assert limited.to_dict() == unlimited.to_dict()


def test_less_time_gives_a_less_settled_answer_that_says_so(monkeypatch, tmp_path):
    needed, steps, settled = within(10**9, monkeypatch)[1], set(), []
    for share in (0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.3):
        result, used = within(share * needed, monkeypatch)
        assert used < share * needed + needed / 4
        assert result.partial and "refine" in result.stages
        unfinished = result.diagnostics["unfinished"]
        assert any(f"{unfinished['settled']:.0%} settled" in one for one in result.warnings)
        links = result.edge_probabilities() + result.edge_probabilities().T
        assert links.loc["X2", "X3"] > 0.9
        steps.update(unfinished["steps"])
        settled.append(unfinished["settled"])
    assert steps >= {"restarts", "shapes", "latents", "alternatives"}
    assert min(settled) < 0.7 < 0.9 < max(settled)
    result.save(tmp_path / "cut.json")
    assert fb.load(tmp_path / "cut.json").partial
    assert result.effect("X2", "X3").estimate > 0


def test_no_time_for_a_first_graph_leaves_the_published_stages(monkeypatch):
    result = within(3, monkeypatch)[0]
    assert result.partial and [*result.stages][-1] == "ica"


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_long_table_can_be_cut_short_too(monkeypatch, share):
    monkeypatch.setattr(stage, "SEARCH_ROWS", 300)
    result = within(share * within(10**9, monkeypatch)[1], monkeypatch)[0]
    assert result.partial and result.effect("X2", "X3").estimate > 0


def test_the_progress_bar_names_each_step(capsys):
    fb.fritl(DATA, progress=True)
    shown = capsys.readouterr().err
    assert all(step in shown for step in ("independences", "shapes", "latents", "alternatives"))
