"""Explicit features for the Gaussian kernel on one variable.

The kernel is the integral, over all centres, of the product of two Gaussian bumps. Summing over a
grid of centres in place of the integral is exact to about 2e-6, and only centres near the data
count. So a few dozen features replace the Gram matrix, however many rows there are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fritl_bridge.base.arrays import Floats

SPACING = 0.6  # between centres, in kernel widths
REACH = 5  # centres kept on each side of a data point
HEIGHT = math.sqrt(SPACING / math.sqrt(math.pi / 2))
#: Heavy tails reach hundreds of centres, and the emptiest hardly move the leading components.
MOST_CENTRES = 68
_BUMP_SQUARES = np.exp(-2 * (SPACING * np.arange(-REACH, REACH + 1)) ** 2)
CHUNK_ROWS = 2048  # keeps a block of features in the processor's cache


def kernel_width(values: Floats) -> float:
    """0.72 standard deviations for Gaussian data; less swayed than they are by heavy tails."""
    return 0.9 * float(np.abs(values - values.mean()).mean())


@dataclass(frozen=True)
class Bumps:
    """Features whose inner product is ``exp(-(x - y)**2 / (2 * width**2))``."""

    origin: float
    width: float
    centres: Floats

    @classmethod
    def covering(cls, values: Floats) -> "Bumps":
        origin, width = float(values.mean()), kernel_width(values)
        cells = np.rint((values - origin) / (width * SPACING)).astype(np.intp)
        first = cells.min()
        reached = np.convolve(np.bincount(cells - first), _BUMP_SQUARES)
        near = np.flatnonzero(reached)
        near = np.sort(near[np.argsort(-reached[near], kind="stable")[:MOST_CENTRES]])
        return cls(origin, width, (near + first - REACH) * SPACING)

    def offsets(self, values: Floats) -> Floats:
        """Centres by rows: each value's distance from each centre, in widths."""
        return (values - self.origin) / self.width - self.centres[:, None]

    def __call__(self, values: Floats) -> Floats:
        """Features by rows."""
        features = self.offsets(values)
        np.square(features, out=features)
        # Capped because exp and matrix products crawl on numbers near underflow.
        np.minimum(features, 60.0, out=features)
        np.subtract(math.log(HEIGHT), features, out=features)
        return np.exp(features, out=features)


def chunks(rows: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK_ROWS) for start in range(0, rows, CHUNK_ROWS))
