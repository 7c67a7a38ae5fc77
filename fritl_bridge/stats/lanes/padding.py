"""Matrices whose rows can be read and written in whole vectors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 16


def padded_length(length: int) -> int:
    """An odd multiple of `LANES`, since rows a power of two apart compete for the cache."""
    return (-(-length // LANES) | 1) * LANES


def aligned(rows: int, width: int, dtype: Any = np.float64) -> NDArray[Any]:
    """An empty matrix that starts on a cache line."""
    memory = np.empty(rows * width + LANES, dtype)
    return np.ndarray((rows, width), dtype, memory, -memory.ctypes.data % 64)


def padded(rows: int, length: int, dtype: Any = np.float64) -> NDArray[Any]:
    """An `aligned` matrix of zeros, with room for at least this length."""
    matrix = aligned(rows, padded_length(length), dtype)
    matrix.fill(0)
    return matrix
