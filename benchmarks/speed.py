"""Time and memory as ratios to a peer in the same run: `python -m benchmarks.speed [PART ...]`.

Use an idle machine. Each part is recorded when it ends, and the table shows all that is recorded.
Without names, the parts that have no record run.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import fritl_bridge as fb
from benchmarks import known_graphs, records
from benchmarks.families import MILD
from benchmarks.markdown import table
from benchmarks.methods import quiet_fritl
from benchmarks.peers import peers_python, run_peer
from benchmarks.timing import (
    SEED,
    command_seconds,
    fit_in_new_process,
    seconds,
    simulation,
    warm_up,
)
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR

ROOT = Path(__file__).parent.parent
RCD_SCRIPT = "import sys, lingam, pandas; lingam.RCD().fit(pandas.read_csv(sys.argv[1]))"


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

    def tables(self, **changes: Any) -> list[pd.DataFrame]:
        size = self.size(10, 1000)
        return [simulation(**size, **changes, seed=SEED + n).data for n in range(self.sets)]


def _ours(tables: list[pd.DataFrame], **options: object) -> float:
    warm_up()
    return float(np.mean([seconds(partial(quiet_fritl, data, **options)) for data in tables]))


def _theirs(peer: str, tables: list[pd.DataFrame]) -> float:
    run_peer(peer, simulation(variables=5, rows=100).data)
    return float(np.mean([run_peer(peer, data)[1] for data in tables]))


def _beside_direct_lingam(work: str, tables: list[pd.DataFrame]) -> Line:
    """In turns, since a shared machine's pace drifts."""
    times = [(_ours([data]), _theirs("DirectLiNGAM", [data])) for data in tables]
    ours, theirs = np.mean(times, axis=0).tolist()
    return Line(work, ours, "DirectLiNGAM", theirs, 3)


def small(plan: Plan) -> Iterator[Line]:
    for name, faults in (("linear", None), ("curved", "curved"), ("five mild faults", MILD)):
        yield _beside_direct_lingam(f"10 x 1,000, {name}", plan.tables(faults=faults))


def tunnel(plan: Plan) -> Iterator[Line]:
    size = plan.size(20, 1000)
    data = next(known_graphs.tunnel()).data.iloc[: size["rows"], : size["variables"]]
    tables = [(data - data.mean()) / data.std()] * plan.sets
    yield _beside_direct_lingam("The tunnel, 20 x 1,000", tables)


def linear(plan: Plan) -> Iterator[Line]:
    tables = plan.tables()
    rcd = _theirs("RCD", tables)
    yield Line('`preset="paper"`, 10 x 1,000', _ours(tables, preset="paper"), "RCD", rcd, 0.1)
    yield Line('`model="linear"`, 10 x 1,000', _ours(tables, model="linear"), "RCD", rcd, 0.2)


def command(plan: Plan) -> Iterator[Line]:
    """Empty folders for the compiled code and for Java's files stand in for a new install."""
    with tempfile.TemporaryDirectory() as folder:
        plan.tables()[0].to_csv(path := Path(folder, "data.csv"), index=False)
        script = command_seconds(peers_python(), "-c", RCD_SCRIPT, path, repeats=plan.sets)
        empty = dict.fromkeys(("NUMBA_CACHE_DIR", "TMPDIR", "XDG_CACHE_HOME"), folder)
        run = partial(command_seconds, sys.executable, "-m", "fritl_bridge", "run", path, **empty)
        first, later = run(repeats=1), run(repeats=plan.sets)
    rival = "a script that runs RCD"
    yield Line("`fritl run`, 10 x 1,000", later, rival, script, 0.5)
    yield Line("The same, the first time", first, rival, script, 2.5)


def _large(work: str, peer: str, target: float, run_rival: bool = True, **arguments: Any) -> Line:
    fit, took = fit_in_new_process(**arguments), None
    note = f"{fit.peak_gb:.2f} GB; F1 {fit.f1:.2f}"
    if run_rival:
        data, truth = simulation(**arguments)
        run_peer(peer, simulation(variables=5, rows=100).data)
        graph, took = run_peer(peer, data)
        note += f" against {fb.score(graph, truth).directed.f1:.2f}"
    return Line(work, fit.seconds, peer, took, target, note)


def long(plan: Plan) -> Iterator[Line]:
    yield _large("20 x 25,000", "DirectLiNGAM", 1, **plan.size(20, 25_000))


def wide(plan: Plan) -> Iterator[Line]:
    sparse = {**plan.size(100, 10_000), "indegree": 1, "latent_ratio": 0.1}
    yield _large("100 x 10,000, with latents", "DirectLiNGAM", 0.1, plan.costly_peers, **sparse)


def widest(plan: Plan) -> Iterator[Line]:
    yield _large("500 x 2,000", "BOSS", 20, **plan.size(500, 2000), indegree=1, latent_ratio=0)


def million(plan: Plan) -> Iterator[Line]:
    fewer, more = (fit_in_new_process(**plan.size(10, rows)) for rows in (100_000, 1_000_000))
    note = f"{more.peak_gb:.2f} GB; F1 {more.f1:.2f} against {fewer.f1:.2f}"
    yield Line("10 x 1,000,000", more.seconds, "100,000 rows", fewer.seconds, 10, note)


def cores(plan: Plan) -> Iterator[Line]:
    warm_up()
    data, results = simulation(**plan.size(20, 2000), faults=MILD).data, []
    one, two = (seconds(lambda n=n: results.append(quiet_fritl(data, n_jobs=n))) for n in (1, 2))
    same = all(getattr(results[0], x) == getattr(results[1], x) for x in ("edges", "latents"))
    note = "the same result" if same else "ANOTHER RESULT"
    yield Line("Two cores, 20 x 2,000, five mild faults", two, "one core", one, 1 / 1.7, note)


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
        *(small, tunnel, linear, command, tails, kci, bridge),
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
