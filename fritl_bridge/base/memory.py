"""Keeping Python's collector of cycles out of the way of a search."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 100_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Imports and searches make many objects and few cycles, so collections would be wasted."""
    usual = gc.get_threshold()
    # Zero switches collections off, and a large value is the user's or an overlapping run's.
    if not 0 < usual[0] < _NEW_OBJECTS:
        yield
        return
    gc.set_threshold(_NEW_OBJECTS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def never_collected() -> Iterator[None]:
    """For the imports of a process of our own. No collection, now or later, looks through them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()
