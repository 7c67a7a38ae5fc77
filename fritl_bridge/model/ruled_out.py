"""What the knowledge of a run ruled out, as a result keeps it for its effects."""

import base64
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fritl_bridge.base.arrays import Bools
from fritl_bridge.graph.constraints import Constraints


@dataclass(frozen=True, eq=False)
class RuledOut:
    columns: int
    #: `edges` and then `effects`, as bits in base 64; empty where nothing was ruled out.
    bits: str
    #: The variables that nothing causes and no latent enters.
    randomized: tuple[int, ...]
    #: Those whose effects the rows cannot show: they tell the time, or restate another column.
    silent: tuple[int, ...]

    @classmethod
    def of(cls, known: Constraints, silent: tuple[int, ...]) -> "RuledOut":
        bits = np.packbits([known.forbidden, ~known.may_affect]).tobytes()
        text = base64.b64encode(bits).decode() if known.forbidden.any() else ""
        return cls(len(known.forbidden), text, tuple(sorted(known.unconfounded)), silent)

    @property
    def edges(self) -> Bools:
        """Causes by effects, over a model's axes."""
        return np.asarray(self._matrices[0])

    @property
    def effects(self) -> Bools:
        """The same for paths of any length, within one row."""
        return np.asarray(self._matrices[1])

    @cached_property
    def _matrices(self) -> Bools:
        shape = (2, self.columns, self.columns)
        if not self.bits:
            return np.zeros(shape, dtype=bool)
        bits = np.frombuffer(base64.b64decode(self.bits, validate=True), np.uint8)
        return np.unpackbits(bits)[: np.prod(shape)].reshape(shape).astype(bool)
