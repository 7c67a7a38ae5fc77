"""Whole bootstraps, with the real Tetrad."""

import json
import math

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.inference.resampling.resample import Resampler

QUICK = {"stop_after": "regression"}


@pytest.fixture(scope="module")
def reference(model):
    return fb.bootstrap(model.data, 12, **QUICK)


def test_frequent_edges_are_the_true_ones(model, reference):
    assert reference.consensus().directed_edges() == model.truth.directed_edges()
    frame = reference.to_frame().query("type == '-->'").set_index(["from", "to"])
    for edge in model.truth.edges:
        row = frame.loc[edge.source, edge.target]
        assert row.effect_low < row.effect < row.effect_high < row.effect_low + 0.4
        assert row.effect == pytest.approx(edge.effect, abs=0.1)


def test_the_settings_repeat_the_run_and_the_seed_matters(model, reference):
    assert fb.bootstrap(model.data, **reference.settings) == reference
    assert fb.bootstrap(model.data, 12, seed=1, **QUICK).edges != reference.edges


def test_the_answer_is_the_same_for_any_number_of_workers(model, reference):
    assert fb.bootstrap(model.data, 12, n_jobs=2, **QUICK) == reference


def test_no_row_is_repeated(model):
    resampler = Resampler(load_dataset(model.data), 500, {"seed": 0}, math.inf)
    first, second = (set(resampler.chosen_rows(number)) for number in (0, 1))
    assert len(first) == len(second) == 500 > len(first & second)


def test_knowledge_reaches_every_resample(model):
    cause, effect = min(model.truth.directed_edges())
    found = fb.bootstrap(model.data, 3, knowledge={"required": [(effect, cause)]}, **QUICK)
    assert (effect, cause) in found.consensus(1).directed_edges()


def test_failures_are_counted_and_reported(model):
    # Every resample that misses the first row has a constant column.
    data = model.data.assign(rare=np.arange(1000) == 0)
    with pytest.warns(fb.FritlWarning) as caught:
        found = fb.bootstrap(data, 10, stop_after="fci")
    assert 0 < found.failed < found.resamples == 10
    assert all("'rare' is constant" in item["error"] for item in found.to_dict()["failures"])
    assert any(f"{found.failed} of 10 resamples failed" in str(w.message) for w in caught)
    assert f"{found.failed} failed" in str(found)
    assert max(edge.frequency for edge in found.edges) == 1


def test_a_run_in_which_every_resample_fails_is_an_error(model):
    rare = {f"rare{row}": np.arange(1000) == row for row in range(20)}
    with pytest.raises(fb.InputError, match=r"Every resample failed.*constant"):
        fb.bootstrap(model.data.assign(**rare), 2)


def test_a_torn_checkpoint_resumes_without_redoing_its_work(model, reference, tmp_path):
    path = tmp_path / "run.jsonl"
    fb.bootstrap(model.data, 5, checkpoint=path, **QUICK)
    path.write_bytes(path.read_bytes()[:-20])
    assert fb.bootstrap(model.data, 12, checkpoint=path, **QUICK) == reference
    header, *records = map(json.loads, path.read_text().splitlines())
    assert header["format"] == 2
    assert fb.Bootstrap.load(path) == reference
    assert [record["resample"] for record in records] == list(range(12))
    assert fb.bootstrap(model.data, 3, checkpoint=path, **QUICK).resamples == 3


@pytest.mark.parametrize(
    ("options", "edit", "message"),
    [
        ({"alpha": 0.01}, ("", ""), "alpha was 0.05, not 0.01"),
        ({"seed": 1}, ("", ""), "seed was 0, not 1"),
        ({"fraction": 0.7}, ("", ""), "fraction"),
        ({"knowledge": {"tiers": ["X1", "X2"]}}, ("", ""), "knowledge"),
        ({"standardize": True}, ("", ""), "other data"),
        ({}, ('"format": 2', '"format": 3'), "format 3"),
        ({}, ('"version": "', '"version": "9'), "by version 9"),
        ({}, ('"edges": [["X', '"edges": [["Y'), "damaged on line 2"),
        ({}, ("{", "notes"), "not a bootstrap checkpoint"),
    ],
)
def test_a_foreign_checkpoint_is_refused_untouched(options, edit, message, model, tmp_path):
    path = tmp_path / "run.jsonl"
    fb.bootstrap(model.data, 1, checkpoint=path, **QUICK)
    path.write_text(before := path.read_text().replace(*edit))
    with pytest.raises(fb.InputError, match=message):
        fb.bootstrap(model.data, 2, checkpoint=path, **QUICK, **options)
    assert path.read_text() == before


def test_resamples_from_different_software_are_pointed_out(model, tmp_path):
    path = tmp_path / "run.jsonl"
    fb.bootstrap(model.data, 1, checkpoint=path, **QUICK)
    path.write_text(path.read_text().replace('["tetrad", "', '["tetrad", "0.'))
    with pytest.warns(fb.FritlWarning, match="different versions of 'tetrad'"):
        fb.bootstrap(model.data, 2, checkpoint=path, **QUICK)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_the_time_limit_returns_what_is_finished(n_jobs, model, reference):
    with pytest.warns(fb.FritlWarning, match="time limit"):
        found = fb.bootstrap(model.data, 100_000, time_limit=0.7, n_jobs=n_jobs, **QUICK)
    assert found.partial
    assert found.failed == 0
    assert found.resamples < 100_000
    assert "PARTIAL" in str(found)


def test_progress_shows_only_when_wanted(model, capsys):
    fb.bootstrap(model.data, 2, **QUICK)
    assert capsys.readouterr() == ("", "")
    fb.bootstrap(model.data, 2, progress=True, **QUICK)
    assert "bootstrap" in capsys.readouterr().err


def test_saving(model, saved, tmp_path):
    path = saved(model.data.rename(columns={"X1": "=SUM(A1)"}).to_csv(index=False))
    found = fb.bootstrap(path, 2, **QUICK)
    with pytest.raises(fb.InputError, match="is an input"):
        found.save(path)
    with pytest.warns(fb.FritlWarning, match="formulas"):
        found.save(tmp_path / "frequencies.csv")
    assert "'=SUM(A1)" in (tmp_path / "frequencies.csv").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resamples": 0}, "resamples"),
        ({"fraction": 1}, "fraction"),
        ({"fraction": 0.005}, "Too few rows to resample"),
        ({"alpha": 2}, "alpha"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"pag": "graph.txt"}, "own pag"),
        ({"knowledge": {"tiers": ["Q"]}}, "^The knowledge names 'Q'"),
        ({"resample": 3}, "no option 'resample'"),
    ],
)
def test_bad_options_are_refused_before_any_resample(options, message, model):
    with pytest.raises(fb.InputError, match=message):
        fb.bootstrap(model.data, **options)


def test_a_series_with_conditions_is_drawn_in_blocks(model, tmp_path):
    data = model.data.assign(batch=np.repeat(["a", "b"], 500))
    options = {"lags": 1, "context": "batch", "stop_after": "fci", "checkpoint": tmp_path / "run"}
    found = fb.bootstrap(data, 2, **options)
    assert "500 of the 1000 rows, in blocks of 10; 0 failed" in str(found)
    with pytest.raises(fb.InputError, match="lags was 1, not None"):
        fb.bootstrap(data, 2, **{**options, "lags": 0})
