"""The options of a run, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from fritl_bridge.base.errors import InputError

STAGES = ("fci", "regression", "triad", "ica", "refine")
PRESETS = ("refined", "paper")
TESTS = ("fisher-z", "kci")
COLUMN_ORDERS = ("canonical", "file")

# Possible-D-SEP tries every subset of up to p - 2 variables for every edge.
POSSIBLE_DSEP_MAX_VARIABLES = 12


@dataclass(frozen=True)
class Settings:
    """Everything that can change the answer. `fritl_bridge.fritl` documents the fields."""

    preset: str = "refined"
    engine: str = "tetrad"
    algorithm: str = "fci"
    test: str = "fisher-z"
    alpha: float = 0.05
    depth: int | None = None
    max_path_length: int | None = None
    possible_dsep: bool | None = None
    column_order: str = "canonical"
    max_clique: int = 5
    stop_after: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("preset", self.preset, PRESETS)
        check_choice("test", self.test, TESTS)
        check_choice("column_order", self.column_order, COLUMN_ORDERS)
        if self.stop_after is not None:
            check_choice("stop_after", self.stop_after, STAGES)
        if self.preset == "paper" and self.stop_after == "refine":
            raise InputError("The paper preset has no refine stage. Use the refined preset.")
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise InputError(f"alpha must lie between 0 and 1, not {self.alpha!r}.")
        if self.possible_dsep not in (None, True, False):
            raise InputError(f"possible_dsep must be true or false, not {self.possible_dsep!r}.")
        # Plain Python numbers, so that the settings can be saved as JSON.
        object.__setattr__(self, "alpha", float(self.alpha))
        object.__setattr__(self, "seed", whole_number("seed", self.seed, 0))
        object.__setattr__(self, "max_clique", whole_number("max_clique", self.max_clique, 2))
        for name in ("depth", "max_path_length"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(name, getattr(self, name), 0))

    @property
    def stages(self) -> tuple[str, ...]:
        last = self.stop_after or ("ica" if self.preset == "paper" else "refine")
        return STAGES[: STAGES.index(last) + 1]

    def runs_possible_dsep(self, variables: int) -> bool:
        if self.possible_dsep is not None:
            return bool(self.possible_dsep)
        return self.preset == "paper" or variables <= POSSIBLE_DSEP_MAX_VARIABLES


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def whole_number(name: str, value: Any, least: int) -> int:
    """Accepts 3.0 as well as 3, since R passes whole numbers as doubles."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_time_limit(seconds: Any) -> None:
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) <= math.inf):
        raise InputError(f"time_limit must be a positive number of seconds, not {seconds!r}.")


def worker_count(n_jobs: Any) -> int:
    """The number of workers that ``n_jobs`` asks for; -1 means one per core."""
    if n_jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return whole_number("n_jobs", n_jobs, 1)
