"""Data and helpers that the engines' tests share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import fritl_bridge as fb
from fritl_bridge import engines
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.graph.pag import Pag
from fritl_bridge.settings import Settings

HERE = Path(__file__).parent
ROOT = HERE.parent.parent

MARKS = {"o": 1, "<": 2, ">": 2, "-": 3}


def search(data, seconds=None, discrete=(), is_start=False, **options) -> Pag:
    settings = Settings(**options)
    engines.check_engine(settings)
    names = list(data.columns)
    return engines.search(
        data.to_numpy(), names, settings, Deadline(seconds), discrete=discrete, is_start=is_start
    )


def marks_of(names, edges):
    """The amat.pag of edges written as "A o-> B"."""
    names = list(names)
    marks = np.zeros((len(names), len(names)), dtype=np.int8)
    for source, symbol, target in map(str.split, edges):
        a, b = names.index(source), names.index(target)
        marks[b, a], marks[a, b] = MARKS[symbol[0]], MARKS[symbol[2]]
    return marks


def exact_sample(covariance, names, rows=1000):
    """A table whose sample covariance is exactly this one, so that no test can err."""
    noise = np.random.default_rng(0).normal(size=(rows, len(covariance)))
    white = np.linalg.qr(noise - noise.mean(axis=0))[0]
    return pd.DataFrame(white @ np.linalg.cholesky(covariance).T, columns=list(names))


def exact_model(names, effects):
    """`exact_sample` of a model given as {"AB": the effect of A on B}. Other letters are latent."""
    nodes = [*names, *sorted(set("".join(effects)) - set(names))]
    matrix = np.eye(len(nodes))
    for (cause, effect), strength in effects.items():
        matrix[nodes.index(effect), nodes.index(cause)] = -strength
    mixing = np.linalg.inv(matrix)[: len(names)]
    return exact_sample(mixing @ mixing.T, names)


def y_structure():
    return exact_model("ABCD", {"AC": 0.8, "BC": 0.7, "CD": 0.9})


Y_PAG = marks_of("ABCD", ["A o-> C", "B o-> C", "C --> D"])


def endless_data():
    """One latent over 30 columns: no set separates any pair, so FCI would try them all."""
    return exact_sample(np.eye(30) + 1, [f"X{n}" for n in range(30)], rows=20_000)


def sample(seed, variables=8, rows=1000):
    return fb.simulate(variables=variables, rows=rows, seed=seed).data


def python_command(code):
    return [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{code}"]


def run_python(code, **variables):
    """Run code in a new process, which must end by itself and with status 0."""
    done = subprocess.run(
        python_command(code),
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def eventually(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


def alive(process):
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
