"""Measures what docs/benchmarks.md reports: `python -m benchmarks.check PART`.

level      how often a true graph passes, and one less an edge fails, in each kind of table
peers      the same beside dagitty's localTests and DoWhy's falsify_graph, which needs
           minutes for each graph at 1,000 rows. FRITL_DAGITTY_RSCRIPT and FRITL_DOWHY_PYTHON
           name an Rscript and a Python that have them.
reversed   how often a true arrow, and one that was turned round, is called reversed
questions  the right arrows of a Gaussian tree after three answers
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import fritl_bridge as fb
from benchmarks.markdown import table
from benchmarks.peers import ONE_THREAD

Pair = tuple[str, str]

KINDS = ("skewed", "non-Gaussian", "curved", "products", "tight", "mixed", "latents", "gaps")
VARIABLES, EDGES = 8, 10

_CURVES = (lambda x: x, lambda x: np.tanh(2 * x), np.abs, lambda x: np.sin(2 * x), np.square)

# Each peer reads a table and a graph, and prints whether it fits and the pair that it blames most.
_DAGITTY = """
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])
if (arguments[3] == "ranks") data[] <- lapply(data, function(x) qnorm(rank(x) / (length(x) + 1)))
graph <- dagitty::dagitty(jsonlite::read_json(arguments[2])$text)
took <- system.time(found <- dagitty::localTests(graph, data, "cis", abbreviate.names = FALSE))
worst <- strsplit(rownames(found)[which.max(abs(found$estimate))], " ")[[1]][c(1, 3)]
fits <- all(p.adjust(found$p.value, "holm") >= 0.05)
cat(jsonlite::toJSON(list(fits, worst, took[["elapsed"]]), auto_unbox = TRUE))
"""
_DOWHY = """
import json, sys, time
import networkx as nx, numpy as np, pandas as pd
from dowhy.gcm import config
from dowhy.gcm.falsify import FalsifyConst, falsify_graph
data = pd.read_csv(sys.argv[1])
graph = nx.DiGraph(json.load(open(sys.argv[2]))["edges"])
graph.add_nodes_from(data)
np.random.seed(0)
config.set_default_n_jobs(1)
start = time.perf_counter()
found = falsify_graph(graph, data, show_progress_bar=False, n_jobs=1)
tests = found.summary[FalsifyConst.VALIDATE_LMC][FalsifyConst.LOCAL_VIOLATION_INSIGHT]
worst = min(tests.items(), key=lambda test: test[1][0])[0][:2]
print(json.dumps([not found.falsified, worst, time.perf_counter() - start]))
"""


class Case(NamedTuple):
    data: pd.DataFrame
    edges: list[Pair]
    latents: list[list[str]]

    def text(self) -> str:
        lines = [*self.data, *(f"{a} -> {b}" for a, b in self.edges)]
        for number, children in enumerate(self.latents):
            lines += [f"U{number} [latent]", *(f"U{number} -> {child}" for child in children)]
        return "dag {\n" + "\n".join(lines) + "\n}"


class Reply(NamedTuple):
    fits: bool
    first: list[str]
    seconds: float
    reversed: Sequence[Pair] = ()


def simulate(kind: str, rows: int, seed: int) -> Case:
    """A random graph, with slopes from 0.4 to 1 on standardized causes and three skewed columns.

    Its first edge is the one to take out.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    names = [f"V{number}" for number in rng.permutation(VARIABLES)]
    pairs = [*combinations(names, 2)]
    edges = [pairs[at] for at in rng.choice(len(pairs), EDGES, replace=False)]
    count = 2 * (kind == "latents")
    latents = [rng.choice(names, rng.integers(2, 4), replace=False).tolist() for _ in range(count)]
    hidden = rng.exponential(size=(count, rows)) - 1
    causes, shown = dict[str, np.ndarray](), {}
    for name in names:
        parents = [causes[a] for a, b in edges if b == name]
        noise = rng.normal(size=rows) if kind == "skewed" else _noise(rng, rows)
        if kind in ("curved", "tight"):
            parents = [_standard(_CURVES[rng.integers(len(_CURVES))](x)) for x in parents]
        total = sum(rng.uniform(0.4, 1) * rng.choice([-1, 1]) * x for x in parents)
        total += sum(0.8 * x for x, own in zip(hidden, latents, strict=True) if name in own)
        if kind == "products" and parents:
            noise *= np.exp(np.tanh(parents[0]) / 2)
            total += 0.7 * parents[0] * parents[-1] * (len(parents) > 1)
        total = _standard(total + noise * (0.25 if kind == "tight" and parents else 1))
        causes[name], shown[name] = _recorded(total, rng) if kind == "mixed" else (total, total)
    data = pd.DataFrame(shown)[sorted(names)]
    for name in data.select_dtypes(float).columns[:3]:
        data[name] = np.exp(data[name])
    if kind == "gaps":
        data = data.mask(rng.random(data.shape) < 0.1)
    return Case(data, edges, latents)


def _standard(column: np.ndarray) -> np.ndarray:
    return np.asarray((column - column.mean()) / column.std())


def _noise(rng: np.random.Generator, rows: int) -> np.ndarray:
    draws = (rng.normal, rng.uniform, rng.exponential, rng.laplace)
    return _standard(draws[rng.integers(len(draws))](size=rows))


def _recorded(total: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """As it acts on others, and as the table has it: a number, yes or no, a rating, a count, an
    amount that is often zero, or one of four labels."""
    forms = [
        total,
        total > np.quantile(total, rng.uniform(0.3, 0.95)),
        np.digitize(total, [-1, -0.3, 0.4, 1.2]),
        rng.poisson(np.exp(0.8 * total.clip(-3, 3))),
        np.maximum(total, 0),
    ]
    if (form := rng.integers(len(forms) + 1)) < len(forms):
        return _standard(1.0 * forms[form]), forms[form]
    level = np.digitize(total, np.quantile(total, [0.3, 0.6, 0.85]))
    return _standard(rng.permutation(4)[level]), rng.permutation([*"pqrs"])[level]


def ask(method: str, case: Case) -> Reply:
    if method == "fb.check":
        start, verdict = time.perf_counter(), fb.check(case.data, case.text())
        first = [name for pair in verdict.missing[:1] for name in pair]
        return Reply(verdict.fits, first, time.perf_counter() - start, verdict.reversed)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("data.csv", "graph.json")]
        case.data.to_csv(paths[0], index=False)
        Path(paths[1]).write_text(json.dumps({"text": case.text(), "edges": case.edges}))
        if method == "DoWhy":
            command = [
                os.environ.get("FRITL_DOWHY_PYTHON", ".venv-dowhy/bin/python"),
                "-c",
                _DOWHY,
                *paths,
            ]
        else:
            rscript = os.environ.get("FRITL_DAGITTY_RSCRIPT", "Rscript")
            command = [rscript, "-e", _DAGITTY, *paths, method.split()[-1]]
        printed = subprocess.check_output(command, text=True, env={**os.environ, **ONE_THREAD})
    return Reply(*json.loads(printed))


def rates(method: str, kind: str, rows: int, tables: int) -> list[str]:
    found = []
    for case in (simulate(kind, rows, seed) for seed in range(tables)):
        true, cut = ask(method, case), ask(method, case._replace(edges=case.edges[1:]))
        is_named = {*cut.first} == {*case.edges[0]}
        found.append((true.fits, not cut.fits, is_named, true.seconds))
    *shares, seconds = np.mean(found, axis=0)
    print(kind, method, *shares, file=sys.stderr, flush=True)
    return [kind, method, str(tables), *(f"{share:.0%}" for share in shares), f"{seconds:.2g}"]


def reversals(kind: str, rows: int, tables: int) -> list[str]:
    """The share of true arrows that are called reversed, and of turned ones."""
    found = []
    for case in (simulate(kind, rows, seed) for seed in range(tables)):
        turnable = (
            [edge[::-1], *(other for other in case.edges if other != edge)] for edge in case.edges
        )
        turned = next(one for one in turnable if nx.is_directed_acyclic_graph(nx.DiGraph(one)))
        true, wrong = (ask("fb.check", one) for one in (case, case._replace(edges=turned)))
        found.append((len(true.reversed) / EDGES, turned[0] in wrong.reversed))
    return [kind, *(f"{share:.1%}" for share in np.mean(found, axis=0))]


def tree_arrows(rows: int, seed: int) -> Iterator[tuple[float, float]]:
    """The shares of right and of wrong arrows: with no answer, three at random, three asked at
    once, and three asked in turn."""
    rng = np.random.default_rng(seed)
    names = [f"V{number}" for number in rng.permutation(12)]
    data, edges = pd.DataFrame(rng.normal(size=(rows, 12)), columns=names), list[Pair]()
    for at, name in enumerate(names[1:], 1):
        edges.append((names[rng.integers(at)], name))
        data[name] += rng.uniform(0.5, 1) * rng.choice([-1, 1]) * data[edges[-1][0]]
    data = data[sorted(names)]

    def told(result: fb.Result, count: int) -> fb.Result:
        knowledge = result.settings["knowledge"]
        for question in result.questions(count):
            a, b = map(names.index, question.variables)
            knowledge = question.answers[a > b].added_to(knowledge)
        return fb.fritl(data, knowledge=knowledge)

    blind = fb.fritl(data)
    chosen = [edges[at][::-1] for at in rng.choice(len(edges), 3, replace=False)]
    at_random = fb.fritl(data, knowledge={"forbidden": chosen})
    for result in (blind, at_random, told(blind, 3), told(told(told(blind, 1), 1), 1)):
        arrows = result.directed_edges()
        yield len(arrows & {*edges}) / len(edges), len(arrows - {*edges}) / len(edges)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=("level", "peers", "reversed", "questions"))
    parser.add_argument("--tables", type=int, default=100)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--kinds", nargs="+", choices=KINDS)
    parser.add_argument("--methods", nargs="+", default=["dagitty", "dagitty on ranks", "DoWhy"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", fb.FritlWarning)
    if args.part == "questions":
        shares = np.mean([[*tree_arrows(args.rows, seed)] for seed in range(args.tables)], axis=0)
        ways = ("None", "Three edges at random", "questions(3)", "questions(1), three times")
        lines = ([way, *(f"{x:.0%}" for x in own)] for way, own in zip(ways, shares, strict=True))
        print(table(["Answers", "Right arrows", "Wrong arrows"], lines))
        return
    if args.part == "reversed":
        header = ["Tables", "True arrows called reversed", "Turned arrows called reversed"]
        print(table(header, [reversals(k, args.rows, args.tables) for k in args.kinds or KINDS]))
        return
    methods = ["fb.check", *(args.methods if args.part == "peers" else ())]
    kinds = args.kinds or (KINDS if args.part == "level" else ("skewed", "curved"))
    header = ["Tables", "Method", "Count", "True passes", "Cut fails", "Named first", "Seconds"]
    print(table(header, [rates(m, k, args.rows, args.tables) for k in kinds for m in methods]))


if __name__ == "__main__":
    main()
