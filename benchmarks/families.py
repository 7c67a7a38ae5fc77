"""The suite's families of tables, and which method runs on how many sets of each."""

import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from benchmarks import known_graphs, simulators
from benchmarks.known_graphs import Case

DEFAULT, RESEEDED = "default", "default-reseeded"
USUAL_PEERS = ("DirectLiNGAM", "BOSS", "BOSS-LiNGAM")
TIME_PEERS = ("VAR-LiNGAM", "LPCMCI")
#: The sets that a slow method gets of a family.
MOST_SETS = {"CAM-UV": 2, "LPCMCI": 3, "LiM": 4, "mLiNGAM": 4, RESEEDED: 1}
REAL_GROUPS = ("real", "order", "real-conditions")
GROUPS = (*REAL_GROUPS, "faults", "independent", "pairs", "tables", "time", "walks", "wide")

MILD = {"bent": 0.5, "skewed": 0.4, "spread": 0.4, "measurement-error": 0.5, "stray": 0.5}
#: Too weak to make a gap, while every other random draw stays the same.
NO_GAPS = {"missing": 1e-15}
SEEDED_AS = {"the same without gaps": "missing cells"}


class Family(NamedTuple):
    #: The table of the report that shows it.
    group: str
    #: From the number of a set, or for a simulation from a seed.
    make: Callable[[int], Case]
    peers: tuple[str, ...] = USUAL_PEERS
    sets: int = 8

    def schedule(self) -> dict[str, int]:
        ours = (DEFAULT, RESEEDED) if self.group in REAL_GROUPS else (DEFAULT,)
        return {m: min(self.sets, MOST_SETS.get(m, self.sets)) for m in (*ours, *self.peers)}


def _broken(faults: Any, *more_peers: str, **changes: Any) -> Family:
    make = partial(simulators.simulated, faults=faults, **changes)
    return Family("faults", make, (*USUAL_PEERS, *more_peers))


def _table(faults: Any, *peers: str) -> Family:
    return Family("tables", partial(simulators.simulated, faults=faults), peers)


_WIDE = {"variables": 120, "rows": 100, "indegree": 1, "latent_ratio": 0, "noise": "exponential"}

SIMULATED = {
    "nothing broken": _broken(None),
    "bent": _broken("bent"),
    "curved": _broken("curved", "CAM-UV"),
    **{
        fault: _broken(fault)
        for fault in (
            *("products", "skewed", "spread", "measurement-error", "discrete", "counts"),
            *("floored", "stray", "gaussian", "wide-latent"),
        )
    },
    "200 rows": _broken(None, rows=200),
    "five mild faults": _broken(MILD),
    "gaussian-process": _broken("gaussian-process", "CAM-UV", latent_ratio=0, noise="gaussian"),
    "post-nonlinear": _broken("post-nonlinear", latent_ratio=0),
    **{
        f"independent, {rows} rows": Family(
            "independent", partial(simulators.independent, rows=rows), sets=10
        )
        for rows in (30, 100, 1000)
    },
    "pairs": Family("pairs", simulators.pair, ("DirectLiNGAM", "BOSS-LiNGAM"), sets=100),
    "categories": _table("discrete", "LiM", *USUAL_PEERS),
    "missing cells": _table("missing", "mLiNGAM"),
    "the same without gaps": _table(NO_GAPS, "DirectLiNGAM"),
    "four batches": Family("tables", simulators.batches, ("MultiGroupDirectLiNGAM", *USUAL_PEERS)),
    "autoregression": Family("time", simulators.autoregression, TIME_PEERS),
    "random walks": Family("walks", simulators.random_walks),
    "random walks, with lags": Family(
        "walks", partial(simulators.random_walks, lags=1), TIME_PEERS
    ),
    "120 x 100": Family("wide", partial(simulators.simulated, **_WIDE), ("BOSS",), sets=4),
}


def _real() -> dict[str, Family]:
    cases = known_graphs.cases() if known_graphs.DATA.is_dir() else []
    found = {}
    for name in dict.fromkeys(case.family for case in cases):
        sets = [case for case in cases if case.family == name]
        group, peers = "order" if sets[0].order_only else "real", USUAL_PEERS
        if "context" in sets[0].options:
            group, peers = "real-conditions", ("MultiGroupDirectLiNGAM", *peers)
        found[name] = Family(group, sets.__getitem__, peers, len(sets))
    return found


@cache
def families() -> dict[str, Family]:
    """The real ones come first, if their folder is there."""
    return {**_real(), **SIMULATED}


def case_of(name: str, number: int) -> Case:
    """The seeds are far from the small ones that the tests and development use."""
    family = families()[name]
    if family.group in REAL_GROUPS:
        return family.make(number)
    return family.make(1_000_000 + zlib.crc32(f"{SEEDED_AS.get(name, name)} {number}".encode()))
