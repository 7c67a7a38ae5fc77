"""Remembering what follows from an immutable object, for as long as that object lives."""

from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
Value = TypeVar("Value")


class Memo(Generic[Key, Value]):
    def __init__(self) -> None:
        self._known: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    def get(self, key: Key, compute: Callable[[], Value]) -> Value:
        if (value := self._known.get(key)) is None:
            value = self._known[key] = compute()
        return value
