"""Small runs that between them call every kernel, with every type of argument that it can get.

tests/engines/test_wheel.py fails if a kernel needs another run here.
"""

import warnings

import pandas as pd

import fritl_bridge as fb


def run() -> None:
    # Dense and confounded, so that every stage has work to do.
    confounded = fb.simulate(variables=5, rows=500, indegree=1.5, latent_ratio=0.4).data
    faults = ["curved", "spread", "discrete", "counts", "floored", "missing"]
    mixed = fb.simulate(variables=8, rows=300, indegree=1, latent_ratio=0.2, faults=faults).data
    noisy = confounded["X1"] + confounded["X2"].to_numpy()[::-1]
    labelled = confounded[["X1", "X2"]].assign(kind=pd.qcut(noisy, 3, ["b", "c", "a"]).astype(str))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.FritlWarning)
        fb.fritl(confounded, preset="paper")
        fb.fritl(confounded).effect("X1", "X2")
        fb.fritl(mixed)
        fb.fritl(labelled)
