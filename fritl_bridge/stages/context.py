"""What every stage is given besides the graph."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from fritl_bridge.arrays import Floats
from fritl_bridge.deadline import Deadline
from fritl_bridge.graph.naming import Naming
from fritl_bridge.settings import Settings
from fritl_bridge.stats.residuals import Levels, SampleTests


@dataclass
class Context:
    #: Standardized columns.
    values: Floats
    settings: Settings
    deadline: Deadline
    naming: Naming
    threads: int = 1
    bar: Any = None
    warnings: list[str] = field(default_factory=list)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)

    @cached_property
    def covariance(self) -> Floats:
        return self.values.T @ self.values / len(self.values)

    @cached_property
    def tests(self) -> SampleTests:
        return SampleTests(self.values, calibrated=self.settings.preset == "refined")

    @property
    def levels(self) -> Levels:
        """`refined` leaves a gap, so two p-values on either side of alpha decide nothing."""
        alpha = self.settings.alpha
        return Levels(alpha, alpha / 10 if self.settings.preset == "refined" else alpha)

    def tick(self) -> None:
        """Call between units of work: honours the time limit and keeps the bar's clock running."""
        self.deadline.check()
        if self.bar is not None:
            self.bar.update(0)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def listed(self, columns: list[int]) -> str:
        return ", ".join(self.naming.names(columns))
