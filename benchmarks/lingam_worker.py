"""Runs in the peers' environment: one JSON request per line in, one JSON answer per line out."""

import json
import sys
import time
import warnings

import lingam
import numpy as np

ESTIMATORS = {
    "DirectLiNGAM": lingam.DirectLiNGAM,
    "ParceLiNGAM": lingam.BottomUpParceLiNGAM,
    "RCD": lingam.RCD,
}


def main() -> None:
    warnings.simplefilter("ignore")
    answers, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        request = json.loads(line)
        data, options = np.load(request["data"]), {}
        if request["prior"] is not None:
            options["prior_knowledge"] = np.array(request["prior"])
        start = time.perf_counter()
        matrix = ESTIMATORS[request["method"]](**options).fit(data).adjacency_matrix_
        answer = {
            "matrix": matrix.tolist(),
            "seconds": time.perf_counter() - start,
        }
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()
