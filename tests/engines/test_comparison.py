import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fritl_bridge as fb
from fritl_bridge.base.errors import InputError
from fritl_bridge.cli import main
from fritl_bridge.engines.comparison.origins import Run, find_differences
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR
from fritl_bridge.graph.pag import Pag, pair
from tests.engines.support import endless_data, marks_of, sample, y_structure

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")

NAMES = "ABCD"


def run(engine, edges, sepsets=None, before=None):
    """A run made by hand. ``sepsets`` is like {"AC": "B"}; ``before`` lists the first skeleton."""
    index = NAMES.index
    found = {pair(*map(index, k)): frozenset(map(index, v)) for k, v in (sepsets or {}).items()}
    pag = Pag(marks_of(NAMES, edges), found)
    return Run(engine, pag, pag if before is None else Pag(marks_of(NAMES, before)))


def differences(first, second):
    found = find_differences(first, second, NAMES)
    mirrored = find_differences(second, first, NAMES)
    assert [(d.variables, d.origin) for d in found] == [(d.variables, d.origin) for d in mirrored]
    return {"".join(difference.variables): difference for difference in found}


def test_an_edge_lost_in_the_skeleton_or_in_possible_dsep():
    keeper = run("one", ["A o-o B"])
    early = differences(keeper, run("two", [], {"AB": "C"}))["AB"]
    assert (early.origin, early.edges) == ("skeleton", {"one": "A o-o B", "two": None})
    assert "dropped A - C and B - C" in early.explanation
    assert [(s.engine, s.given) for s in early.separating_sets] == [("two", ("C",))]
    late = differences(keeper, run("two", [], {"AB": "CD"}, before=["A o-o B"]))["AB"]
    assert late.origin == "possible-dsep"


def test_a_separating_set_makes_a_collider_and_a_rule_carries_it_on():
    sets = {"AD": "C", "BD": "C"}
    found = differences(
        run("one", ["A o-> C", "B o-> C", "C --> D"], {"AB": "", **sets}),
        run("two", ["A o-o C", "B o-o C", "C o-o D"], {"AB": "C", **sets}),
    )
    assert {ends: d.origin for ends, d in found.items()} == {
        "AC": "collider",
        "BC": "collider",
        "CD": "rule",
    }
    assert [s.given for s in found["AC"].separating_sets] == [(), ("C",)]
    assert "two's separating set holds C" in found["AC"].explanation
    assert found["CD"].follows_from == ("A", "C")
    assert "R1" in found["CD"].explanation


def test_marks_that_follow_from_an_edge_share_its_origin():
    triangle = ["A o-o B", "A o-o C", "B o-o C"]
    found = differences(
        run("one", ["A o-> C", "B o-> C"], {"AB": "D"}, before=triangle), run("two", triangle)
    )
    assert {d.origin for d in found.values()} == {"possible-dsep"}
    assert [d.follows_from for d in found.values()] == [None, ("A", "B"), ("A", "B")]


def test_a_rule_that_only_one_engine_applies():
    sets = {"AB": "", "AD": "C", "BD": "C"}
    found = differences(
        run("one", ["A o-> C", "B o-> C", "C --> D"], sets),
        run("two", ["A o-> C", "B o-> C", "C o-o D"], sets),
    )
    assert found["CD"].origin == "rule"
    assert "same edges and colliders" in found["CD"].explanation


def test_colliders_that_do_not_follow_the_reported_set():
    maker = replace(run("one", ["A o-> C", "B o-> C"], {"AB": "C"}), orients_by_sepsets=False)
    found = differences(maker, run("two", ["A o-o C", "B o-o C"], {"AB": "C"}))
    assert found["AC"].origin == "collider"
    assert "in one, other tests" in found["AC"].explanation


def partial_correlation_p(data, variables, given):
    design = np.column_stack([np.ones(len(data)), data[list(given)]])
    pair_values = data[list(variables)].to_numpy()
    residuals = pair_values - design @ np.linalg.lstsq(design, pair_values, rcond=None)[0]
    z = np.arctanh(np.corrcoef(residuals.T)[0, 1]) * np.sqrt(len(data) - len(given) - 3)
    return 2 * stats.norm.sf(abs(z))


def test_real_differences_are_all_listed_with_true_p_values(pcalg):
    origins = set()
    for seed in range(6):
        data = sample(seed)
        comparison = fb.compare_fci(data, alpha=0.01, stop_after="fci")
        (agreement,) = comparison.pairs
        one, other = (marks_of(data, map(" ".join, edges)) for edges in comparison.pags.values())
        unequal = np.argwhere(np.triu((one != other) | (one != other).T))
        listed = {difference.variables for difference in agreement.differences}
        assert listed == {tuple(data.columns[ends]) for ends in unequal}
        assert agreement.adjacencies == np.count_nonzero(np.triu(one + other))
        assert agreement.shared_adjacencies == np.count_nonzero(np.triu(one * other))
        assert agreement.shared_marks == np.count_nonzero((one == other) * one)
        for difference in agreement.differences:
            origins.add(difference.origin)
            assert difference.origin in str(comparison)
            for found in difference.separating_sets:
                expected = partial_correlation_p(data, found.variables, found.given)
                assert found.p_value == pytest.approx(expected) and expected > 0.01
    assert len(origins) > 1


def test_final_answers_are_those_of_plain_runs(pcalg):
    options = {"preset": "paper", "stop_after": "regression"}
    verdicts = set()
    for seed in range(6):
        data = sample(seed)
        comparison = fb.compare_fci(data, **options)
        plain = [fb.fritl(data, engine=engine, **options) for engine in comparison.engines]
        assert [result.edges for result in comparison.results.values()] == [r.edges for r in plain]
        one, other = ({(e.source, e.type, e.target) for e in result.edges} for result in plain)
        (agreement,) = comparison.pairs
        assert agreement.final_changes == (one != other)
        assert set(agreement.final_only["pcalg"]) == {" ".join(edge) for edge in other - one}
        verdicts.add(agreement.final_changes)
    assert verdicts == {True, False}


def test_another_jar_is_named_by_its_version(tetrad_768):
    comparison = fb.compare_fci(y_structure(), ["tetrad", tetrad_768], stop_after="fci")
    assert comparison.engines == ("tetrad", "tetrad-7.6.8")
    assert [versions["tetrad"] for versions in comparison.versions.values()] == ["7.6.3", "7.6.8"]


def test_command_line_with_a_copy_of_the_jar(tmp_path, capsys):
    jar = shutil.copy(BUNDLED_JAR, tmp_path / "copy.jar")
    sample(0, variables=5).to_csv(tmp_path / "data.csv", index=False)
    command = ["compare", str(tmp_path / "data.csv"), "--engines", f"tetrad,{jar}"]
    assert main([*command, "--stop-after", "regression"]) == 0
    printed = capsys.readouterr().out
    assert "tetrad and tetrad-7.6.3: the same PAG" in printed
    assert "final answer is the same" in printed

    assert main([*command, "--stop-after", "fci", "-o", str(tmp_path / "out.json")]) == 0
    saved = json.loads((tmp_path / "out.json").read_text())
    assert (saved["format"], saved["identical"]) == (1, True)
    assert saved["pags"]["tetrad"] == saved["pags"]["tetrad-7.6.3"] != []
    assert saved["pairs"][0]["final_changes"] is None
    assert main([*command, "-o", str(jar)]) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"engines": ["tetrad"]}, "two or more"),
        ({"engines": "tetrad"}, "two or more"),
        ({"engines": ["tetrad", "tetrad"]}, "tetrad twice"),
        ({"engines": ["tetrad", "gurobi"]}, "got 'gurobi'"),
        ({"algorithm": "gfci"}, "pcalg engine has no gfci"),
        ({"time_limit": 0.3}, "time limit ended tetrad's search"),
    ],
)
def test_what_cannot_be_compared(options, message):
    with pytest.raises(InputError, match=message):
        fb.compare_fci(endless_data(), **options)
