"""A forest plot: each effect on one outcome as a point, with its interval."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fritl_bridge.export.names import printable
from fritl_bridge.export.plotting import lettering
from fritl_bridge.export.plotting.drawing import INK, UNDETERMINED
from fritl_bridge.export.plotting.files import painted
from fritl_bridge.inference.effects.forest import Forest

#: In inches.
WIDTH, ROW, MARGINS = 7.5, 0.3, 1.0
OPEN_KEY = "Open points: the graphs give different answers."


def plot(forest: Forest, ax: Axes | None = None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = _sized(plt.figure(), forest)
    _draw(forest, ax)
    return ax


def svg(forest: Forest) -> bytes:
    def paint(figure: Figure) -> None:
        _draw(forest, _sized(figure, forest))

    return painted(paint, format="svg", metadata={"Date": None})


def _sized(figure: Figure, forest: Forest) -> Axes:
    figure.set_size_inches(WIDTH, ROW * len(forest.rows) + MARGINS)
    figure.set_layout_engine("constrained")
    return figure.add_subplot()


def _draw(forest: Forest, ax: Axes) -> None:
    labels = [textwrap.shorten(printable(row.label), 48, placeholder="...") for row in forest.rows]
    effects = [row.effect for row in forest.rows]
    text: dict[str, Any] = {"fontfamily": lettering.families(labels)[0], "parse_math": False}
    ax.axvline(0, color=INK, linewidth=0.6, linestyle=":")
    for at, effect in enumerate(effects):
        colour = INK if effect.identified else UNDETERMINED
        ax.hlines(at, effect.low, effect.high, colour, linewidth=1.4)
        ax.plot(effect.estimate, at, "o", color=colour, mfc=colour if effect.identified else "w")
    ax.set_yticks(range(len(labels)), labels, fontsize=9, **text)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    numbers = ax.secondary_yaxis("right")
    sizes = [f"{one.estimate:.3g} ({one.low:.3g} to {one.high:.3g})" for one in effects]
    numbers.set_yticks(range(len(labels)), sizes, fontsize=9)
    for side in (ax, numbers):
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right", "top"]].set_visible(False)
    title = textwrap.wrap(printable(f"Change in {forest.response}, with its 95% interval"), 60)
    key = [OPEN_KEY] * any(not one.identified for one in effects)
    ax.set_xlabel("\n".join(title + key), fontsize=9, **text)
