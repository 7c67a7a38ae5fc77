"""The probabilities as tables with shaded cells, which need no script and keep names as text."""

from collections.abc import Sequence

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.export.report.markup import Html, join, tag
from fritl_bridge.export.summary import confidence_text
from fritl_bridge.graph.weighted import WeightedGraphs

#: A cell is blank below this, and so a row or column without any such cell can be left out.
FAINT = 0.05
#: The variables whose map still fits the page with numbers in its cells, and without.
MOST_NUMBERED, MOST_DRAWN = 30, 100


def probabilities(graphs: WeightedGraphs, lags: int) -> Html:
    names = graphs.variables
    maps = [_map("Arrows: the row causes the column", names, graphs.arrows(), "-->", "blue")]
    for lag in range(1, lags + 1):
        title = f"Arrows at lag {lag}: the row's earlier value causes the column"
        maps.append(_map(title, names, graphs.arrows(lag), "-->", "blue"))
    title = "Confounding: the two share a latent"
    maps.append(_map(title, names, graphs.confounded(), "and", "orange"))
    key = (
        "Each is a share, in percent, of the weight of all the graphs that the data leave open. "
        f"A blank cell is under {FAINT:.0%}. Point at a cell to read it."
    )
    return join(tag("p", key), tag("div", *maps, class_="beside"))


def _map(title: str, names: Sequence[str], shares: Floats, joint: str, colour: str) -> Html:
    caption = tag("figcaption", title)
    if not (shares >= FAINT).any():
        return tag("figure", caption, tag("p", f"None reaches {FAINT:.0%}.", class_="quiet"))
    rows, columns = _kept(shares), _kept(shares.T)
    numbered = max(len(rows), len(columns)) <= MOST_NUMBERED

    def cell(a: int, b: int) -> Html:
        if (share := shares[a, b]) < FAINT:
            return tag("td", class_="same") if a == b else tag("td")
        percent = min(round(100 * share), 99)
        return tag(
            "td",
            percent if numbered else "",
            title=f"{names[a]} {joint} {names[b]}: {confidence_text(share)}",
            style=f"background: rgba(var(--{colour}-rgb), {share:.2f})",
            class_="dark" if share >= 0.75 else "pale",
        )

    def label(v: int, scope: str) -> Html:
        return tag("th", tag("span", names[v]), scope=scope, title=names[v])

    head = tag("tr", tag("td"), *(label(b, "col") for b in columns))
    body = (tag("tr", label(a, "row"), *(cell(a, b) for b in columns)) for a in rows)
    grid = tag("table", tag("thead", head), tag("tbody", *body))
    parts = [caption, tag("div", grid, class_="heat" if numbered else "heat dense")]
    if min(len(rows), len(columns)) < len(names):
        cut = f"The {len(rows)} rows and {len(columns)} columns with the most weight are shown."
        parts.append(tag("p", cut, class_="quiet"))
    return tag("figure", *parts)


def _kept(shares: Floats) -> list[int]:
    """All the rows of a small table; of a large one, the heaviest that are not blank."""
    if len(shares) <= MOST_NUMBERED:
        return [*range(len(shares))]
    weights = np.where(shares >= FAINT, shares, 0).sum(axis=1)
    heaviest = np.argsort(-weights, kind="stable")[:MOST_DRAWN]
    return sorted(heaviest[weights[heaviest] > 0].tolist())
