"""Which method runs on which simulated data, and how often."""

import zlib
from typing import NamedTuple

INDEGREES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5)
LATENT_RATIOS = (0.1, 0.2, 0.3, 0.4, 0.5)


class Cell(NamedTuple):
    """Arguments of `fritl_bridge.simulate`."""

    indegree: float = 1.5
    latent_ratio: float = 0.3
    noise: str = "uniform"
    rows: int = 1000
    variables: int = 10

    def seed(self, repeat: int) -> int:
        """Far from the small seeds that the tests and development use."""
        return 1_000_000 + zlib.crc32(f"{tuple(self)} {repeat}".encode())


class Task(NamedTuple):
    method: str
    cell: Cell
    repeat: int


BY_INDEGREE = [Cell(indegree=indegree) for indegree in INDEGREES]
BY_RATIO = [Cell(latent_ratio=ratio) for ratio in LATENT_RATIOS]
GRID = [Cell(indegree, ratio) for indegree in INDEGREES for ratio in LATENT_RATIOS]
BY_NOISE = [Cell(noise=noise) for noise in ("laplace", "exponential", "student-t", "mixed")]
NO_LATENTS = [Cell(latent_ratio=0.0), Cell(latent_ratio=0.0, noise="mixed")]
GAUSSIAN = Cell(noise="gaussian")
BY_ROWS = [Cell(rows=rows) for rows in (200, 500, 1000, 3000, 10_000)]
SMALL = [Cell(1.0, 0.25, variables=4), Cell(1.0, 0.4, variables=5)]
QUICK = [Cell(indegree=0.5), Cell(), Cell(indegree=3.0)]

_OTHERS = [*BY_NOISE, *NO_LATENTS, GAUSSIAN, *BY_ROWS[:3], *SMALL]
_LONG = BY_ROWS[3:]

#: (method, cells, repeats). Where a cell is listed twice, the larger number holds.
SCHEDULE = [
    *((method, [*GRID, *_OTHERS], 50) for method in ("paper", "refined", "DirectLiNGAM")),
    *((method, _LONG, 10) for method in ("paper", "refined", "DirectLiNGAM")),
    ("RCD", [*BY_INDEGREE, *BY_RATIO, *BY_NOISE, *NO_LATENTS], 30),
    ("ParceLiNGAM", [*BY_INDEGREE, BY_RATIO[-1], *BY_NOISE[:2]], 8),
    ("global-ica", SMALL, 50),
]


def tasks(quick: bool) -> list[Task]:
    """In order of repeat, so that an unfinished run covers all cells evenly."""
    if quick:
        methods = ("paper", "refined", "DirectLiNGAM", "RCD")
        return [Task(m, cell, repeat) for repeat in range(2) for cell in QUICK for m in methods]
    every = [
        Task(m, cell, r) for m, cells, count in SCHEDULE for cell in cells for r in range(count)
    ]
    return sorted(dict.fromkeys(every), key=lambda task: task.repeat)
