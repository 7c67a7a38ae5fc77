"""Speed and memory beside the peers, one thread each: `python -m benchmarks.speed [PART ...]`."""

import argparse
import multiprocessing
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fritl_bridge as fb
from benchmarks import plan
from benchmarks.markdown import table
from benchmarks.methods import quiet_fritl
from benchmarks.peers import run_peer
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR

ROOT = Path(__file__).parent.parent
SEED = 2_000_000


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def warm_up() -> None:
    quiet_fritl(fb.simulate(variables=6).data)


def test() -> str:
    from causallearn.utils.KCI.KCI import KCI_UInd

    rows = []
    for size, repeats in ((1000, 9), (5000, 3)):
        x, y = np.random.default_rng(SEED).uniform(size=(2, size, 1))
        own = seconds(partial(fb.independence_test, x, y), 101)
        peer = seconds(partial(KCI_UInd().compute_pvalue, x, y), repeats)
        rows.append([size, f"{own * 1000:.2f} ms", f"{peer * 1000:.0f} ms", f"{peer / own:.0f}x"])
    return table(["Rows", "`independence_test`", "`KCI_UInd`", "Faster by"], rows)


def presets() -> str:
    warm_up()
    times = {}
    for indegree in plan.INDEGREES:
        runs = []
        for repeat in range(4):
            data = fb.simulate(indegree=indegree, standardize=True, seed=SEED + repeat).data
            own = [seconds(partial(quiet_fritl, data, preset=p)) for p in ("paper", "refined")]
            runs.append([*own, run_peer("RCD", data)[1]])
        times[str(indegree)] = np.mean(runs, axis=0)
    times["mean"] = np.mean([*times.values()], axis=0)
    rows = (
        [name, *(f"{value:.2f} s" for value in row), *(f"{row[2] / own:.1f}x" for own in row[:2])]
        for name, row in times.items()
    )
    return table(
        ["Indegree", "`paper`", "`refined`", "RCD", "RCD / `paper`", "RCD / `refined`"], rows
    )


def _measured_run(preset: str, simulation: dict[str, Any]) -> tuple[float, float, Any]:
    warm_up()
    data, truth = fb.simulate(**simulation, standardize=True)
    start = time.perf_counter()
    result = quiet_fritl(data, preset=preset)
    took = time.perf_counter() - start
    return took, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, fb.score(result, truth)


def in_new_process(preset: str, **simulation: Any) -> tuple[float, float, Any]:
    """Seconds, the whole process's peak in GB (JVM and data included), and the score."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured_run, preset, simulation).result()


def rows() -> str:
    lines = []
    for preset in ("paper", "refined"):
        before = None
        for size in (1000, 10_000, 100_000, 1_000_000):
            seeds = range(SEED, SEED + (3 if size < 100_000 else 1))
            runs = [in_new_process(preset, rows=size, seed=seed) for seed in seeds]
            took, peak = np.mean([run[0] for run in runs]), max(run[1] for run in runs)
            growth = f"{took / before:.1f}x" if before else ""
            lines.append([f"`{preset}`", f"{size:,}", f"{took:.1f} s", growth, f"{peak:.2f} GB"])
            before = took
    return table(["Preset", "Rows", "Time", "Growth", "Peak memory"], lines)


def wide() -> str:
    simulation = {"variables": 100, "rows": 10_000, "latent_ratio": 0.1, "seed": SEED}
    took, peak, own = in_new_process("refined", **simulation)
    data, truth = fb.simulate(**simulation, standardize=True)
    graph, peer_took = run_peer("DirectLiNGAM", data)
    runs = (
        ("`refined`", took, own, f"{peak:.2f} GB"),
        ("DirectLiNGAM", peer_took, fb.score(graph, truth), ""),
    )
    lines = (
        [name, f"{time:.0f} s", f"{score.directed.f1:.2f}", f"{score.confounded.f1:.2f}", memory]
        for name, time, score, memory in runs
    )
    return table(["Method", "Time", "Directed F1", "Confounded F1", "Peak memory"], lines)


def bridge() -> str:
    """The whole call of `fritl`, against `Fci.search()` alone in plain Java. Needs a JDK."""
    lines = []
    for possible_dsep, indegree in ((False, 1.5), (True, 0.5)):
        data = fb.simulate(variables=50, indegree=indegree, latent_ratio=0.1, seed=SEED).data
        options = {"stop_after": "fci", "column_order": "file", "possible_dsep": possible_dsep}
        own = [seconds(partial(quiet_fritl, data, **options, alpha=0.01)) for _ in range(6)]
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(path := Path(folder, "data.csv"), index=False)
            program = ["java", "-cp", BUNDLED_JAR, ROOT / "java/src/main/java/Reference.java"]
            flags = [
                "--possible-dsep",
                str(possible_dsep).lower(),
                "--alpha",
                "0.01",
                "--repeat",
                "6",
            ]
            log = subprocess.run([*program, "fci", path, *flags], capture_output=True, check=True)
        plain = [float(value) for value in re.findall(rb"search_seconds (\S+)", log.stderr)]
        ours, theirs = np.median(own[3:]), np.median(plain[3:])
        lines.append(
            [possible_dsep, indegree, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}x"]
        )
    return table(["Possible-D-SEP", "Indegree", "Bridge", "Plain Java", "Ratio"], lines)


def cold() -> str:
    example = str(ROOT / "examples" / "simulated.csv")

    def command(*arguments: str, repeats: int = 3, **env: str) -> str:
        run = partial(subprocess.run, check=True, capture_output=True, env={**os.environ, **env})
        return f"{seconds(partial(run, [sys.executable, *arguments]), repeats):.2f} s"

    fritl = ("-m", "fritl_bridge")
    warm_up()
    with tempfile.TemporaryDirectory() as empty:
        first = command(*fritl, "run", example, repeats=1, NUMBA_CACHE_DIR=empty)
    lines = [
        ["`fritl --help`", command(*fritl, "--help")],
        ["Importing the libraries", command("-c", "import fritl_bridge.pipeline")],
        [
            "... and starting the JVM, and FCI",
            command(*fritl, "run", example, "--stop-after", "fci"),
        ],
        ["... and loading the compiled code, and all stages", command(*fritl, "run", example)],
        ["The first run after installing, which compiles", first],
        [
            "The same analysis in a warm process",
            f"{seconds(partial(quiet_fritl, example), 3):.2f} s",
        ],
    ]
    return table(["On `examples/simulated.csv`", "Time"], lines)


PARTS = {part.__name__: part for part in (test, presets, rows, wide, bridge, cold)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    with threadpool_limits(1):
        for name in parser.parse_args().parts or PARTS:
            print(PARTS[name](), end="\n\n", flush=True)
