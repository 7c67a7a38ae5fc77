"""Newton's method under a vague normal prior, for a likelihood that compiled code evaluates.

The caller owns the loop: it fills in the derivatives at `TRIAL` for as long as `advance` asks.
"""

from typing import NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.stats.compiled import subroutine
from fritl_bridge.stats.lanes import padded_length
from fritl_bridge.stats.matrices import (
    add_row,
    dot,
    eliminate,
    mirror,
    set_row,
    substitute,
    sweep,
    tiled,
)

#: The prior's precision, which keeps slopes finite where causes separate a level.
RIDGE = 0.02
#: Sums in single precision are only this close, so the curvature's diagonal is raised by as much.
ROUNDING = 1e-6
#: The ascent stops when a step promises less log-likelihood than this.
TOLERANCE, MAX_STEPS = 0.05, 25
# The rows of `Ascent.vectors`. The last holds the best value so far, and the count of trials.
FLOORS, STEP, BEST, TRIAL, GRADIENT, PROGRESS = range(6)


class Ascent(NamedTuple):
    size: int
    vectors: Floats
    #: The caller fills the upper triangle. It has room for whole tiles.
    curvature: Floats
    #: Working space, which ends as minus the curvature's inverse.
    system: Floats

    @classmethod
    def of_size(cls, size: int) -> "Ascent":
        """From zeros, unless the caller sets `TRIAL`."""
        rows = tiled(size)
        memory = np.zeros((2 * rows + PROGRESS + 1, padded_length(size + 1)))
        return cls(size, memory[2 * rows :], memory[:rows], memory[rows : 2 * rows])

    def found(self) -> tuple[float, Floats, Floats]:
        """The penalized log-likelihood, the parameters and their covariance."""
        size, vectors = self.size, self.vectors
        return vectors.item(PROGRESS, 0), vectors[BEST, :size], -self.system[:size, :size]


@subroutine
def advance(ascent: Ascent, log_likelihood: float) -> bool:
    """Whether there is another trial. If not, the last one was the best."""
    size, vectors, curvature, system = ascent
    value = log_likelihood - RIDGE * dot(vectors, TRIAL, vectors, TRIAL) / 2
    vectors[PROGRESS, 1] = trials = vectors[PROGRESS, 1] + 1
    if 1 < trials <= MAX_STEPS and not value > vectors[PROGRESS, 0]:
        set_row(vectors, STEP, vectors, STEP, 1 / 3)
    else:
        vectors[PROGRESS, 0] = value
        set_row(vectors, BEST, vectors, TRIAL, 1.0)
        add_row(vectors, GRADIENT, vectors, TRIAL, -RIDGE)
        mirror(curvature, size)
        for i in range(size):
            curvature[i, i] += RIDGE + ROUNDING * curvature[i, i]
            set_row(system, i, curvature, i, 1.0)
            system[i, size], vectors[FLOORS, i] = vectors[GRADIENT, i], RIDGE
        eliminate(system, size, size, vectors)
        vectors[STEP, size] = -1.0
        substitute(system, size, vectors[STEP:])
        vectors[STEP, size] = 0.0
        if trials > MAX_STEPS or dot(vectors, STEP, vectors, GRADIENT) < 2 * TOLERANCE:
            for i in range(size):
                set_row(system, i, curvature, i, 1.0)
            for i in range(size):
                system[i, i] = max(system[i, i], RIDGE)
                sweep(system, size, i)
            return False
    set_row(vectors, TRIAL, vectors, BEST, 1.0)
    if trials < MAX_STEPS:
        add_row(vectors, TRIAL, vectors, STEP, 1.0)
    return True
