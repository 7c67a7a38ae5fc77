"""Names as they are written in a picture: wrapped, measured, and in a font that has them."""

import textwrap
from collections.abc import Iterable
from functools import cache

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from fritl_bridge.export.names import printable

#: matplotlib carries this font, so pictures look the same everywhere.
FAMILY = "DejaVu Sans"
LINE_LENGTH = 22
LINE_HEIGHT = 1.25


def wrapped(name: str) -> str:
    text = printable(name)
    return "\n".join(textwrap.wrap(text, LINE_LENGTH)) if len(text) > LINE_LENGTH else text


def measure(text: str, size: float) -> tuple[float, float]:
    """Width and height in points. A character of another font counts as a full square."""
    font, known = FontProperties(family=FAMILY, size=size), _own_characters()
    widths = []
    for line in text.split("\n"):
        own = "".join(character for character in line if ord(character) in known)
        width = text_to_path.get_text_width_height_descent(own, font, ismath=False)[0] if own else 0
        widths.append(width + size * (len(line) - len(own)))
    return max(widths), size * LINE_HEIGHT * len(widths)


def families(names: Iterable[str]) -> tuple[list[str], list[str]]:
    """The installed fonts that these names need, and the names that none of them can write."""
    names = [printable(name) for name in names]
    missing = {ord(character) for name in names for character in name} - _own_characters()
    chosen = [FAMILY]
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.fname):
        usable = entry.style == "normal" and entry.weight == 400 and "Last Resort" not in entry.name
        if missing and usable and (found := missing & _characters(entry.fname)):
            chosen.append(entry.name)
            missing -= found
    return chosen, [name for name in names if missing & set(map(ord, name))]


def _own_characters() -> frozenset[int]:
    return _characters(font_manager.findfont(FontProperties(family=FAMILY, style="normal")))


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        # matplotlib's list of fonts is cached, and may name one that has since been removed.
        return frozenset()
