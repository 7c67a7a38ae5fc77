import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from fritl_bridge import InputError, Knowledge
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.graph.knowledge_text import as_knowledge, parse

NAMES = ["a", "b", "c", "x1", "x2"]


def statements(knowledge, kind, names=NAMES, left_out=()):
    matrix = getattr(as_knowledge(knowledge).constraints(names, left_out), kind)
    return {f"{names[a]}>{names[b]}" for a, b in np.argwhere(matrix)}


def test_tiers_forbid_only_what_runs_backwards():
    known = Knowledge(tiers=[["a"], ["b", "c"]], forbidden=[("x1", "x2")])
    assert statements(known, "later") == {"b>a", "c>a"}
    assert statements(known, "forbidden") == {"b>a", "c>a", "x1>x2"}


@pytest.mark.parametrize(
    ("text", "forbidden"),
    [
        ("addtemporal\n10 b\n2 a\n3\n", {"b>a"}),
        ("addtemporal\n0* a b\n", {"a>b", "b>a"}),
        ("addtemporal\n1* x*\n", {"x1>x2", "x2>x1"}),
        ("addtemporal\n1- a\n2 b\n3 c\n", {"b>a", "c>a", "c>b", "a>c"}),
        ("forbiddengroup\na b\nb c\n", {"a>b", "a>c", "b>c"}),
        ("forbiddirect\nx* a\n", {"x1>a", "x2>a"}),
        ("\ufeff/knowledge\r// note\rFORBIDDIRECT\r a,\tb // why\rc --> a\r", {"a>b", "c>a"}),
    ],
)
def test_tetrads_format(text, forbidden):
    assert statements(parse(text), "forbidden") == forbidden


def test_names_with_spaces_and_stars():
    names = ["body mass", "a*b", "axb", "x[1]", "x1"]
    text = 'requiredirect\n"body mass" a*b\nx[1]* body.mass\n'
    assert statements(text, "required", names) == {"body mass>a*b", "x[1]>body mass"}


def test_tetrad_reads_the_same_statements(saved):
    path = saved(
        "/knowledge\naddtemporal\n1* a b\n2 c\nforbiddirect\nx1 a\nrequiredirect\na c\n"
        "forbiddengroup\nx1 x2\nb c\nrequiredgroup\na b\nx1 x2\n"
    )
    theirs = java_class("edu.cmu.tetrad.data.SimpleDataLoader").loadKnowledge(
        java_class("java.io.File")(str(path)),
        java_class("edu.cmu.tetrad.data.DelimiterType").WHITESPACE,
        "//",
    )
    for kind, holds in (("forbidden", theirs.isForbidden), ("required", theirs.isRequired)):
        expected = {f"{a}>{b}" for a, b in permutations(NAMES, 2) if holds(a, b)}
        assert expected
        assert statements(path, kind) == expected


@pytest.mark.parametrize(
    "required",
    [
        [("a", "b")],
        {("a", "b")},
        ["a", "b"],
        np.array([["a", "b"]]),
        {"from": "a", "to": "b"},
        {"to": ["b"], "from": ["a"]},
        [{"to": "b", "from": "a"}],
        pd.DataFrame({"to": ["b"], "from": ["a"]}),
    ],
)
def test_edges_as_python_and_r_send_them(required):
    assert as_knowledge({"required": required, "tiers": None}).required == (("a", "b"),)


@pytest.mark.parametrize(
    "tiers",
    [["x1", ["a", "b"]], {"early": "x1", "after": {"b", "a"}}, {2: ["a", "b"], 1: ["x1"]}],
)
def test_tiers_as_python_and_r_send_them(tiers):
    assert Knowledge(tiers).tiers == (("x1",), ("a", "b"))


def test_to_dict_is_accepted_back_also_from_a_file(saved):
    known = parse("addtemporal\n1* x*\n2 a\nrequiredgroup\nx1\na b\n")
    assert as_knowledge(known.to_dict()) == known
    assert as_knowledge(saved(json.dumps(known.to_dict()).encode("utf-16"))) == known


def test_statements_about_columns_left_out_are_passed_over():
    known = Knowledge(tiers=[["a", "gone"], ["b"]], required=[("gone", "c")])
    assert statements(known, "forbidden", left_out=["gone"]) == {"b>a"}
    assert statements(known, "required", left_out=["gone"]) == set()


@pytest.mark.parametrize(
    ("knowledge", "message"),
    [
        ({"required": [("a", "b"), ("b", "c"), ("c", "a")]}, "cycle a --> b --> c --> a"),
        ({"required": [("a", "a")]}, "'a' is required to cause itself"),
        ({"required": [("a", "x1")], "forbidden": [("a", "x*")]}, "a --> x1 is both required and"),
        ({"required": [("b", "a")], "tiers": ["a", "b"]}, "b --> a is required, but 'b' is in a"),
        ({"required": [("b", "c"), ("c", "a")], "tiers": ["a", "b"]}, "b --> c --> a is required"),
        ("addtemporal\n1* a b\nrequiredirect\na b", "a --> b is both"),
        ({"tiers": [["a", "x1"], ["x*"]]}, "'x1' is in two tiers"),
        ({"tiers": [["X1"]]}, "'X1', not found in the data. Did you mean 'x1'"),
        ({"forbidden": [("z*", "q")]}, r"'z\*' and 'q', not found"),
        ({"forbiden": []}, "Did you mean 'forbidden'"),
        ({"required": [("a", "b", "c")]}, r"\(cause, effect\) pair"),
        ({"required": ["ab"]}, r"\(cause, effect\) pair"),
        ({"required": [{"a", "b"}]}, r"\(cause, effect\) pair"),
        ({"required": {"a": "b", "c": "x1"}}, "columns 'from' and 'to'"),
        ({"tiers": {"a": 1, "b": 2}}, "list of lists"),
        ({"tiers": [[None]]}, "must hold variable names"),
        (7, "got int"),
        ("absent.txt", "There is no file absent.txt"),
        ("\n", "is empty"),
        ("a b\n", "line 1: expected a section"),
        ("addtemporal\n\na b\n", "line 3: a tier starts with its number"),
        ("addtemporal\n1 a\nforbidirect\n", "line 3.*Did you mean 'forbiddirect'"),
        ("forbiddirect\na b c\n", "line 2: expected a cause and an effect"),
        ('forbiddirect\n"a b\n', "line 2: a double quote"),
        ("requiredgroup\na b\n", "line 2: a line of causes needs"),
    ],
)
def test_bad_knowledge_is_refused_by_name(knowledge, message):
    with pytest.raises(InputError, match=message):
        as_knowledge(knowledge).constraints(NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "addtemporal\n" + "9" * 5000 + " a",
        "addtemporal\n\u00b2 a",
        "addtemporal\n1* " + " ".join(f"v{n}" for n in range(20_000)),
        '{"tiers":' + "[" * 100_000,
        '{"tiers": [[' + "9" * 5000 + "]]}",
        "forbiddirect\n" + "*a" * 40 + "*b a",
    ],
    ids=["long number", "superscript", "huge star", "deep", "long JSON number", "backtracking"],
)
def test_extreme_files_end_in_a_message(text):
    with pytest.raises(InputError):
        parse(text).constraints(["a", "a" * 200])


@pytest.mark.parametrize(
    ("file", "table", "counts"),
    [
        ("knowledge/airfoil-self-noise", "knowledge/airfoil*continuous*", (17, 0)),
        ("knowledge/auto-mpg", "knowledge/auto-mpg.data*", (24, 0)),
        ("sachs/tiers", "sachs/*jittered*", (99, 0)),
        ("sachs/sachs.2005", "sachs/sachs.2005.continuous.txt", (0, 20)),
    ],
)
def test_real_files(file, table, counts, shared_data):
    known = as_knowledge(shared_data / f"{file}.knowledge.txt")
    names = load_dataset(next(shared_data.glob(table))).names
    found = known.constraints(names)
    assert (found.forbidden.sum(), found.required.sum()) == counts


@pytest.mark.parametrize("pattern", ["body.*", '"body *"', "*.mass*"])
def test_a_wildcard_finds_names_with_spaces(pattern):
    known = as_knowledge(f"/knowledge\nforbiddirect\n{pattern} age\n")
    forbidden = known.constraints(["body mass", "body mass index", "bodywork", "age"]).forbidden
    assert forbidden[:, 3].tolist() == [True, True, False, False]


def test_nothing_causes_what_was_randomized_and_only_the_baseline_causes_the_baseline():
    known = {"randomized": "a", "before": ["x*"]}
    into_baseline = {f"{cause}>{effect}" for cause in "abc" for effect in ("x1", "x2")}
    assert statements(known, "forbidden") == into_baseline | {"b>a", "c>a", "x1>a", "x2>a"}
    assert as_knowledge(known).constraints(NAMES).select([2, 0]).unconfounded == {1}


def test_what_precedes_a_baseline_variable_may_still_cause_it():
    known = {"before": ["b"], "tiers": [["a"], ["b", "c"]]}
    assert {"a>b", "c>b", "x1>a"} & statements(known, "forbidden") == {"c>b", "x1>a"}


def test_an_effect_is_ruled_out_only_if_every_path_is():
    known = {"randomized": ["a"], "forbidden": [("a", "c")], "tiers": [["b"], ["c"]]}
    assert {"a>c", "c>b", "b>a"} & statements(known, "may_affect") == {"a>c"}


@pytest.mark.parametrize(
    "known",
    [
        {"forbidden": [("a", "b", 2), ("c", "c", 1)]},
        {"forbidden": pd.DataFrame({"from": ["a", "c"], "to": ["b", "c"], "lag": [2.0, 1.0]})},
        {"forbidden": [["a", "b", "2"], {"from": "c", "to": "c", "lag": 1}]},
        "forbiddirect\na --> b 2\nc c 1\n",
    ],
)
def test_a_third_item_is_a_lag(known):
    known = as_knowledge(known)
    constraints = known.constraints(NAMES)
    assert np.argwhere(constraints.lagged_forbidden).tolist() == [[0, 2, 2], [1, 0, 1]]
    assert not constraints.forbidden.any()
    assert as_knowledge(json.loads(json.dumps(known.to_dict()))) == known


@pytest.mark.parametrize(
    "text", ["/knowledge\nrandomized\na\n\nBefore\nb\nc\n", "randomized: a\nbefore: b, c\n"]
)
def test_files_have_sections_for_the_roles(text):
    assert parse(text) == Knowledge(randomized=["a"], before=["b", "c"])


def test_in_a_group_before_is_still_a_variable():
    known = parse("forbiddengroup\nafter\nbefore\nrandomized: dose\n")
    assert known == Knowledge(forbidden=[("after", "before")], randomized=["dose"])


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ({"randomized": "a", "before": "a"}, "both randomized and before"),
        ({"randomized": "a", "required": [("b", "a")]}, "'a' is randomized"),
        ({"randomized": "a", "required": [("b", "a", 1)]}, "'a' is randomized"),
        ({"randomized": "a", "before": "b", "required": [("a", "b")]}, "'b' comes before"),
        ({"randomized": "a", "before": "b", "tiers": [["a"], ["b"]]}, "in a later tier"),
        ({"required": [("a", "b", 1)], "forbidden": [("a", "b", 1)]}, "at lag 1 is both"),
        ({"forbidden": [("a", "b", -1)]}, "a lag from 0"),
        ({"before": ["z"]}, "not found in the data"),
    ],
)
def test_roles_and_lags_that_cannot_hold_are_refused(known, message):
    with pytest.raises(InputError, match=message):
        as_knowledge(known).constraints(NAMES)
