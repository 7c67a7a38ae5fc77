"""Time and memory as ratios to a peer in the same run: `python -m benchmarks.speed [PART ...]`.

Use an idle machine. Each part is recorded when it ends, and the table shows all that is recorded.
Without names, the parts that have no record run.
"""

import argparse
import pickle
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import fritl_bridge as fb
from benchmarks import cold_start, known_graphs, records, simulators
from benchmarks.families import MILD
from benchmarks.markdown import table
from benchmarks.methods import quiet_fritl
from benchmarks.peers import run_peer
from benchmarks.studies import as_numbers, read
from benchmarks.timing import (
    SEED,
    fit_in_new_process,
    seconds,
    simulation,
    warm_up,
)
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR

ROOT = Path(__file__).parent.parent
#: The real studies with this many columns are timed.
STUDY_COLUMNS = 8


class Line(NamedTuple):
    work: str
    seconds: float
    rival: str
    #: None if the rival was not run.
    rival_seconds: float | None
    #: The largest ratio of the two times that is aimed at.
    target: float | None
    note: str = ""


@dataclass(frozen=True)
class Plan:
    sets: int = 3
    tiny: bool = False
    costly_peers: bool = False

    def size(self, variables: int, rows: int) -> dict[str, int]:
        return {"variables": 5 if self.tiny else variables, "rows": 200 if self.tiny else rows}

    def cut(self, data: pd.DataFrame) -> pd.DataFrame:
        return data.iloc[:: len(data) // 200 or 1, :5] if self.tiny else data

    def tables(self, **changes: Any) -> list[pd.DataFrame]:
        size = self.size(10, 1000)
        return [simulation(**size, **changes, seed=SEED + n).data for n in range(self.sets)]


def _ours(tables: list[pd.DataFrame], **options: object) -> float:
    warm_up()
    return float(np.mean([seconds(partial(quiet_fritl, data, **options)) for data in tables]))


def _theirs(peer: str, tables: list[pd.DataFrame]) -> float:
    run_peer(peer, simulation(variables=5, rows=100).data)
    return float(np.mean([run_peer(peer, data)[1] for data in tables]))


def _in_turns(data: pd.DataFrame) -> tuple[float, float]:
    """Our seconds and DirectLiNGAM's, one after the other, since a shared machine's pace drifts."""
    return _ours([data]), _theirs("DirectLiNGAM", [as_numbers(data)])


def _beside_direct_lingam(work: str, tables: list[pd.DataFrame], target: float = 2) -> Line:
    ours, theirs = np.mean([*map(_in_turns, tables)], axis=0).tolist()
    return Line(work, ours, "DirectLiNGAM", theirs, target)


def _with_overlapping_latents(plan: Plan) -> Iterator[pd.DataFrame]:
    """Each has four latents, and some variable lies under two of them."""
    for seed in count(SEED):
        data, truth = simulation(**plan.size(10, 1000), latent_ratio=0.4, seed=seed)
        children = [child for latent in truth.latents for child in latent.children]
        if len({*children}) < len(children):
            yield data


def small(plan: Plan) -> Iterator[Line]:
    for name, faults in (("linear", None), ("curved", "curved"), ("five mild faults", MILD)):
        yield _beside_direct_lingam(f"10 x 1,000, {name}", plan.tables(faults=faults))
    overlapping = [*islice(_with_overlapping_latents(plan), plan.sets)]
    yield _beside_direct_lingam("10 x 1,000, overlapping latents", overlapping, 3)


def tunnel(plan: Plan) -> Iterator[Line]:
    data = plan.cut(next(known_graphs.tunnel()).data.iloc[:1000])
    yield _beside_direct_lingam("The tunnel, 20 x 1,000", [as_numbers(data)] * plan.sets)


def _wide_studies(plan: Plan) -> dict[str, pd.DataFrame]:
    wide = (one for one in read("studies") if one.data.shape[1] >= STUDY_COLUMNS)
    return {one.name: plan.cut(one.data) for one in wide}


def studies(plan: Plan) -> Iterator[Line]:
    times = {
        name: np.median([_in_turns(data) for _ in range(plan.sets)], axis=0).tolist()
        for name, data in _wide_studies(plan).items()
    }
    work = f"{len(times)} studies with {STUDY_COLUMNS} columns or more"
    yield from _median_and_worst(work, "DirectLiNGAM", times, 3, 8)


def _median_and_worst(
    work: str, rival: str, times: dict[str, list[float]], *targets: float | None
) -> Iterator[Line]:
    """Of the named pairs of times, by their ratio. Of two in the middle, the worse counts."""
    ranked = sorted(times, key=lambda name: times[name][0] / times[name][1])
    chosen = {f"{work}: the median": ranked[len(ranked) // 2], "The same: the worst": ranked[-1]}
    for (label, name), target in zip(chosen.items(), targets, strict=True):
        yield Line(label, times[name][0], rival, times[name][1], target, name)


def _effects_and_fit(data: pd.DataFrame, **options: Any) -> list[float]:
    """The mean seconds of one effect along an arrow, each the first question to its result."""
    results: list[fb.Result] = []
    fit = seconds(lambda: results.append(quiet_fritl(data, min_confidence=0.5, **options)))
    kinds = {axis.name: axis.kind for axis in results[0].model.axes}
    arrows = [
        edge
        for edge in results[0].edges
        if edge.type == "-->" and "categorical" not in (kinds[edge.source], kinds[edge.target])
    ]
    stored, times = pickle.dumps(results[0]), []
    for edge in arrows:
        asked = partial(pickle.loads(stored).effect, edge.source, edge.target, lag=edge.lag or None)
        times.append(seconds(asked))
    return [float(np.mean(times)) if times else 0.0, fit]


def effect(plan: Plan) -> Iterator[Line]:
    warm_up()
    times = {name: _effects_and_fit(data) for name, data in _wide_studies(plan).items()}
    yield from _median_and_worst("An effect in those studies", "its fit", times, 0.1, 0.1)
    others = {
        "10 x 1,000, five mild faults": (plan.tables(faults=MILD)[0], {}),
        "a series with lags": (plan.cut(simulators.autoregression(SEED).data), {"lags": 1}),
    }
    for name, (data, options) in others.items():
        own, fit = _effects_and_fit(data, **options)
        yield Line(f"An effect in {name}", own, "its fit", fit, 0.1)


def linear(plan: Plan) -> Iterator[Line]:
    tables = plan.tables()
    rcd = _theirs("RCD", tables)
    yield Line('`preset="paper"`, 10 x 1,000', _ours(tables, preset="paper"), "RCD", rcd, 0.1)
    yield Line('`model="linear"`, 10 x 1,000', _ours(tables, model="linear"), "RCD", rcd, 0.2)


def command(plan: Plan) -> Iterator[Line]:
    """After a real install into a new environment."""
    with tempfile.TemporaryDirectory() as folder:
        plan.tables()[0].to_csv(path := Path(folder, "data.csv"), index=False)
        found = cold_start.measure(path, plan.sets)
    rival = "a script that runs RCD"
    yield Line("`fritl run`, 10 x 1,000", found.later, rival, found.rcd_script, 0.35)
    yield Line("The same, the first time", found.first, rival, found.rcd_script, 1.5)


def _large(work: str, targets: dict[str, float | None], **arguments: Any) -> Iterator[Line]:
    """One line for each peer in ``targets``, or one without a ratio."""
    fit = fit_in_new_process(**arguments)
    note = f"{fit.peak_gb:.2f} GB; F1 {fit.f1:.2f}"
    if not targets:
        yield Line(work, fit.seconds, "", None, None, note)
    for peer, target in targets.items():
        data, truth = simulation(**arguments)
        run_peer(peer, simulation(variables=5, rows=100).data)
        graph, took = run_peer(peer, data)
        theirs = fb.score(graph, truth).directed.f1
        yield Line(work, fit.seconds, peer, took, target, f"{note} against {theirs:.2f}")


def long(plan: Plan) -> Iterator[Line]:
    yield from _large("20 x 25,000", {"DirectLiNGAM": 1}, **plan.size(20, 25_000))


def wide(plan: Plan) -> Iterator[Line]:
    sparse = {**plan.size(100, 10_000), "indegree": 1, "latent_ratio": 0.1}
    targets: dict[str, float | None] = {"DirectLiNGAM": 1 / 45} if plan.costly_peers else {}
    yield from _large("100 x 10,000, with latents", targets, **sparse)


def widest(plan: Plan) -> Iterator[Line]:
    sparse = {**plan.size(500, 2000), "indegree": 1, "latent_ratio": 0}
    yield from _large("500 x 2,000", {"BOSS": 1, "FLOP": None}, **sparse)


def million(plan: Plan) -> Iterator[Line]:
    fewer, more = (fit_in_new_process(**plan.size(10, rows)) for rows in (100_000, 1_000_000))
    note = f"{more.peak_gb:.2f} GB; F1 {more.f1:.2f} against {fewer.f1:.2f}"
    yield Line("10 x 1,000,000", more.seconds, "100,000 rows", fewer.seconds, 5.5, note)


def cores(plan: Plan) -> Iterator[Line]:
    warm_up()
    data, results = simulation(**plan.size(20, 2000), faults=MILD).data, []
    one, two = (seconds(lambda n=n: results.append(quiet_fritl(data, n_jobs=n))) for n in (1, 2))
    same = all(getattr(results[0], x) == getattr(results[1], x) for x in ("edges", "latents"))
    note = "the same result" if same else "ANOTHER RESULT"
    yield Line("Two cores, 20 x 2,000, five mild faults", two, "one core", one, 1 / 1.8, note)


def _test_seconds(columns: Any) -> float:
    return seconds(partial(fb.independence_test, *columns), 101)


def tails(plan: Plan) -> Iterator[Line]:
    rng, shape = np.random.default_rng(SEED), (2, plan.size(2, 5000)["rows"])
    light = _test_seconds(rng.uniform(size=shape))
    heavy = {"Cauchy": rng.standard_cauchy(shape), "log-normal": rng.lognormal(0, 2, shape)}
    for name, columns in heavy.items():
        yield Line(f"One test, 5,000 {name} rows", _test_seconds(columns), "uniform", light, 3)


def kci(plan: Plan) -> Iterator[Line]:
    from causallearn.utils.KCI.KCI import KCI_UInd

    for rows, target in ((1000, 0.01), (5000, 0.001)):
        columns = np.random.default_rng(SEED).uniform(size=(2, plan.size(2, rows)["rows"], 1))
        peer = seconds(partial(KCI_UInd().compute_pvalue, *columns), plan.sets)
        yield Line(f"One test, {rows:,} rows", _test_seconds(columns), "`KCI_UInd`", peer, target)


def bridge(plan: Plan) -> Iterator[Line]:
    """The whole call of `fritl`, against `Fci.search()` alone in plain Java. Needs a JDK."""
    for possible_dsep, indegree in ((False, 1.5), (True, 0.5)):
        size = plan.size(50, 1000)
        data = fb.simulate(**size, indegree=indegree, latent_ratio=0.1, seed=SEED).data
        options = {"stop_after": "fci", "column_order": "file", "possible_dsep": possible_dsep}
        own = [seconds(partial(quiet_fritl, data, **options, alpha=0.01)) for _ in range(6)]
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(path := Path(folder, "data.csv"), index=False)
            program = ["java", "-cp", BUNDLED_JAR, ROOT / "java/src/main/java/Reference.java"]
            flags = f"--possible-dsep {str(possible_dsep).lower()} --alpha 0.01 --repeat 6".split()
            log = subprocess.run([*program, "fci", path, *flags], capture_output=True, check=True)
        plain = [float(value) for value in re.findall(rb"search_seconds (\S+)", log.stderr)]
        work = f"FCI on 50 x 1,000, {'with' if possible_dsep else 'without'} Possible-D-SEP"
        yield Line(work, np.median(own[3:]), "plain Java", np.median(plain[3:]), None)


PARTS: dict[str, Callable[[Plan], Iterator[Line]]] = {
    part.__name__: part
    for part in (
        *(studies, small, tunnel, effect, linear, command, tails, kci, bridge),
        *(cores, long, million, wide, widest),
    )
}


def read_lines(path: Path) -> dict[str, list[Line]]:
    """The latest record of each part."""
    return {r["part"]: [Line(*line) for line in r["lines"]] for r in records.read(path)}


def report(found: dict[str, list[Line]]) -> str:
    rows = []
    for part in PARTS:
        if part not in found:
            rows.append([f"`{part}`", "not run", *[""] * 5])
        for work, own, rival, theirs, target, note in found.get(part, ()):
            beside = [f"{theirs:.3g} s", f"{own / theirs:.3g}"] if theirs else ["not run", ""]
            rows.append(
                [work, f"{own:.3g} s", rival, *beside, f"{target:.2g}" if target else "", note]
            )
    return table(["Work", "Time", "Beside", "Its time", "Ratio", "Target, at most", "Also"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--report", action="store_true", help="print the table and run nothing")
    parser.add_argument("--sets", type=int, default=3, help="tables or repeats for small work")
    parser.add_argument("--costly-peers", action="store_true", help="DirectLiNGAM in `wide` too")
    parser.add_argument("--tiny", action="store_true", help="try it on 5 x 200; record nothing")
    parser.add_argument("--folder", type=Path, default=records.RUNS, help="of the records")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"No part is named {', '.join(sorted(unknown))}.")
    plan, path = Plan(args.sets, args.tiny, args.costly_peers), args.folder / "speed.jsonl"
    found = {} if plan.tiny else read_lines(path)
    for part in () if args.report else args.parts or [p for p in PARTS if p not in found]:
        with threadpool_limits(1):
            found[part] = list(PARTS[part](plan))
        if not plan.tiny:
            records.append(path, {"part": part, "lines": found[part]})
    if plan.tiny:
        print("A trial on 5 x 200, whatever the rows say. These times mean nothing.\n")
    print(report(found))


if __name__ == "__main__":
    main()
