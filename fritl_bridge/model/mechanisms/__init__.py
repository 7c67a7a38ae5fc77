"""One module for each way in which a variable can follow from its causes."""

from fritl_bridge.model.design import Design
from fritl_bridge.model.mechanisms.base import Mechanism
from fritl_bridge.model.mechanisms.categorical import Categorical
from fritl_bridge.model.mechanisms.continuous import Continuous
from fritl_bridge.model.mechanisms.ordered import Ordered
from fritl_bridge.model.prices import Prices
from fritl_bridge.model.regression import Regression


def mechanism_of(design: Design, effect: int) -> type[Mechanism]:
    if (levels := design.levels(effect)) is None:
        return Continuous
    return Ordered if levels.is_ordered else Categorical


def regress(design: Design, prices: Prices, effect: int, causes: list[int]) -> Regression:
    return mechanism_of(design, effect).regress(design, prices, effect, causes)
