"""Pictures as files. They need no display, and the same graph gives the same bytes."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fritl_bridge.base.errors import InputError
from fritl_bridge.export.look import USUAL_LOOK, Look
from fritl_bridge.export.plotting.drawing import Picture
from fritl_bridge.graph.named import NamedGraph

PNG_DPI, PANEL_DPI = 200, 130
#: A large graph gets a lower resolution, so that its picture still fits in memory.
MOST_PIXELS, LONGEST_SIDE = 40e6, 30_000

# Names stay text that can be searched and edited, in SVG and PDF alike.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "fritl", "pdf.fonttype": 42}


def svg(graph: NamedGraph, look: Look = USUAL_LOOK) -> bytes:
    return _save(Picture(graph, effects=look.effects), look, format="svg", metadata={"Date": None})


def png(graph: NamedGraph, look: Look = USUAL_LOOK) -> bytes:
    picture = Picture(graph, effects=look.effects)
    picture.warn_of_missing_letters()
    sides = look.size or picture.inches
    finest = min((MOST_PIXELS / sides[0] / sides[1]) ** 0.5, LONGEST_SIDE / max(sides))
    if look.dpi and look.dpi > finest:
        raise InputError(
            f"At this size a PNG can have at most {int(finest)} dpi. Lower the dpi or the size, "
            "or save the picture as SVG or PDF."
        )
    return _save(picture, look, format="png", dpi=look.dpi or min(PNG_DPI, finest))


def pdf(graph: NamedGraph, look: Look = USUAL_LOOK) -> bytes:
    picture = Picture(graph, effects=look.effects)
    picture.warn_of_missing_letters()
    return _save(picture, look, format="pdf", metadata={"CreationDate": None})


def panel_png(draw: Callable[[Axes], None], inches: tuple[float, float]) -> bytes:
    """One small plot, with fixed margins so that several line up."""

    def paint(figure: Figure) -> None:
        figure.set_size_inches(inches)
        ax = figure.add_axes((0.22, 0.2, 0.74, 0.74))
        draw(ax)
        if any(label.get_rotation() for label in ax.get_xticklabels()):
            ax.set_position((0.22, 0.42, 0.74, 0.52))

    return painted(paint, format="png", dpi=PANEL_DPI)


def _save(picture: Picture, look: Look, **options: Any) -> bytes:
    return painted(lambda figure: picture.draw(picture.fill(figure, look.size)), **options)


def painted(paint: Callable[[Figure], None], **options: Any) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # One warning of ours stands for these, and SVG leaves the letters to its viewer.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure()
        paint(figure)
        figure.savefig(buffer, **options)
    return buffer.getvalue()
