"""One module for each way in which a variable can follow from its causes.

Every module here is loaded, so a new kind needs no mention anywhere else.
"""

from importlib import import_module
from pkgutil import iter_modules

from fritl_bridge.model.column import Column
from fritl_bridge.model.contingency import table_evidence
from fritl_bridge.model.design import Design
from fritl_bridge.model.mechanisms.base import Mechanism, Regression
from fritl_bridge.model.penalties import Penalties
from fritl_bridge.model.records import concrete_kinds

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
_KINDS: list[type[Mechanism]] = [*concrete_kinds(Mechanism).values()]


def regress(design: Design, penalties: Penalties, effect: int, causes: list[int]) -> Regression:
    """By the kind of mechanism that has the most evidence.

    Among levels a plain table may have more, which then counts in its place.
    """
    column = design.column(effect)
    fits = (
        kind.regress(design, penalties, effect, causes) for kind in _KINDS if kind.suits(column)
    )
    best = max(fits, key=lambda fit: fit.evidence)
    table = table_evidence(design, effect, causes)
    return best._replace(evidence=table) if table > best.evidence else best


def kind_beside_latents(column: Column) -> type[Mechanism] | None:
    return next((kind for kind in _KINDS if kind.suits(column) and kind.takes_latents()), None)
