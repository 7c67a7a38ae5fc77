"""A time limit that long loops check as they go."""

import math
import time


class TimeUp(Exception):
    """The time limit passed. The pipeline catches this and returns the last finished stage."""


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        return self._end - time.monotonic()

    def check(self) -> None:
        if self.remaining <= 0:
            raise TimeUp
