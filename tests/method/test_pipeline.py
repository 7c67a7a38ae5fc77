"""What holds of every run."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fritl_bridge as fb
from fritl_bridge import pipeline
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.search.pace import Pace
from fritl_bridge.simulation.linear import SAMPLERS
from tests.method.structures import ignore_warnings, outline, sample

pytestmark = ignore_warnings

SIMULATIONS = st.builds(
    fb.simulate,
    variables=st.integers(4, 6),
    rows=st.sampled_from([40, 300, 600]),
    indegree=st.sampled_from([0, 0.7, 1.5]),
    latent_ratio=st.sampled_from([0, 0.3]),
    noise=st.sampled_from(sorted(SAMPLERS)),
    seed=st.integers(0, 10_000),
)


def claims(graph, original=lambda name: name):
    edges = set()
    for edge in graph.edges:
        ends = (original(edge.source), original(edge.target))
        edges.add((edge.type, frozenset(ends) if edge.type in ("o-o", "<->") else ends))
    return edges, {frozenset(map(original, latent.children)) for latent in graph.latents}


@settings(max_examples=15, derandomize=True, deadline=None)
@given(SIMULATIONS, st.sampled_from(["paper", "refined"]), st.integers(0, 99))
def test_order_names_units_and_signs_change_nothing(simulation, preset, seed):
    data, rng = simulation.data, np.random.default_rng(seed)
    size = data.shape[1]
    changed = data * 10 ** rng.uniform(-6, 6, size) * rng.choice([-1, 1], size)
    changed = (changed + 3 * changed.std())[rng.permutation(data.columns)]
    changed = changed.rename(columns=lambda name: name[::-1])
    first, second = (fb.fritl(table, preset=preset) for table in (data, changed))
    for stage, graph in first.stages.items():
        assert claims(graph) == claims(second.stages[stage], lambda name: name[::-1]), stage


@settings(max_examples=25, derandomize=True, deadline=None)
@given(SIMULATIONS)
def test_later_stages_are_acyclic_explained_and_savable(simulation):
    result = fb.fritl(simulation.data)
    assert fb.Result.from_dict(result.to_dict()) == result
    for stage in ("regression", "triad", "ica"):
        assert nx.is_directed_acyclic_graph(nx.DiGraph(list(result.stages[stage].directed_edges())))
    new = result.directed_edges() - result.stages["fci"].directed_edges()
    assert nx.is_directed_acyclic_graph(nx.DiGraph(list(new)))
    for graph in result.stages.values():
        assert all(found.evidence["reason"] for found in graph.edges + graph.latents)
        assert all((edge.effect is not None) == (edge.type == "-->") for edge in graph.edges)


def test_the_seed_fixes_the_result_for_any_number_of_threads():
    data = fb.simulate(variables=7, seed=5).data
    assert fb.fritl(data, seed=3).to_dict() == fb.fritl(data, seed=3, n_jobs=2).to_dict()


def test_a_cycle_in_the_pag_is_reopened():
    data, truth = sample(3, {(1, 2): 0.8, (2, 3): 0.7, (1, 3): 0.5})
    cycle = "Graph Nodes:\nX1;X2;X3\n\nGraph Edges:\n1. X1 --> X2\n2. X2 --> X3\n3. X3 --> X1\n"
    assert outline(fb.fritl(data, pag=cycle, preset="paper")) == outline(truth)


def test_undirected_edges_in_the_pag_become_circles():
    tails = np.array([[0, 3], [3, 0]])
    with pytest.warns(fb.FritlWarning, match="selection bias|---"):
        result = fb.fritl(sample(2, {(1, 2): 0.8})[0], pag=tails, stop_after="fci")
    assert outline(result)[0] == {"X1 o-o X2"}


def test_selection_bias_is_mentioned_only_while_stage_one_has_the_last_word():
    # A table on which FCI's chance errors give an edge with two tails.
    data = fb.simulate(variables=6, rows=500, latent_ratio=0, seed=34).data
    with pytest.warns(fb.FritlWarning) as said:
        fb.fritl(data, stop_after="fci")
    assert any("selection bias" in str(warning.message) for warning in said)
    settled = fb.fritl(data)
    assert settled.warnings == ()
    assert any("selection bias" in e.evidence["reason"] for e in settled.stages["fci"].edges)


def test_the_time_limit_returns_the_last_finished_stage(monkeypatch):
    real = pipeline.orient_by_regression

    def slowly(*arguments):
        real(*arguments)
        monkeypatch.setattr(Deadline, "remaining", 0)

    monkeypatch.setattr(pipeline, "orient_by_regression", slowly)
    with pytest.warns(fb.FritlWarning, match="time limit ended the triad stage"):
        result = fb.fritl(sample(2, rows=300)[0])
    assert result.partial
    assert [*result.stages] == ["fci", "regression"]
    assert result.edges == result.stages["regression"].edges


def test_a_search_that_the_time_limit_cuts_short_is_partial(monkeypatch):
    real = Pace.has_graph

    def slowly(pace):
        monkeypatch.setattr(Deadline, "remaining", 0)
        real(pace)

    monkeypatch.setattr(Pace, "has_graph", slowly)
    with pytest.warns(fb.FritlWarning, match="time limit"):
        result = fb.fritl(sample(2, rows=300)[0], time_limit=1000)
    assert result.partial
    assert "refine" in result.stages


def test_progress_shows_only_when_asked_or_on_a_terminal(capsys):
    data = sample(2, rows=100)[0]
    fb.fritl(data, stop_after="triad")
    assert capsys.readouterr() == ("", "")
    fb.fritl(data, stop_after="triad", progress=True)
    assert "triad" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "fast"},
        {"alpha": 1},
        {"alpha": "0.05"},
        {"depth": -2},
        {"seed": 1.5},
        {"n_jobs": 0},
        {"time_limit": 0},
        {"stop_after": "refine", "preset": "paper"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(fb.InputError, match=f"{next(iter(options))}|no refine stage"):
        fb.fritl(sample(2, rows=100)[0], **options)


def test_saving_never_overwrites_the_input(tmp_path):
    path = tmp_path / "data.csv"
    sample(2, rows=100)[0].to_csv(path, index=False)
    with pytest.raises(fb.InputError, match="is an input"):
        fb.fritl(path, stop_after="fci").save(path)


def test_one_wild_row_gets_a_warning():
    data = sample(3, {(1, 2): 0.8}, rows=300)[0]
    data.loc[5, "X2"] = 87.3
    with pytest.warns(fb.FritlWarning, match="'X2' is dominated by one row"):
        fb.fritl(data, stop_after="fci")


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_rare_value_survives_the_sampling_of_a_long_table():
    data = sample(3, {(1, 2): 0.8}, rows=60_000)[0].assign(X3=0.0)
    data.loc[7, "X3"] = 1
    assert fb.fritl(data).directed_edges() == {("X1", "X2")}
