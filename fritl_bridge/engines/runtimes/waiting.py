"""Waiting for work elsewhere while still hearing Ctrl-C and the deadline."""

from concurrent.futures import Future, wait
from threading import RLock
from typing import TypeVar

from fritl_bridge.base.deadline import Deadline

T = TypeVar("T")

# Under reticulate and on Windows, Ctrl-C does not end a wait: it is noticed between two.
_SECONDS_PER_WAIT = 0.05


def result_within(outcome: Future[T], deadline: Deadline) -> T:
    while not wait([outcome], _SECONDS_PER_WAIT).done:
        deadline.check()
    return outcome.result()


def acquire_within(lock: "RLock", deadline: Deadline) -> None:
    while not lock.acquire(timeout=_SECONDS_PER_WAIT):
        deadline.check()
