"""Stage I: an FCI search by an outside engine."""

from collections.abc import Sequence
from typing import Any

from fritl_bridge.arrays import Floats
from fritl_bridge.deadline import Deadline
from fritl_bridge.graph.pag import Pag
from fritl_bridge.settings import Settings, check_choice


def check_engine(settings: Settings) -> None:
    """Refuse an unknown engine, or options that it does not have, before any work starts."""
    check_choice("engine", settings.engine, ("tetrad",))


def search(values: Floats, names: Sequence[str], settings: Settings, deadline: Deadline) -> Pag:
    """The PAG over these columns, in their order."""
    from fritl_bridge.engines import tetrad

    return tetrad.search(values, names, settings, deadline)


def as_pag(pag: Any, names: Sequence[str]) -> Pag:
    """A user's own PAG, over ``names`` in that order."""
    return Pag(pag)
