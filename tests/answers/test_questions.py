"""Which questions, and which experiment, would settle the most."""

import io
import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge import cli
from fritl_bridge.graph.weighted import Family, WeightedGraphs

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")


def open_chains(*chains, knowledge=None):
    """A result in which each chain is equally likely to start at any of its variables."""
    names, graphs = tuple("".join(chains)), [{}]
    for chain in chains:
        own = [
            {b: (a,) for a, b in (*pairwise(chain[root:]), *pairwise(chain[root::-1]))}
            for root in range(len(chain))
        ]
        graphs = [first | second for first in graphs for second in own]
    families = [[Family(v, graph.get(v, ())) for v in names] for graph in graphs]
    known = tuple(dict.fromkeys(one for own in families for one in own))
    members = tuple(tuple(map(known.index, own)) for own in families)
    weighted = WeightedGraphs(names, known, members, (1 / len(graphs),) * len(graphs))
    return fb.Result(names, graphs=weighted, settings={"knowledge": knowledge})


def test_the_questions_halve_a_chain_and_then_its_halves():
    questions = open_chains("abcdefgh").questions(3)
    assert [sorted(one.variables) for one in questions] == [[*"de"], [*"bc"], [*"fg"]]
    # The doubt is 2 sum(k (8 - k)) / 64 = 2.625 at first, and 1.25 within either half.
    assert questions[0].share == pytest.approx(1 - 1.25 / 2.625)
    assert sum(one.share for one in open_chains("abcdefgh").questions(20)) == pytest.approx(1)


def test_an_answer_says_what_it_settles():
    (question,) = open_chains("abcd").questions(1)
    assert question.text == "Does b come before c?"
    yes, no = question.answers
    assert (yes.probability, yes.settles, no.settles) == (0.5, (("b", "c"),), (("c", "b"),))


def test_an_outcome_narrows_the_questions_and_the_experiment():
    result = open_chains("abcde", "xy")
    assert {*result.questions(1)[0].variables} < {*"abcde"}
    assert [{*one.variables} for one in result.questions(3, outcome="y")] == [{"x", "y"}]
    assert result.best_experiment().variable == "c"
    assert result.best_experiment(outcome="y") == fb.Experiment("x", pytest.approx(1))
    with pytest.raises(fb.InputError, match=r"'Y' is not a variable\. Did you mean 'y'"):
        result.questions(outcome="Y")


def test_answers_stack_on_the_knowledge_of_the_run():
    tiers = {"tiers": [["a"], ["x"]], "randomized": ["a"]}
    first, second = (q.answers[0] for q in open_chains("pq", "xy", knowledge=tiers).questions(2))
    both = second.added_to(first.knowledge)
    assert (both["tiers"], both["randomized"]) == (tiers["tiers"], ["a"])
    assert both["forbidden"] == [[*first.order[::-1]], [*second.order[::-1]]]


def test_with_nothing_open_or_no_weighted_graphs():
    settled = fb.Result(("a", "b"), (fb.Edge("a", "b", "-->", "refine"),))
    assert (settled.questions(), settled.best_experiment()) == ([], None)
    with pytest.raises(fb.InputError, match="need the weighted graphs"):
        fb.Result(("a", "b"), (fb.Edge("a", "b", "o-o", "fci"),)).questions()
    with pytest.raises(fb.InputError, match="k must be a whole number"):
        settled.questions(0)


@pytest.fixture(scope="module")
def chain():
    noise = np.random.default_rng(0).normal(size=(1000, 5))
    data = pd.DataFrame(noise.cumsum(axis=1), columns=[*"abcde"])
    return data, fb.fritl(data)


def test_a_saved_result_and_its_report_ask_the_same(chain, tmp_path):
    _, result = chain
    result.save(tmp_path / "report.html")
    assert fb.load(tmp_path / "report.html").questions(2) == result.questions(2)
    assert result.questions(1)[0].text in (tmp_path / "report.html").read_text()


def test_answers_at_the_terminal_settle_a_gaussian_chain(chain, tmp_path, monkeypatch, capsys):
    data, result = chain
    truth, shown = {*pairwise("abcde")}, [""]

    class Expert(io.StringIO):
        def readline(self):
            shown.append(capsys.readouterr().err)
            if "Does" not in shown[-1]:
                words = shown[-2].split()
                return "y\n" if words[1] < words[4] else "No\n"
            return "perhaps\n"

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", Expert())
    result.save("result.json")
    assert cli.main(["ask", "result.json", "-o", "known.json"]) == 0
    assert result.directed_edges() != truth
    assert fb.fritl(data, knowledge="known.json").directed_edges() == truth

    monkeypatch.setattr("sys.stdin", io.StringIO("s\n"))
    assert cli.main(["ask", "result.json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["forbidden"] == []
    assert printed.err.count(result.questions(1)[0].text) == 1
    assert cli.main(["ask", "result.json", "--list"]) == 0
    assert str(result.best_experiment()) in capsys.readouterr().out
