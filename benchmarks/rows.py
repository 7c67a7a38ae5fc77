"""Rows as studies record them, against the same systems recorded as plain independent rows.

python -m benchmarks.rows accuracy readings scaling tigramite r
"""

import argparse
import io
import subprocess
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
import pandas as pd

import fritl_bridge as fb
from benchmarks import row_kinds
from benchmarks.markdown import table, with_error
from benchmarks.methods import quiet_fritl
from benchmarks.peers import run_peer
from benchmarks.row_kinds import KINDS, NAMES, Arrow, Case, Recording, System
from benchmarks.scoring import arrows_of
from fritl_bridge.graph.metrics import accuracy
from fritl_bridge.graph.named import NamedGraph

_R = """
suppressMessages({library(lme4); library(survival)})
write.csv(sleepstudy, row.names = FALSE); cat("\f")
fit <- lmer(Reaction ~ Days + (Days | Subject), sleepstudy)
cat(coef(summary(fit))["Days", 1:2], "\f")
write.csv(veteran, row.names = FALSE); cat("\f")
means <- summary(survfit(Surv(time, status) ~ trt, veteran), rmean = max(veteran$time))$table
cat(diff(means[, "rmean"]), sqrt(sum(means[, "se(rmean)"]^2)), "\f")
days <- pseudo(survfit(Surv(time, status) ~ 1, veteran), max(veteran$time), "rmst")
cat(coef(summary(lm(days ~ karno, veteran)))["karno", 1:2])
"""


def _run(recording: Recording) -> fb.Result:
    return quiet_fritl(recording.data, **recording.options)


def _cases(kind: str, count: int, is_empty: bool = False) -> Iterator[tuple[System, Case]]:
    for seed in range(count):
        system = System(np.random.default_rng([seed, is_empty, *kind.encode()]), is_empty)
        yield system, KINDS[kind](system)


def _f1(graph: NamedGraph, case: Case) -> float:
    true = {ends for ends in case.effects if ends[1] in graph.variables}
    return accuracy(arrows_of(graph), true).f1 if true else np.nan


def _false_findings(graph: NamedGraph, case: Case) -> int:
    edges = {(edge.source, edge.target, edge.lag) for edge in graph.edges}
    return len(edges - case.effects.keys()) + len(graph.latents)


def _covered(result: fb.Result, effects: dict[Arrow, float]) -> Iterator[bool]:
    """Whether each true arrow that is shown has the truth within 1.96 standard errors."""
    for edge in result.edges:
        true = effects.get((edge.source, edge.target, edge.lag), np.nan)
        if edge.effect is not None and edge.std_error is not None and not np.isnan(true):
            yield abs(edge.effect - true) < 1.96 * edge.std_error


def _totals_covered(result: fb.Result, system: System, case: Case) -> Iterator[bool]:
    """The same for `Result.effect` along each true edge, in a table without lags."""
    totals = system.rows(np.eye(len(NAMES)))
    for (a, b, _), direct in case.effects.items():
        if not (np.isnan(direct) or result.data["lags"]):
            effect = result.effect(a, b)
            yield effect.low <= totals[NAMES.index(a), NAMES.index(b)] <= effect.high


def _share(hits: list[bool]) -> str:
    return f"{np.mean(hits):.2f} of {len(hits)}" if hits else ""


def accuracies(count: int, kinds: list[str]) -> str:
    rows = []
    for kind in kinds:
        scores, edges, totals = [], list[bool](), list[bool]()
        for system, case in _cases(kind, count):
            result, effects = _run(case.study), case.effects
            if censoring := result.data.get("censored"):
                effects = effects | row_kinds.restricted_effects(system, censoring["e"]["horizon"])
            scores.append((_f1(result, case), _f1(_run(case.plain), case)))
            edges += _covered(result, effects)
            totals += _totals_covered(result, system, case)
        empty = [_false_findings(_run(case.study), case) for _, case in _cases(kind, count, True)]
        f1s = (with_error([*own]) for own in zip(*scores, strict=True))
        rows.append([kind, *f1s, f"{np.mean(empty):.2f}", _share(edges), _share(totals)])
    header = [
        "Rows",
        "F1",
        "F1 on plain rows",
        "Findings in nothing",
        "Edges covered",
        "Totals covered",
    ]
    return table(header, rows)


def readings(count: int) -> str:
    """Two readings of one quantity, by the shape of the quantity and the noise in the readings."""
    rows = []
    for shape in ("skewed", "flat", "normal"):
        for noise in (0.3, 0.7):
            found = []
            for rng in map(np.random.default_rng, range(count)):
                draw = {"skewed": rng.exponential, "flat": rng.uniform, "normal": rng.normal}[shape]
                hidden = draw(size=(1000, 1))
                result = quiet_fritl(hidden / hidden.std() + noise * rng.normal(size=(1000, 2)))
                found.append((bool(result.latents and not result.edges), bool(arrows_of(result))))
            rows.append([shape, noise, *np.mean(found, axis=0).round(2)])
    return table(["Quantity", "Noise", "A latent alone", "An arrow"], rows)


def scaling() -> str:
    """Memory is the peak of what Python and NumPy hold, from a second run."""
    rows = []
    for kind in (row_kinds.clusters, row_kinds.panel):
        before = None
        for count in (100, 1000, 10_000):
            recording = kind(System(np.random.default_rng(0)), count).study
            start = time.process_time()
            _run(recording)
            seconds = time.process_time() - start
            tracemalloc.start()
            _run(recording)
            now = np.array([seconds, tracemalloc.get_traced_memory()[1]])
            tracemalloc.stop()
            if before is not None:
                rows.append(
                    [kind.__name__, f"{count // 10:,} to {count:,}", *(now / before).round(1)]
                )
            before = now
    return table(["Rows", "Clusters", "Time, times", "Memory, times"], rows)


def against_tigramite(count: int) -> str:
    """PCMCI+ gets the table as it is, and less each person's or each hour's mean."""
    rows = []
    for kind in ("panel", "season"):
        f1s, false = (
            np.array([[measure(one, case) for one in _three_graphs(case)] for _, case in cases])
            for measure, cases in (
                (_f1, _cases(kind, count)),
                (_false_findings, _cases(kind, count, True)),
            )
        )
        for at, method in enumerate(("fritl", "PCMCI+", "PCMCI+, less the means")):
            rows.append([kind, method, with_error([*f1s[:, at]]), f"{false[:, at].mean():.2f}"])
    return table(["Rows", "Method", "F1", "Findings in nothing"], rows)


def _three_graphs(case: Case) -> list[NamedGraph]:
    data = case.study.data
    keys, series = (
        (data.person, data.person.nunique()) if "person" in data else (data.index % 24, 1)
    )
    tables = (data[NAMES], data[NAMES] - data[NAMES].groupby(keys).transform("mean"))
    return [
        _run(case.study),
        *(run_peer("PCMCI+", one, lags=1, series=series)[0] for one in tables),
    ]


def against_r() -> str:
    """On the data sets that lme4 and survival ship."""
    done = subprocess.run(
        ["Rscript", "-e", _R.replace("\f", "\\f")], capture_output=True, text=True, check=True
    )
    sleep, lmer, veteran, by_arm, by_score = done.stdout.split("\f")
    known = {"tiers": [["Days"], ["Reaction"]]}
    first = quiet_fritl(pd.read_csv(io.StringIO(sleep)), cluster="Subject", knowledge=known)
    second = quiet_fritl(
        pd.read_csv(io.StringIO(veteran)),
        censored={"time": "status"},
        knowledge={"randomized": ["trt"]},
    )
    rows = []
    for result, cause, outcome, method, answer in (
        (first, "Days", "Reaction", "`lmer`, random slopes", lmer),
        (second, "trt", "time", "`survfit`, restricted means", by_arm),
        (second, "karno", "time", "`pseudo`, restricted mean", by_score),
    ):
        effect, (size, error) = result.effect(cause, outcome), map(float, answer.split())
        edges = (e for e in result.edges if (e.source, e.target) == (cause, outcome))
        direct = next(
            (_interval(e.effect, e.std_error) for e in edges if e.effect and e.std_error), "no edge"
        )
        ours = f"{effect.estimate:.1f} ({effect.low:.1f}, {effect.high:.1f})"
        rows.append([f"{cause} on {outcome}", direct, ours, method, _interval(size, error)])
    return table(["Effect", "The edge", "`effect`", "In R", "R's answer"], rows)


def _interval(size: float, error: float) -> str:
    return f"{size:.1f} ({size - 1.96 * error:.1f}, {size + 1.96 * error:.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="+", choices=["accuracy", "readings", "scaling", "tigramite", "r"]
    )
    parser.add_argument("--tables", type=int, default=30, help="for each kind of rows")
    parser.add_argument("--kinds", nargs="+", choices=[*KINDS], default=[*KINDS])
    args = parser.parse_args()
    # Compiling, and starting Java, are no part of any time.
    quiet_fritl(fb.simulate(variables=4, indegree=1, faults="discrete").data)
    parts = {
        "accuracy": lambda: accuracies(args.tables, args.kinds),
        "readings": lambda: readings(args.tables),
        "scaling": scaling,
        "tigramite": lambda: against_tigramite(args.tables),
        "r": against_r,
    }
    for part in args.parts:
        print(parts[part](), end="\n\n", flush=True)
