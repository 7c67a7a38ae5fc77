"""How often the tests of Stages II and III reject a true hypothesis at alpha 0.05.

`python -m benchmarks.calibration [DRAWS]`
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.markdown import table
from fritl_bridge.simulation.linear import SAMPLERS
from fritl_bridge.stats.residuals import Residual, SampleTests, residual

# Columns: 0-2 share a latent; 0 -> 3; 3 -> 4, which shares that latent too; 1 -> 5 <- 2.
HYPOTHESES = {
    "Pair": (0, residual(3, [0])),
    "Case 1": (residual(3, [0]), residual(4, [0, 3])),
    "Case 2": (1, residual(5, [1, 2])),
    "Triad": (0, Residual(2, (1,), (0,))),
}


def rejections(noise: str, rng: np.random.Generator) -> list[list[bool]]:
    latent, *own = (SAMPLERS[noise](rng, 1000) for _ in range(7))
    b = rng.uniform(0.5, 1, 8) * rng.choice([-1, 1], 8)
    x = [b[v] * latent + own[v] for v in range(3)]
    x.append(b[3] * x[0] + own[3])
    x += [b[4] * x[3] + b[5] * latent + own[4], b[6] * x[1] + b[7] * x[2] + own[5]]
    values = np.column_stack(x)
    both = (SampleTests(values - values.mean(axis=0), calibrated=on) for on in (True, False))
    return [[tests.independent(*terms) < 0.05 for terms in HYPOTHESES.values()] for tests in both]


def main(draws: int) -> None:
    rng, rows = np.random.default_rng(1_000_000), []
    for noise in SAMPLERS:
        rates = 100 * np.mean([rejections(noise, rng) for _ in range(draws)], axis=0)
        rows.append([noise, *(f"{refined:.1f}% ({paper:.1f}%)" for refined, paper in rates.T)])
    print(table(["Noise", *HYPOTHESES], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 2000)
