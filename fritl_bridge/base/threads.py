"""Mapping a function over items on a run's threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

T = TypeVar("T")


class Threads:
    """The caller works too, and never waits for a helper that is busy. So maps may be nested."""

    def __init__(self, count: int) -> None:
        self._helpers = count - 1
        # It starts threads only when they are needed, and they end when it is collected.
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), "fritl")

    def map(self, function: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        waiting, found = list(enumerate(items))[::-1], {}

        def work() -> None:
            try:
                while (task := _take(waiting)) is not None:
                    found[task[0]] = function(task[1])
            finally:
                waiting.clear()

        helpers = [self._pool.submit(work) for _ in range(min(self._helpers, len(items) - 1))]
        try:
            work()
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)
        for helper in started:
            helper.result()
        return [found[at] for at in range(len(items))]


def _take(waiting: list[T]) -> T | None:
    try:
        return waiting.pop()
    except IndexError:
        return None
