"""One resample, from choosing its rows to what it found. This is what a worker runs."""

import time
import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fritl_bridge.base.arrays import Ints
from fritl_bridge.base.errors import FritlWarning, MissingRuntimeError
from fritl_bridge.data.checks import check_values
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.inference.resampling.draws import draw_rows
from fritl_bridge.inference.resampling.finding import Finding
from fritl_bridge.pipeline import fritl


class Outcome(NamedTuple):
    """With neither a finding nor an error, the time limit cut the resample short."""

    number: int
    finding: Finding | None = None
    error: str | None = None


@dataclass(frozen=True)
class Resampler:
    dataset: Dataset
    rows: int
    #: Keyword arguments of `fritl`, the seed among them.
    settings: dict[str, Any]
    #: When to stop, by the wall clock, which is the only one that machines share.
    end: float
    #: How many consecutive rows are drawn together.
    block: int = 1

    def __call__(self, number: int) -> Outcome:
        remaining = self.end - time.time()
        if remaining <= 0:
            return Outcome(number)
        source = {**self.dataset.source, "resample": number}
        sample = replace(self.dataset.take(self.chosen_rows(number)), warnings=(), source=source)
        try:
            check_values(sample.names, sample.values, sample.computed)
            with warnings.catch_warnings():
                # They are in the result, and are summed up over all the resamples.
                warnings.simplefilter("ignore", FritlWarning)
                result = fritl(sample, **self.settings, time_limit=remaining, progress=False)
        except MissingRuntimeError:
            raise
        except Exception as error:
            return Outcome(number, error=f"{type(error).__name__}: {error}")
        if result.partial:
            return Outcome(number)
        return Outcome(number, Finding.of(result, self.rows / len(self.dataset.values)))

    def chosen_rows(self, number: int) -> Ints:
        """They depend on the seed and the resample's number alone, never on who runs it."""
        rng = np.random.default_rng([self.settings["seed"], number])
        return draw_rows(self.dataset, self.rows, self.block, rng)
