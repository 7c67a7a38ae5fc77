"""Sharing a time limit among a search's steps, so that it always ends with weighted graphs."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fritl_bridge.base.deadline import Deadline, TimeUp

#: The steps that may be cut short, each with the share of the time that it leaves for the rest.
RESERVES = {"restarts": 0.6, "latents": 0.4, "shapes": 0.3, "all rows": 0.2, "alternatives": 0.1}


class Pace:
    def __init__(
        self, deadline: Deadline | None = None, show: Callable[[str], None] = lambda step: None
    ) -> None:
        """``show`` is told the present step, between units of work."""
        self._deadline, self._show = deadline or Deadline(), show
        self._whole = self._deadline.remaining
        self._step, self._reserve = "independences", 0.0
        #: The steps that ran out of time.
        self.cut: list[str] = []

    def tick(self) -> None:
        self._show(self._step)
        if self._deadline.remaining < self._reserve:
            raise TimeUp

    def has_graph(self) -> None:
        """From now on only a `step` can run out of time, since the rest is needed for a result."""
        self._reserve = -math.inf

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        before, self._step = (self._step, self._reserve), name
        if math.isfinite(self._whole):
            self._reserve = RESERVES[name] * self._whole
        try:
            yield
        except TimeUp:
            self.cut += [name] * (name not in self.cut)
        finally:
            self._step, self._reserve = before
