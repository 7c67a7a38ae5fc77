"""The two tables of probabilities as files, and `min_confidence` on each way in."""

import io

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge.cli import main
from fritl_bridge.export import registry
from tests.outputs.samples import quietly, sketch, weighed


def table(source):
    return pd.read_csv(source, index_col=0).rename_axis(None)


@pytest.fixture(scope="module")
def pair():
    """Linked beyond doubt, in a direction that Gaussian noise hides."""
    x, noise = np.random.default_rng(0).standard_normal((2, 600))
    return pd.DataFrame({"x": x, "y": x + noise})


def test_causes_are_in_rows_and_each_lag_adds_its_own():
    result = weighed()
    arrows, shared = (table(io.BytesIO(registry.render(result, f))) for f in registry.PROBABILITIES)
    assert len(arrows) == 9
    assert arrows.stack()[lambda share: share > 0].to_dict() == {
        ("A", "B"): 0.75,
        ("A", "C"): 1,
        ("C_lag1", "C"): 1,
        ("C_lag2", "B"): 0.25,
    }
    assert shared.to_numpy().tolist() == [[0, 0.25, 0], [0.25, 0, 0], [0, 0, 0]]


def test_a_spreadsheet_gets_accents_and_no_formula():
    with pytest.warns(fb.FritlWarning, match="=1\\+1"):
        content = registry.render(weighed(["=1+1", "âge", "a,b"]), "confounding-probabilities")
    assert content.startswith(b"\xef\xbb\xbf")
    found = table(io.BytesIO(content))
    assert [*found.index] == [*found.columns] == ["'=1+1", "âge", "a,b"]


@pytest.mark.parametrize("format", registry.PROBABILITIES)
def test_a_table_is_no_graph_and_a_graph_has_no_table(format, tmp_path, capsys):
    path = tmp_path / f"r.{format}.csv"
    with pytest.raises(fb.InputError, match="Only a run's result has"):
        sketch("A --> B").save(path)
    assert main(["bootstrap", "absent.csv", "--format", format]) == 2
    assert "Only a run's result has" in capsys.readouterr().err
    weighed().save(path)
    with pytest.raises(fb.InputError, match="a table of probabilities, not a graph"):
        fb.load(path)


def test_the_shell_writes_both_tables_from_a_run_and_from_its_result(
    pair, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    pair.to_csv("pair.csv", index=False)
    command = "run pair.csv --min-confidence 0.99 -o r.json -o r.edge-probabilities.csv"
    assert main(command.split()) == 0
    result = fb.load("r.json")
    assert (result.settings["min_confidence"], result.edges[0].type) == (0.99, "o-o")
    pd.testing.assert_frame_equal(table("r.edge-probabilities.csv"), result.edge_probabilities())
    assert main(["export", "r.json", "--format", "confounding-probabilities"]) == 0
    printed = table(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(printed, result.confounding_probabilities())


def test_the_estimator_and_the_bootstrap_take_min_confidence(pair):
    # Of the two directions of a certain link, one has half of the weight or more.
    for least, kind in ((0.5, "-->"), (0.99, "o-o")):
        assert quietly(fb.FRITL(min_confidence=least).fit, pair).result_.edges[0].type == kind
        assert fb.bootstrap(pair, 2, min_confidence=least).edges[0].type == kind
