"""What every stage is given besides the graph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fritl_bridge.base.arrays import Floats, Ints
from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.threads import Threads
from fritl_bridge.data.canonical import CanonicalData
from fritl_bridge.data.checks import SPARE_ROWS
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.data.paper import check_stages
from fritl_bridge.graph.naming import Naming
from fritl_bridge.graph.weighted import WeightedGraphs
from fritl_bridge.settings import Settings
from fritl_bridge.stats.residuals import Levels, SampleTests

if TYPE_CHECKING:
    from fritl_bridge.model.fitted import FittedModel

T = TypeVar("T")

MAX_SEARCH_ROWS = 10_000


@dataclass
class Context:
    dataset: Dataset
    canonical: CanonicalData
    settings: Settings
    deadline: Deadline
    naming: Naming
    threads: int = 1
    bar: Any = None
    warnings: list[str] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    #: Set by the refine stage.
    model: "FittedModel | None" = None
    graphs: WeightedGraphs | None = None

    def __post_init__(self) -> None:
        check_stages(self.dataset, self.settings.stages)

    @cached_property
    def values(self) -> Floats:
        """The rows for Stages II to IV: those without gaps, or a sample if refine follows."""
        values = self.canonical.values
        rows = np.flatnonzero(~np.isnan(values).any(axis=1))
        if self.will_refine and len(rows) > MAX_SEARCH_ROWS:
            rows = np.sort(self.rng("start").choice(rows, MAX_SEARCH_ROWS, replace=False))
        if len(rows) == len(values):
            return values
        complete = values[rows]
        return np.asfortranarray(complete - complete.sum(axis=0) / max(len(complete), 1))

    @cached_property
    def suits_regression(self) -> bool:
        """Whether those rows are enough to regress each column on all the others."""
        rows, size = self.values.shape
        return rows >= size + SPARE_ROWS and bool(np.linalg.eigvalsh(self.covariance)[0] > 1e-12)

    @cached_property
    def covariance(self) -> Floats:
        return self.values.T @ self.values / max(len(self.values), 1)

    @cached_property
    def tests(self) -> SampleTests:
        return SampleTests(self.values, calibrated=self.settings.preset == "refined")

    @property
    def will_refine(self) -> bool:
        return "refine" in self.settings.stages

    @property
    def levels(self) -> Levels:
        """With a gap, so that two p-values just either side of alpha decide nothing."""
        alpha = self.settings.alpha
        return Levels(alpha, alpha / 50)

    @cached_property
    def search_rows(self) -> slice | Ints:
        """The rows that Stage IV uses: all, or a seeded sample of a long table."""
        if len(self.values) <= MAX_SEARCH_ROWS:
            return slice(None)
        rows = self.rng("rows").choice(len(self.values), MAX_SEARCH_ROWS, replace=False)
        # A column that is nearly always the same must not come out constant.
        flat = np.ptp(self.values[rows], axis=0) == 0
        return np.union1d(rows, np.abs(self.values[:, flat]).argmax(axis=0))

    def rng(self, purpose: str, *numbers: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that one stage's draws never shift another's."""
        return np.random.default_rng([self.settings.seed, *purpose.encode(), *numbers])

    @cached_property
    def parallel_map(self) -> Callable[[Callable[[Any], T], Sequence[Any]], list[T]]:
        """Maps over the items on the run's threads."""
        return Threads(self.threads).map

    def tick(self) -> None:
        """Call between units of work: honours the time limit and keeps the bar's clock running."""
        self.deadline.check()
        if self.bar is not None:
            self.bar.update(0)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def listed(self, columns: list[int]) -> str:
        return ", ".join(self.naming.names(columns))
