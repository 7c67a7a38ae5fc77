"""Painting a graph on matplotlib axes whose unit is the point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from fritl_bridge.base.arrays import Floats
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import ENDS, all_edges, maybe_indirect, node_names
from fritl_bridge.export.plotting import lettering
from fritl_bridge.export.plotting.layout import CORNER, Box, lay_out
from fritl_bridge.export.summary import number_text
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.graph.pag import ARROW, CIRCLE

# Blue and orange stay apart for colour-blind readers; marks and outlines carry the meaning anyway.
INK, UNDETERMINED, HIDDEN = "#26303b", "#1f6fb5", "#c25e00"
NODE_FILL, HIDDEN_FILL, PAPER = "#f1f4f8", "#fff4e6", "white"

NAME_SIZE, SMALL_SIZE = 11.0, 8.0
LINE = 1.15
ARROW_LENGTH, ARROW_HALF_WIDTH, CIRCLE_RADIUS = 8.0, 3.2, 3.3
MARGIN = 12.0
SPACING, LABELLED_SPACING = 14.0, 24.0
KEY_LINE, KEY_ROW = 28.0, 15.0


@dataclass(frozen=True)
class Style:
    type: str
    colour: str
    dashed: bool = False


#: What each kind of line means, in the order of the key.
KEY = {
    Style("-->", INK): "causes",
    Style("-->", INK, dashed=True): "causes, perhaps indirectly",
    Style("-->", HIDDEN): "from a latent (unmeasured)",
    Style("<->", HIDDEN): "share a hidden cause",
    Style("o->", UNDETERMINED): "cause, hidden cause or both",
    Style("o-o", UNDETERMINED): "undetermined",
}


def plot(graph: NamedGraph, ax: Axes | None = None, *, effects: bool = False) -> Axes:
    picture = Picture(graph, effects=effects)
    picture.warn_of_missing_letters()
    if ax is None:
        import matplotlib.pyplot as plt

        ax = picture.fill(plt.figure())
    picture.draw(ax)
    return ax


class Picture:
    def __init__(self, graph: NamedGraph, *, effects: bool = False) -> None:
        self.graph, self.effects = graph, effects
        self.edges, names = all_edges(graph), node_names(graph)
        self.labels = [lettering.wrapped(name) for name in names]
        self.families, self.unwritable = lettering.families(names)
        self.styles = [self._style(edge) for edge in self.edges]
        index = {name: position for position, name in enumerate(names)}
        texts = (lettering.measure(label, NAME_SIZE) for label in self.labels)
        self.layout = lay_out(
            [(max(width + 18, 36), height + 10) for width, height in texts],
            [(index[edge.source], index[edge.target]) for edge in self.edges],
            [edge.type in ("-->", "o->") for edge in self.edges],
            LABELLED_SPACING if effects else SPACING,
        )
        self.key, key_width, key_height = self._arrange_key()
        self.key_left = min(0, (self.layout.width - key_width) / 2)
        # An effect may be written across the outermost edge.
        self.side = MARGIN + (LABELLED_SPACING if effects else 0)
        self.width = max(self.layout.width, key_width) + 2 * self.side
        self.height = self.layout.height + key_height + 2 * MARGIN

    def warn_of_missing_letters(self) -> None:
        if self.unwritable:
            warn(
                f"No installed font has all the letters of {listing(self.unwritable)}. "
                "Install one that does, or save the picture as SVG."
            )

    def fill(self, figure: Figure) -> Axes:
        """Give the figure the picture's size, and axes that cover it."""
        figure.set_size_inches(self.width / 72, self.height / 72)
        figure.set_layout_engine("none")
        return figure.add_axes((0, 0, 1, 1))

    def draw(self, ax: Axes) -> None:
        left = self.key_left - self.side
        ax.set(xlim=(left, left + self.width), ylim=(self.height - MARGIN, -MARGIN), aspect="equal")
        ax.set_axis_off()
        ax.apply_aspect()
        pen = _Pen(ax, ax.bbox.width * 72 / ax.figure.dpi / self.width, self.families)
        for number, (route, style) in enumerate(zip(self.layout.routes, self.styles, strict=True)):
            pen.edge(route, style, f"edge-{number}")
        for number, (box, label) in enumerate(zip(self.layout.boxes, self.labels, strict=True)):
            pen.node(box, label, number >= len(self.graph.variables), f"node-{number}")
        if self.effects:
            self._write_effects(pen)
        for x, y, style in self.key:
            x += self.key_left
            pen.edge(np.array([[x, y], [x + KEY_LINE, y]]), style, f"key-{[*KEY].index(style)}")
            pen.text(x + KEY_LINE + 5, y, KEY[style], SMALL_SIZE, ha="left")

    def _style(self, edge: Edge) -> Style:
        hidden = edge.type == "<->" or edge.source not in self.graph.variables
        colour = HIDDEN if hidden else UNDETERMINED if "o" in edge.type else INK
        return Style(edge.type, colour, maybe_indirect(edge))

    def _arrange_key(self) -> tuple[list[tuple[float, float, Style]], float, float]:
        """The entries' places, and their width and height. Plain arrows alone need no key."""
        shown = [style for style in KEY if style in self.styles]
        if shown in ([], [Style("-->", INK)]):
            return [], 0, 0
        entries, x, width, depth = [], 0.0, 0.0, 1.7 * KEY_ROW
        for style in shown:
            needed = KEY_LINE + 5 + lettering.measure(KEY[style], SMALL_SIZE)[0]
            if x and x + needed > max(self.layout.width, 240):
                x, depth = 0, depth + KEY_ROW
            entries.append((x, self.layout.height + depth, style))
            width = max(width, x + needed)
            x += needed + 14
        return entries, width, depth + KEY_ROW / 3

    def _write_effects(self, pen: "_Pen") -> None:
        """Put each number where it covers the least of other numbers, marks, nodes and edges."""
        routes = [_evenly(route) for route in self.layout.routes]
        taken = [(b.x, b.y, b.width / 2, b.height / 2 + ARROW_LENGTH) for b in self.layout.boxes]
        labelled = [n for n, edge in enumerate(self.graph.edges) if edge.effect is not None]
        for number in sorted(labelled, key=lambda n: len(routes[n])):
            edge, spots = self.edges[number], routes[number]
            values = (edge.effect, edge.alternative_effect)
            text = " or ".join(number_text(value, 2) for value in values if value is not None)
            half = np.array(lettering.measure(text, SMALL_SIZE)) / 2 + 1
            others = np.vstack([np.empty((0, 2)), *routes[:number], *routes[number + 1 :]])
            boxes = np.array(taken)
            overlaps = (half + boxes[:, 2:] - abs(spots[:, None] - boxes[:, :2])).clip(0)
            cost = overlaps.prod(axis=2).sum(axis=1) + abs(np.linspace(-0.5, 0.5, len(spots)))
            cost += [(abs(others - spot) < half + 1).all(axis=1).sum() for spot in spots]
            x, y = spots[cost.argmin()]
            taken.append((x, y, *half))
            backing = {"facecolor": PAPER, "edgecolor": "none", "pad": 0.8 * pen.scale}
            pen.text(x, y, text, SMALL_SIZE, bbox=backing, gid=f"effect-{number}")


def _evenly(route: Floats) -> Floats:
    """Points along the route, about two points apart."""
    along = np.r_[0, np.hypot(*np.diff(route, axis=0).T).cumsum()]
    steps = np.arange(0, along[-1], 2)
    return np.column_stack([np.interp(steps, along, coordinate) for coordinate in route.T])


@dataclass(frozen=True)
class _Pen:
    ax: Axes
    #: Points on the page for each point of the layout. Lines and letters need it applied.
    scale: float
    families: list[str]

    def edge(self, route: Floats, style: Style, name: str) -> None:
        route = route.copy()
        for (end, inner), mark in zip(((0, 1), (-1, -2)), ENDS[style.type], strict=True):
            inward = route[inner] - route[end]
            inward /= np.hypot(*inward)
            gid = f"{name}-{'target' if end else 'source'}"
            route[end] = self._mark(route[end], inward, mark, style.colour, gid)
        dashes = (0, (3.5, 2.2)) if style.dashed else "solid"
        # The pale margin shows which of two crossing edges goes where.
        self._add(PathPatch(Path(route), fill=False, color=PAPER), 3.2 * LINE, 1, None)
        self._add(PathPatch(Path(route), fill=False, color=style.colour, ls=dashes), LINE, 1, name)

    def node(self, box: Box, label: str, latent: bool, name: str) -> None:
        outline = FancyBboxPatch(
            (box.x - box.width / 2, box.y - box.height / 2),
            box.width,
            box.height,
            f"round,pad=0,rounding_size={CORNER if latent else CORNER / 3}",
            facecolor=HIDDEN_FILL if latent else NODE_FILL,
            edgecolor=HIDDEN if latent else INK,
            linestyle=(0, (3, 1.8)) if latent else "solid",
        )
        self._add(outline, 1, 3, name)
        self.text(box.x, box.y, label, NAME_SIZE, gid=f"{name}-name")

    def text(self, x: float, y: float, text: str, size: float, **options: Any) -> None:
        self.ax.text(
            x,
            y,
            text,
            fontsize=size * self.scale,
            fontfamily=[*self.families, "sans-serif"],
            fontweight="normal",
            color=INK,
            va="center" if "\n" in text else "center_baseline",
            parse_math=False,
            usetex=False,
            zorder=4,
            **{"ha": "center", **options},
        )

    def _mark(self, tip: Floats, inward: Floats, mark: int, colour: str, name: str) -> Floats:
        """Draw the mark, and return where the line should stop."""
        if mark == ARROW:
            base, side = tip + ARROW_LENGTH * inward, ARROW_HALF_WIDTH * inward[::-1] * [1, -1]
            self._add(Polygon([tip, base + side, base - side], color=colour), 0, 2, name)
            return base - inward
        if mark == CIRCLE:
            x, y = tip + (CIRCLE_RADIUS + LINE) * inward
            self._add(Circle((x, y), CIRCLE_RADIUS, fc=PAPER, ec=colour), LINE, 2, name)
            return tip + 2 * CIRCLE_RADIUS * inward
        return tip

    def _add(self, patch: Any, line: float, layer: int, name: str | None) -> None:
        patch.set(linewidth=line * self.scale, zorder=layer, gid=name, clip_on=False, snap=False)
        self.ax.add_artist(patch)
