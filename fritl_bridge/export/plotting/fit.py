"""Pictures of the fit: a panel for each edge's curve, and one for each noise."""

import math
import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fritl_bridge.base.arrays import Floats
from fritl_bridge.export.names import printable
from fritl_bridge.export.plotting import lettering
from fritl_bridge.export.plotting.drawing import HIDDEN, INK, UNDETERMINED
from fritl_bridge.export.summary import confidence_text
from fritl_bridge.graph.named import Edge, NamedGraph, edge_text
from fritl_bridge.inference.fit import Curve, Fit, Shape
from fritl_bridge.inference.scales import shown
from fritl_bridge.model.fitted import FittedModel

#: In inches.
PANEL = (2.9, 2.3)
#: Of each kind. More panels than this cannot be taken in, and take long to draw.
MOST_PANELS = 48
#: The rows are averaged in this many bins along the cause, to show where the curve misses them.
BINS = 12
GREY = "#8793a1"

CURVES_KEY = (
    "Line and band: the fitted mean as the cause is set, with its 95% band. Grey: each row's "
    "partial residual. Orange: their means, which should follow the line."
)
SHAPES_KEY = "Line: the fitted noise. Bars: the residuals. Dashed: a Gaussian."


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]


class Panels(NamedTuple):
    curves: list[Panel]
    shapes: list[Panel]
    #: What the limit on their number left out, or nothing.
    note: str


def fit_parts(
    graph: NamedGraph, model: FittedModel, rows: Floats | None
) -> tuple[list[Curve], list[Shape], str]:
    fit = Fit(model, np.empty((0, len(model.axes))) if rows is None else rows)
    links = fit.links(graph)
    shapes = [one for name in graph.variables if (one := fit.shape(model.variables.index(name)))]
    note = ""
    if max(len(links), len(shapes)) > MOST_PANELS:
        note = f"At most {MOST_PANELS} edges, the surest, and {MOST_PANELS} noises are drawn."
    return [fit.curve(*link) for link in links[:MOST_PANELS]], shapes[:MOST_PANELS], note


def panels(graph: NamedGraph, model: FittedModel, rows: Floats | None) -> Panels:
    curves, shapes, note = fit_parts(graph, model, rows)
    text = {"fontfamily": lettering.families(graph.variables)[0], "parse_math": False}
    return Panels(
        [Panel(title(one.edge), partial(_draw_curve, one, text)) for one in curves],
        [Panel(f"Noise of {one.variable}", partial(_draw_shape, one)) for one in shapes],
        note,
    )


def plot_fit(graph: NamedGraph, model: FittedModel, rows: Floats | None, statement: str) -> Figure:
    import matplotlib.pyplot as plt

    curves, shapes, note = panels(graph, model, rows)
    every = [*curves, *shapes]
    across = min(max(math.ceil(len(every) ** 0.5), 2), 6)
    down = max(math.ceil(len(every) / across), 1)
    keys = [CURVES_KEY] * bool(curves) + [SHAPES_KEY] * bool(shapes)
    if rows is None:
        keys = ["Give plot_fit the data to see the rows beside the fitted curves and noises."]
    top, foot = (textwrap.wrap(t, 36 * across) for t in (statement, " ".join([*keys, note])))
    size = PANEL[0] * across, PANEL[1] * down + 0.17 * len(top + foot)
    figure = plt.figure(figsize=size, layout="constrained")
    text: dict[str, Any] = {"fontfamily": lettering.families(graph.variables)[0], "color": INK}
    figure.suptitle("\n".join(map(printable, top)), fontsize=10, parse_math=False, **text)
    figure.supxlabel("\n".join(foot), fontsize=8.5, **text)
    for number, panel in enumerate(every, 1):
        ax = figure.add_subplot(down, across, number)
        panel.draw(ax)
        heading = textwrap.fill(printable(panel.title), 34)
        ax.set_title(heading, fontsize=9.5, parse_math=False, **text)
    return figure


def title(edge: Edge) -> str:
    sure = "" if edge.confidence is None else f" ({confidence_text(edge.confidence)})"
    return edge_text(edge.source, edge.type, edge.target, edge.lag) + sure


def axis_titles(curve: Curve) -> tuple[str, str]:
    cause, target = curve.cause.name, curve.target
    level = target.values[-1] if target.kind == "binary" else curve.level
    return (
        f"{cause} (lag {curve.edge.lag})" if curve.edge.lag else cause,
        target.name if level is None else f"P({target.name} = {shown(target, level)})",
    )


def level_names(curve: Curve) -> list[str]:
    """One for each point of the curve if the cause has levels, and otherwise none."""
    has_levels = curve.cause.labels or curve.cause.kind in ("binary", "categorical")
    return [shown(curve.cause, value) for value in curve.grid] if has_levels else []


def binned(curve: Curve) -> tuple[Floats, Floats]:
    """The mean cause and the mean partial residual in each bin. Equal causes share a bin."""
    if not len(curve.x):
        return curve.x, curve.y
    edges = np.unique(curve.x)
    if len(edges) > 2 * BINS and not level_names(curve):
        edges = np.quantile(curve.x, np.arange(BINS) / BINS)
    bins = np.unique(np.searchsorted(edges, curve.x, side="right"), return_inverse=True)[1]
    counts = np.bincount(bins)
    return np.bincount(bins, curve.x) / counts, np.bincount(bins, curve.y) / counts


def _draw_curve(curve: Curve, text: dict[str, Any], ax: Axes) -> None:
    x, levels = curve.x, level_names(curve)
    _plain(ax)
    if levels:
        gap = np.diff(curve.grid).min()
        x = x + gap * np.random.default_rng(0).uniform(-0.2, 0.2, len(x))
        ax.errorbar(curve.grid, curve.mean, curve.reach, 0.3 * gap, "none", color=UNDETERMINED)
        turned: dict[str, Any] = (
            {"rotation": 40, "ha": "right"} if sum(map(len, levels)) > 28 else {}
        )
        ax.set_xticks(curve.grid, [printable(name)[:14] for name in levels], **text, **turned)
    else:
        band = curve.mean - curve.reach, curve.mean + curve.reach
        ax.fill_between(curve.grid, *band, color=UNDETERMINED, alpha=0.25, lw=0, zorder=2)
        ax.plot(curve.grid, curve.mean, color=UNDETERMINED, lw=1.6, zorder=3)
    if len(x):
        faint = min(0.7, 11 / len(x) ** 0.5)
        ax.plot(x, curve.y, ".", ms=3, mew=0, color=GREY, alpha=faint, zorder=1, rasterized=True)
        ax.plot(*binned(curve), "o", ms=3.2, mew=0, color=HIDDEN, zorder=4)
        # A few outliers must not flatten the picture.
        ax.set_xlim(
            _padded([curve.grid[0], curve.grid[-1]], 0.4 / len(levels) + 0.1 if levels else 0.04)
        )
        ax.set_ylim(_padded([*np.quantile(curve.y, [0.003, 0.997]), *curve.mean], 0.08))
    across, up = (printable(words)[:30] for words in axis_titles(curve))
    ax.set_xlabel(across, fontsize=9, color=INK, **text)
    ax.set_ylabel(up, fontsize=9, color=INK, **text)


def _draw_shape(shape: Shape, ax: Axes) -> None:
    _plain(ax)
    if count := len(shape.residuals):
        edges = np.linspace(shape.grid[0], shape.grid[-1], min(max(int(count**0.5), 8), 40))
        heights = np.histogram(shape.residuals, edges)[0] / count / np.diff(edges)
        ax.stairs(heights, edges, fill=True, color=GREY, alpha=0.45)
    ax.plot(shape.grid, np.exp(-(shape.grid**2) / 2) / math.tau**0.5, "--", color=INK, lw=0.8)
    ax.plot(shape.grid, shape.density, color=UNDETERMINED, lw=1.6)
    ax.set_ylim(bottom=0)
    ax.set_xlabel("standard deviations", fontsize=9, color=INK)
    ax.set_ylabel("density", fontsize=9, color=INK)


def _plain(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8, colors=INK)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axis.get_offset_text().set_fontsize(8)


def _padded(values: Sequence[float], share: float) -> tuple[float, float]:
    room = share * (max(values) - min(values)) or 0.5
    return min(values) - room, max(values) + room
