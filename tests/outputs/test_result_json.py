import json
import pickle
import re
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fritl_bridge as fb
from fritl_bridge.export import registry, result_json
from tests.outputs.samples import (
    damaged,
    every_kind,
    examples,
    graphs,
    over_time,
    quietly,
    result_of,
    weighed,
)

SAVED = json.dumps(result_of(every_kind()).to_dict())


def load_text(tmp_path, text):
    path = tmp_path / "result.json"
    path.write_text(text, encoding="utf-8")
    return fb.load(path)


def changed(path, value):
    """The saved result with one value replaced, or removed if the value is Ellipsis."""
    content = holder = json.loads(SAVED)
    for key in path[:-1]:
        holder = holder[key]
    if value is ...:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return content


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


@examples(60)
@given(graphs())
def test_any_result_survives_json(graph):
    result = result_of(graph)
    assert fb.Result.from_dict(json.loads(registry.render(result, "json"))) == result


def test_a_real_run_loads_whole_and_its_settings_repeat_it(tmp_path):
    data, _ = fb.simulate(variables=4, rows=400, indegree=1, latent_ratio=0)
    result = quietly(fb.fritl, data, stop_after="regression", knowledge={"tiers": [["X1"], ["X2"]]})
    result.save(tmp_path / "run.json")
    loaded = fb.load(tmp_path / "run.json")
    assert loaded == result == pickle.loads(pickle.dumps(result))
    assert quietly(fb.fritl, data, **loaded.settings) == result


def test_weighted_graphs_survive_json_and_the_report(tmp_path):
    result = weighed()
    for name in ("result.json", "report.html"):
        result.save(tmp_path / name)
        assert fb.load(tmp_path / name).graphs == result.graphs


def test_a_refined_run_with_lags_and_conditions_loads_whole(tmp_path):
    x, noise = np.random.default_rng(0).uniform(size=(2, 400))
    heated = np.arange(400) >= 200
    data = {"x": x, "y": np.roll(x, 1) + heated + noise, "batch": heated}
    result = quietly(fb.fritl, data, lags=1, context="batch")
    assert any(own.lagged and own.conditions for own in result.graphs.families)
    result.save(tmp_path / "run.json")
    assert fb.load(tmp_path / "run.json") == result == pickle.loads(pickle.dumps(result))


def test_a_file_of_format_1_stays_readable():
    # Every later release must load this file. Never edit it or write it again.
    path = Path(__file__).with_name("format-1.json")
    result = fb.load(path)
    saved, loaded = json.loads(path.read_text(encoding="utf-8")), result.to_dict()
    for place in places(saved):
        value = reduce(getitem, place, saved)
        if place[-1] != "format" and not isinstance(value, dict | list):
            assert reduce(getitem, place, loaded) == value
    assert list(result.stages) == ["fci", "regression", "triad", "ica", "refine"]
    assert any(edge.alternative_effect is not None for edge in result.edges)
    assert all([result.latents[0].loadings, result.warnings, *result.diagnostics.values()])
    assert b"Nonlinearity" in registry.render(result, "html")


def test_lags_forms_and_confidences_survive_json():
    result = result_of(over_time())
    content = json.loads(registry.render(result, "json"))
    assert fb.Result.from_dict(content) == result
    assert (content["format"], content["model"]) == (3, None)
    assert [content["edges"][1][key] for key in ("from", "to", "lag")] == ["rain", "flow", 1]
    content["edges"][2]["lag"] = 1
    with pytest.raises(fb.InputError, match=r"edges\[2\] is a second edge"):
        fb.Result.from_dict(content)


def test_lagged_edges_are_kept_apart_from_same_time_ones():
    graph = over_time()
    assert graph.directed_edges() == {("flow", "level")}
    assert graph.lagged_edges() > {("rain", "rain", 1), ("rain", "flow", 2), ("level", "flow", 1)}
    assert fb.score(graph, replace(graph, edges=graph.edges[3:4])).directed.f1 == 1


def test_a_graph_loads_as_a_graph(tmp_path, awkward):
    awkward.save(tmp_path / "graph.json")
    assert fb.load(tmp_path / "graph.json") == awkward
    assert fb.Graph.from_dict(result_of(awkward).to_dict()) == awkward


def test_the_fewest_fields_are_enough():
    content = {
        "format": 1,
        "variables": ["A", "B", "C"],
        "edges": [{"from": "A", "to": "B", "type": "-->", "stage": "regression"}],
        "latents": [{"name": "L1", "children": ["B", "C"]}],
    }
    graph = fb.Graph.from_dict(content)
    assert graph.directed_edges() == {("A", "B")}
    assert graph.confounded_pairs() == {frozenset("BC")}


def test_numpy_values_and_infinities_become_strict_json():
    graph = every_kind()
    evidence = {"p": np.float32(0.5), "n": np.int64(3), "ok": np.True_, "z": np.array([np.nan])}
    edge = replace(graph.edges[0], evidence=evidence, std_error=np.inf)
    text = registry.render(replace(graph, edges=(edge,)), "json")
    [saved] = json.loads(text, parse_constant=pytest.fail)["edges"]
    assert saved["evidence"] == {"p": 0.5, "n": 3, "ok": True, "z": [None]}
    assert saved["std_error"] is None


def test_a_file_name_that_is_not_unicode_survives(tmp_path):
    result = result_of(every_kind(), data={"files": ["caf\udce9.csv"]})
    result.save(tmp_path / "result.json")
    assert fb.load(tmp_path / "result.json") == result


def test_the_dictionary_shares_nothing_with_the_result():
    result = result_of(every_kind())
    content = result.to_dict()
    content["settings"]["seed"] = content["edges"][0]["evidence"]["p_value"] = None
    assert result == result_of(every_kind())


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["format"], 4, "saved in format 4 by a newer fritl_bridge; this one reads format 3"),
        (["format"], True, "format must be a whole number"),
        (["format"], ..., "no 'format' field"),
        (["resamples"], 100, "a saved bootstrap"),
        (["partial"], ..., "lacks the field 'partial'"),
        (["stages"], ..., "lacks the field 'stages'"),
        (["variables"], "ABC", "variables must be a list, not 'ABC'"),
        (["variables", 1], "A", "more than one node called 'A'"),
        (["variables", 11], "\ud800", "variables[11] must be a name"),
        (["edges", 0, "to"], "Z", "edges[0] names 'Z', which is not among the variables"),
        (["edges", 0, "to"], "A", "edges[0] must join two or more different variables"),
        (["edges", 1, "to"], "A", "edges[1] is a second edge between 'B' and 'A'"),
        (["edges", 0, "type"], "<--", "edges[0].type must be one of -->, o->, o-o, <->"),
        (["edges", 0, "efect"], 1, "edges[0] has an unknown field 'efect'"),
        (["edges", 0, "effect"], "0.5", "edges[0].effect must be a finite number"),
        (["edges", 0, "effect"], float("nan"), "edges[0].effect must be a finite number"),
        (["edges", 0, "effect"], 10**400, "edges[0].effect must be a finite number"),
        (["edges", 0, "lag"], -1, "edges[0].lag must be a whole number from 0"),
        (["edges", 0, "lag"], 1.5, "edges[0].lag must be a whole number from 0"),
        (["edges", 3, "lag"], 1, "edges[3].type must be --> on a lagged edge"),
        (["edges", 0, "form"], "bent", "edges[0].form must be one of linear, curved"),
        (["edges", 0, "confidence"], 95, "edges[0].confidence must be a probability"),
        (["edges", 0, "evidence", "rests_on"], 1, "edges[0].evidence.rests_on must be text"),
        (["diagnostics", "trust"], 2, "diagnostics.trust must be a probability"),
        (["graphs"], [], "graphs must be an object"),
        (["graphs", "weights"], ..., "graphs lacks the field 'weights'"),
        (["graphs", "weights"], [0.5], "graphs.weights must hold one weight for each member"),
        (["graphs", "weights"], [0.5, 0.5], "graphs.weights must hold one weight for each member"),
        (["graphs", "weights"], [-1], "graphs.weights[0] must be a probability"),
        (["graphs", "members", 0], "0 1", "graphs.members[0] must be the number of a family"),
        (["graphs", "members", 0], "0 " * 12, "graphs.members[0] must be the number of a family"),
        (["graphs", "families", 11], ..., "graphs.members[0] must be the number of a family"),
        (["graphs", "families", 1, "parents"], ["Z"], "graphs.families[1] names 'Z', which is not"),
        (["graphs", "families", 1, "parents"], ["B"], "graphs.families[1] names a variable twice"),
        (["graphs", "families", 1, "parents"], ["A", "A"], "families[1] names a variable twice"),
        (["graphs", "families", 1, "latents"], [["B"]], "families[1].latents must each join 'B'"),
        (["graphs", "families", 1, "latents"], [["A", "C"]], "latents must each join 'B'"),
        (
            ["graphs", "families", 1, "lagged"],
            [{"variable": "A", "lag": 0}],
            "graphs.families[1].lagged[0].lag must be 1 or more",
        ),
        (["model"], [], "model must be an object"),
        (["data", "kinds"], ["binary"], "data.kinds must be an object"),
        (["diagnostics", "conditions"], {"b": "A"}, "diagnostics.conditions.b must be a list"),
        (["edges", 0, "direct"], 1, "edges[0].direct must be true or false"),
        (["edges", 0, "evidence", "reason"], None, "edges[0].evidence.reason must be text"),
        (["latents", 0, "name"], "A", "more than one node called 'A'"),
        (["latents", 0, "loadings"], [1], "latents[0] must have one loading for each child"),
        (["stages", "fci", "edges", 0, "to"], None, "stages.fci.edges[0].to must be text"),
        (["stages", "fci", "variables", 11], "Z", "stages.fci has other variables"),
        (["changes", 0, "variables"], ["A"], "changes[0].variables must be two names"),
        (["diagnostics"], {"noise": []}, "diagnostics.noise must be an object"),
        (["data", "rows"], None, "data.rows must be a finite number"),
        (["data", "files"], [1], "data.files[0] must be text"),
        (["data", "table_options"], [], "data.table_options must be an object"),
        (["data", "table_options"], {"seed": 1}, "data.table_options has an unknown field"),
        (["data", "conditions"], 2, "data.conditions must be a list"),
        (["data", "conditions"], ["a", "b"], "settings lacks the field 'context'"),
        (["settings", "seed"], "7", "settings.seed must be a whole number"),
        (["settings", "kinds"], "binary", "settings.kinds must be a dict"),
        (
            ["diagnostics", "fci"],
            {"pairs": [{"variables": ["A", "B"], "adjacent": True, "given": [], "p_value": "x"}]},
            "diagnostics.fci.pairs[0].p_value must be a finite number",
        ),
    ],
    ids=lambda value: str(value)[:20].encode("ascii", "replace").decode(),
)
def test_a_wrong_value_is_refused_by_its_place(tmp_path, path, value, message):
    with pytest.raises(fb.InputError, match=rf"result\.json.*{re.escape(message)}"):
        load_text(tmp_path, json.dumps(changed(path, value)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAVED[:200], "not valid JSON.*line 1, column"),
        ("", "neither a result"),
        ("a,b\n1,2\n", "neither a result"),
        ("[1]", "no 'format' field"),
        ('{"format": 1, "format": 1}', "key 'format' twice"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format": ' + "9" * 5000 + "}", "too long a number"),
        (SAVED.replace('"seed": 7', '"seed": ' + "[" * 200 + "]" * 200), "nested too deeply"),
    ],
    ids=range(8),
)
def test_a_damaged_file_is_refused(tmp_path, text, message):
    with pytest.raises(fb.InputError, match=message):
        load_text(tmp_path, text)


def use_or_refuse(read):
    """Whatever loads must print, export, and load again as itself."""
    with suppress(fb.InputError):
        result = fb.Result.from_dict(read())
        for format in ("text", "csv", "tetrad", "dot", "graphml", *registry.PROBABILITIES):
            quietly(registry.render, result, format)
        saved = registry.render(result, "json")
        assert registry.render(fb.Result.from_dict(json.loads(saved)), "json") == saved


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just("A"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)


@examples(250)
@given(st.sampled_from([*places(json.loads(SAVED))]), values | st.just(...))
def test_fuzzed_values_load_or_are_refused(path, value):
    use_or_refuse(lambda: changed(path, value))


@examples(150)
@given(damaged(SAVED, ["NaN", "1e999", '"', "[", "}", "null", "\\ud800", "-"]))
def test_fuzzed_text_loads_or_is_refused(text):
    use_or_refuse(lambda: result_json.loads(text))
