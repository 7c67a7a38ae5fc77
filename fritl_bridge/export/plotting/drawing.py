"""Painting a graph on matplotlib axes whose unit is the point."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path

from fritl_bridge.base.arrays import Floats
from fritl_bridge.export.losses import listing, warn
from fritl_bridge.export.marks import ENDS, all_edges, maybe_indirect, node_names, sign
from fritl_bridge.export.plotting import lettering
from fritl_bridge.export.plotting.labels import LABEL_GAP, edge_labels, lay_out_graph, node_labels
from fritl_bridge.export.plotting.layout import CORNER, STUB, Box
from fritl_bridge.graph.named import Edge, NamedGraph
from fritl_bridge.graph.pag import ARROW, CIRCLE

# Blue and orange stay apart for colour-blind readers; marks and outlines carry the meaning anyway.
INK, UNDETERMINED, HIDDEN = "#26303b", "#1f6fb5", "#c25e00"
MISSING, REVERSED, UNSUPPORTED = "#c1121f", "#8e3ab5", "#8d97a3"
NODE_FILL, HIDDEN_FILL, PAPER = "#f1f4f8", "#fff4e6", "white"

NAME_SIZE, SMALL_SIZE = 11.0, 8.0
LINE = 1.15
ARROW_LENGTH, ARROW_HALF_WIDTH, CIRCLE_RADIUS = 8.0, 3.2, 3.3
MARGIN = 12.0
SPACING, LABELLED_SPACING = 14.0, 24.0
KEY_LINE, KEY_ROW = 28.0, 15.0
WAVE_LENGTH, WAVE_HEIGHT = 7.0, 1.7


@dataclass(frozen=True)
class Style:
    type: str
    colour: str
    dashed: bool = False
    wavy: bool = False


CURVED = Style("-->", INK, wavy=True)
#: By the ``finding`` in an edge's evidence, the colour and the dashes that a check gives it.
FINDINGS = {
    "missing": (MISSING, True),
    "reversed": (REVERSED, False),
    "unsupported": (UNSUPPORTED, True),
    "undecided": (UNDETERMINED, False),
    "untestable": (UNDETERMINED, True),
}

#: What each kind of line means, in the order of the key.
KEY = {
    Style("-->", INK): "causes",
    Style("-->", INK, dashed=True): "causes, perhaps indirectly",
    Style("-->", HIDDEN): "from a latent (unmeasured)",
    Style("<->", HIDDEN): "share a hidden cause",
    Style("o->", UNDETERMINED): "cause, hidden cause or both",
    Style("o-o", UNDETERMINED): "undetermined",
    CURVED: "curved effect",
    Style("o-o", *FINDINGS["missing"]): "missing link",
    Style("-->", *FINDINGS["missing"]): "missing edge",
    Style("-->", *FINDINGS["reversed"]): "the data would reverse it",
    Style("-->", *FINDINGS["unsupported"]): "not supported",
    Style("o-o", *FINDINGS["unsupported"]): "link not supported",
    Style("-->", *FINDINGS["undecided"]): "needed, direction open",
    Style("-->", *FINDINGS["untestable"]): "not testable",
    Style("o-o", *FINDINGS["untestable"]): "link not testable",
}
#: The key's entries that have no line.
CONFIDENCE_NOTE, SIGN_NOTE = (
    "%: confidence",
    "(+): rise together; (\N{MINUS SIGN}): move oppositely",
)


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
        self.graph, self.edges = graph, all_edges(graph)
        self.labels = [lettering.wrapped(label) for label in node_labels(graph)]
        self.edge_labels = edge_labels(graph, effects)
        self.families, self.unwritable = lettering.families(node_names(graph))
        self.styles = [self._style(edge) for edge in self.edges]
        texts = (lettering.measure(label, NAME_SIZE) for label in self.labels)
        self.layout = lay_out_graph(
            graph,
            [(max(width + 18, 36), height + 10) for width, height in texts],
            LABELLED_SPACING if effects else SPACING,
            effects,
            lambda label: lettering.measure(label, SMALL_SIZE),
        )
        self.key, key_width, key_height = self._arrange_key()
        self.key_left = min(0, (self.layout.width - key_width) / 2)
        # A label may be written across the outermost edge.
        self.side = MARGIN + (LABELLED_SPACING if any(self.edge_labels) else 0)
        self.width = max(self.layout.width, key_width) + 2 * self.side
        self.height = self.layout.height + key_height + 2 * MARGIN
        self.inches = self.width / 72, self.height / 72

    def warn_of_missing_letters(self) -> None:
        if self.unwritable:
            warn(
                f"No installed font has all the letters of {listing(self.unwritable)}. "
                "Install one that does, or save the picture as SVG."
            )

    def fill(self, figure: Figure, inches: tuple[float, float] | None = None) -> Axes:
        """Give the figure this size or the picture's own, and axes that cover it."""
        figure.set_size_inches(*(inches or self.inches))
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
        self._label_loops(pen)
        self._label_edges(pen)
        for x, y, entry in self.key:
            x += self.key_left
            if isinstance(entry, Style):
                pen.edge(np.array([[x, y], [x + KEY_LINE, y]]), entry, f"key-{[*KEY].index(entry)}")
            indent, text = _key_text(entry)
            pen.text(x + indent, y, text, SMALL_SIZE, ha="left")

    def _style(self, edge: Edge) -> Style:
        if look := FINDINGS.get(str(edge.evidence.get("finding"))):
            return Style(edge.type, *look)
        hidden = edge.type == "<->" or edge.source not in self.graph.variables
        colour = HIDDEN if hidden else UNDETERMINED if "o" in edge.type else INK
        return Style(edge.type, colour, maybe_indirect(edge), edge.form == "curved")

    def _arrange_key(self) -> tuple[list[tuple[float, float, Style | str]], float, float]:
        """The entries' places, and their width and height. Plain arrows alone need no key."""
        used = {replace(style, wavy=False) for style in self.styles}
        used |= {CURVED for style in self.styles if style.wavy}
        shown: list[Style | str] = [style for style in KEY if style in used]
        if shown == [Style("-->", INK)]:
            shown = []
        if any(edge.confidence is not None for edge in self.edges):
            shown.append(CONFIDENCE_NOTE)
        if any(map(sign, self.edges)):
            shown.append(SIGN_NOTE)
        if not shown:
            return [], 0, 0
        entries, x, width, depth = [], 0.0, 0.0, 1.7 * KEY_ROW
        for entry in shown:
            indent, text = _key_text(entry)
            needed = indent + lettering.measure(text, SMALL_SIZE)[0]
            if x and x + needed > max(self.layout.width, 240):
                x, depth = 0, depth + KEY_ROW
            entries.append((x, self.layout.height + depth, entry))
            width = max(width, x + needed)
            x += needed + 14
        return entries, width, depth + KEY_ROW / 3

    def _label_loops(self, pen: "_Pen") -> None:
        """A variable's lags on itself share one loop, with a line for each beside it."""
        loops: dict[str, list[int]] = {}
        for number, edge in enumerate(self.graph.edges):
            if edge.source == edge.target:
                loops.setdefault(edge.source, []).append(number)
        for numbers in loops.values():
            route = self.layout.routes[numbers[0]]
            x, y = route[:, 0].max() + LABEL_GAP, route[:, 1].mean()
            text = "\n".join(self.edge_labels[number] for number in numbers)
            pen.text(x, y, text, SMALL_SIZE, ha="left", gid=f"effect-{numbers[0]}")

    def _label_edges(self, pen: "_Pen") -> None:
        """Put each label where it covers the least of other labels, marks, nodes and edges."""
        routes = [_evenly(route) for route in self.layout.routes]
        taken = [(b.x, b.y, b.width / 2, b.height / 2 + ARROW_LENGTH) for b in self.layout.boxes]
        labelled = [
            n
            for n, edge in enumerate(self.graph.edges)
            if edge.source != edge.target and self.edge_labels[n]
        ]
        for number in sorted(labelled, key=lambda n: len(routes[n])):
            text, spots = self.edge_labels[number], routes[number]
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


def _key_text(entry: Style | str) -> tuple[float, str]:
    """How far in an entry's text starts, and the text."""
    return (KEY_LINE + 5, KEY[entry]) if isinstance(entry, Style) else (0, entry)


def _waved(route: Floats) -> Floats:
    """The route with ripples, which die out before the mark at its end."""
    step = WAVE_LENGTH / 10
    points = _evenly(route, step)
    along = step * np.arange(len(points))
    height = WAVE_HEIGHT * np.clip(np.minimum(along, along[-1] - along) / (STUB / 3), 0, 1)
    across = np.gradient(points, step, axis=0)[:, ::-1] * [1, -1]
    ripples = height * np.sin(2 * np.pi * along / WAVE_LENGTH)
    return np.vstack([points + ripples[:, None] * across, route[-1]])


def _evenly(route: Floats, step: float = 2) -> Floats:
    """Points along the route, a step apart."""
    along = np.r_[0, np.hypot(*np.diff(route, axis=0).T).cumsum()]
    steps = np.arange(0, along[-1], step)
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
        route = _waved(route) if style.wavy else route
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
