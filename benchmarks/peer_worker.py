"""Runs in the peers' environment: one JSON request per line in, one JSON answer per line out.

An answer holds one matrix per lag, from 0 up, in lingam's coding: effects in rows, causes in
columns, and NaN for a confounded pair.
"""

import io
import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import lingam
import numpy as np

Array = Any


def plain(estimator: type) -> Callable[..., list[Array]]:
    return lambda data, **options: [estimator(**options).fit(data).adjacency_matrix_]


def lim(data: Array) -> list[Array]:
    """Its global phase alone, since the local one tries every way to turn the edges."""
    binary = np.array([len(np.unique(column)) == 2 for column in data.T])
    coded = np.where(binary, data > data.min(axis=0), data)
    return [lingam.LiM().fit(coded, 1 - binary[None, :], only_global=True).T]


def multi_group(data: Array, groups: list[int]) -> list[Array]:
    """It gives a graph per group. An edge counts if at least half of them have it."""
    parts = [data[np.equal(groups, group)] for group in np.unique(groups)]
    matrices = np.array(lingam.MultiGroupDirectLiNGAM().fit(parts).adjacency_matrices_)
    return [matrices.mean(axis=0) * ((matrices != 0).mean(axis=0) >= 0.5)]


def var_lingam(data: Array, lags: int) -> list[Array]:
    return list(lingam.VARLiNGAM(lags=lags).fit(data).adjacency_matrices_)


def lpcmci(data: Array, lags: int) -> list[Array]:
    """A lagged `o->` counts as an arrow, since time settles its direction."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.lpcmci import LPCMCI

    marks = LPCMCI(DataFrame(data), ParCorr()).run_lpcmci(tau_max=lags)["graph"].T
    same_time = np.where(marks[0] == "<->", np.nan, marks[0] == "-->")
    return [same_time, *np.isin(marks[1:], ["-->", "o->"]).astype(float)]


def pcmci_plus(data: Array, lags: int, series: int = 1) -> list[Array]:
    """On that many series of one length, one after the other."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    frame = DataFrame(data.reshape(series, -1, data.shape[1]), analysis_mode="multiple")
    marks = PCMCI(frame, ParCorr()).run_pcmciplus(tau_max=lags)["graph"].T
    return list((marks == "-->").astype(float))


def flop(data: Array) -> list[Array]:
    """With one start and penalty 2, as BOSS gets. Its undirected edges are left out."""
    import flopsearch

    return [(flopsearch.flop(data, 2.0, restarts=0).T == 1).astype(float)]


METHODS = {
    "DirectLiNGAM": plain(lingam.DirectLiNGAM),
    "ParceLiNGAM": plain(lingam.BottomUpParceLiNGAM),
    "RCD": plain(lingam.RCD),
    "CAM-UV": plain(lingam.CAMUV),
    "mLiNGAM": plain(lingam.mLiNGAM),
    "FLOP": flop,
    "LiM": lim,
    "MultiGroupDirectLiNGAM": multi_group,
    "VAR-LiNGAM": var_lingam,
    "LPCMCI": lpcmci,
    "PCMCI+": pcmci_plus,
}


def main() -> None:
    warnings.simplefilter("ignore")
    answers, sys.stdout = sys.stdout, io.StringIO()  # LiM prints its matrices
    for line in sys.stdin:
        request = json.loads(line)
        data = np.load(request["data"])
        np.random.seed(0)  # noqa: NPY002  (LiM starts from NumPy's global generator)
        start = time.perf_counter()
        matrices = METHODS[request["method"]](data, **request["options"])
        answer = {"seconds": time.perf_counter() - start, "matrices": np.array(matrices).tolist()}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()
