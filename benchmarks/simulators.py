"""Simulated tables that `fritl_bridge.simulate` does not make. Each function takes a seed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import fritl_bridge as fb
from benchmarks.known_graphs import Case
from fritl_bridge.base.arrays import Floats
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.simulation.linear import SAMPLERS, LinearModel, random_model

VARIABLES, ROWS, INDEGREE, LATENT_RATIO = 10, 1000, 1.5, 0.2
BATCHES = 4
WARM_UP_ROWS = 100
PAIR_EFFECTS = ((), ("bent",), ("curved",), ("gaussian-process",), ("post-nonlinear",), ("spread",))


def simulated(seed: int, **changes: Any) -> Case:
    usual = {"variables": VARIABLES, "rows": ROWS, "indegree": INDEGREE, "noise": "mixed"}
    arguments = {**usual, "latent_ratio": LATENT_RATIO, **changes}
    return Case("simulated", *fb.simulate(**arguments, seed=seed))


def pair(seed: int) -> Case:
    """One kind of effect, and perhaps a skewed scale or measurement error on top."""
    rng = np.random.default_rng([seed, 1])
    faults = dict.fromkeys(PAIR_EFFECTS[rng.integers(len(PAIR_EFFECTS))], 1.0)
    faults |= {name: 0.5 for name in ("skewed", "measurement-error") if rng.random() < 1 / 3}
    return simulated(seed, variables=2, rows=500, indegree=0.5, latent_ratio=0, faults=faults)


def independent(seed: int, rows: int) -> Case:
    """Two columns each: Gaussian, skewed, heavy-tailed, rounded, counted and floored."""
    rng, shape = np.random.default_rng(seed), (2, rows)
    columns = [
        rng.normal(size=shape),
        rng.lognormal(size=shape),
        rng.standard_t(3, shape),
        rng.normal(size=shape).round(),
        rng.poisson(2, shape),
        rng.normal(size=shape).clip(0),
    ]
    return _unrelated(np.vstack(columns).T, {})


def random_walks(seed: int, **options: object) -> Case:
    return _unrelated(_sources(5, 500, np.random.default_rng(seed)).cumsum(axis=0), options)


def batches(seed: int) -> Case:
    """Each batch shifts the same half of the noises, by about a standard deviation."""
    rng = np.random.default_rng(seed)
    model = random_model(VARIABLES, INDEGREE, LATENT_RATIO, rng)
    sources = _sources(model.mixing.shape[1], ROWS, rng)
    batch = np.arange(ROWS) * BATCHES // ROWS
    shifts = rng.normal(size=(BATCHES, VARIABLES)) * (rng.permutation(VARIABLES) < VARIABLES / 2)
    sources[:, -VARIABLES:] += shifts[batch]
    data = pd.DataFrame(sources @ model.mixing.T, columns=model.truth().variables)
    labelled = data.assign(batch=[f"batch {number + 1}" for number in batch])
    return Case("simulated", labelled, model.truth(), {"context": "batch"})


def autoregression(seed: int) -> Case:
    """x[t] = effects @ x[t] + lagged @ x[t - 1] + loadings @ latents[t] + noise[t].

    Ten edges act at the same time. At lag 1, each variable acts on itself, and ten on others.
    """
    rng = np.random.default_rng(seed)
    model = random_model(VARIABLES, 1.0, LATENT_RATIO, rng)
    total = model.mixing[:, -VARIABLES:]
    lagged = _stable_lags(total, rng)
    values = _sources(model.mixing.shape[1], WARM_UP_ROWS + ROWS, rng) @ model.mixing.T
    for t in range(1, len(values)):
        values[t] += total @ lagged @ values[t - 1]
    data = pd.DataFrame(values[WARM_UP_ROWS:], columns=model.truth().variables)
    return Case("simulated", data, _with_lags(model, lagged), {"lags": 1})


def _stable_lags(total: Floats, rng: np.random.Generator) -> Floats:
    others = np.flatnonzero(1 - np.eye(VARIABLES))
    while True:
        lagged = np.diag(rng.uniform(0.2, 0.6, VARIABLES))
        strengths = rng.uniform(0.2, 0.5, VARIABLES) * rng.choice([-1, 1], VARIABLES)
        lagged.flat[rng.choice(others, VARIABLES, replace=False)] = strengths
        if np.abs(np.linalg.eigvals(total @ lagged)).max() < 0.9:
            return lagged


def _with_lags(model: LinearModel, lagged: Floats) -> NamedGraph:
    truth = model.truth()
    names = truth.variables
    edges = (
        Edge(names[a], names[b], "-->", "truth", effect=float(lagged[b, a]), lag=1)
        for b, a in np.argwhere(lagged)
    )
    return replace(truth, edges=(*truth.edges, *edges))


def _sources(count: int, rows: int, rng: np.random.Generator) -> Floats:
    return np.column_stack([SAMPLERS["mixed"](rng, rows) for _ in range(count)])


def _unrelated(values: Floats, options: dict[str, object]) -> Case:
    names = tuple(f"X{index + 1}" for index in range(values.shape[1]))
    return Case("simulated", pd.DataFrame(values, columns=names), NamedGraph(names), options)
