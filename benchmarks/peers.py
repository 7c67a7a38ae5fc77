"""Other tools, with their default settings.

Those of peers.txt run in an environment of their own, since lingam caps SciPy below the versions
that fritl_bridge is tested with.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.boss import BOSS_METHODS, boss
from fritl_bridge.graph.named import Edge, Latent, NamedGraph

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def peers_python() -> Path:
    """FRITL_PEERS_PYTHON, or an environment that is made on first use."""
    if chosen := os.environ.get("FRITL_PEERS_PYTHON"):
        return Path(chosen)
    folder = HERE.parent / ".venv-peers"
    python, ready, wanted = folder / "bin" / "python", folder / "ready", HERE / "peers.txt"
    if not ready.exists() or ready.read_text() != wanted.read_text():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["-m", "pip", "install", "-q", "--only-binary", "scipy", "-r", wanted]
        subprocess.run([python, *install], check=True)
        ready.write_text(wanted.read_text())
    return python


@cache
def _worker() -> subprocess.Popen[str]:
    return subprocess.Popen(
        [peers_python(), HERE / "peer_worker.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, **ONE_THREAD},
    )


def run_peer(method: str, data: pd.DataFrame, **options: object) -> tuple[NamedGraph, float]:
    """The peer's graph and its seconds. ``options`` go to its function in peer_worker.py."""
    if method in BOSS_METHODS:
        start = time.perf_counter()
        return boss(method, data), time.perf_counter() - start
    worker = _worker()
    assert worker.stdin and worker.stdout
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.npy")
        np.save(path, data.to_numpy(float))
        request = {"method": method, "data": str(path), "options": options}
        print(json.dumps(request), file=worker.stdin, flush=True)
        line = worker.stdout.readline()
    if not line:
        _worker.cache_clear()
        raise RuntimeError(f"{method} failed; its error is above.")
    answer = json.loads(line)
    matrices, names = np.array(answer["matrices"]), tuple(data.columns)
    edges = [
        Edge(names[a], names[b], "-->", method, effect=matrices[lag, b, a], lag=lag)
        for lag, b, a in np.argwhere(np.nan_to_num(matrices)).tolist()
    ]
    confounded = np.argwhere(np.triu(np.isnan(matrices[0] + matrices[0].T), 1))
    latents = [Latent(f"L{a}_{b}", (names[a], names[b]), method) for a, b in confounded]
    return NamedGraph(names, tuple(edges), tuple(latents)), answer["seconds"]
