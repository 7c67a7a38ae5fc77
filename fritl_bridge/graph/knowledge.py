"""Background knowledge by variable name."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fritl_bridge.graph.constraints import Constraints


@dataclass(frozen=True)
class Knowledge:
    tiers: Sequence[Sequence[str]] = ()
    forbidden: Sequence[tuple[str, str]] = ()
    required: Sequence[tuple[str, str]] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "tiers": [list(tier) for tier in self.tiers],
            "forbidden": [list(edge) for edge in self.forbidden],
            "required": [list(edge) for edge in self.required],
        }

    def constraints(self, names: Sequence[str]) -> Constraints:
        blank = Constraints.none(len(names)).forbidden
        forbidden, required, later = blank.copy(), blank.copy(), blank.copy()
        for position, tier in enumerate(self.tiers):
            for earlier in self.tiers[:position]:
                for a in tier:
                    later[names.index(a), [names.index(b) for b in earlier]] = True
        for matrix, edges in ((forbidden, self.forbidden), (required, self.required)):
            for a, b in edges:
                matrix[names.index(a), names.index(b)] = True
        return Constraints(forbidden | later, required, later)
