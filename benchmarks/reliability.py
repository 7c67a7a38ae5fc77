"""Whether the default's `confidence` is the share of such claims that are right."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binomtest

from benchmarks.families import DEFAULT, REAL_GROUPS
from benchmarks.markdown import table
from benchmarks.records import Record
from fritl_bridge.base.arrays import Floats

CONFIDENT = 0.9
BIN_EDGES = (0.2, 0.4, 0.6, 0.7, 0.8, CONFIDENT, 0.95)
SOURCES = {"Simulations": False, "Real sets": True}
HEADER = (
    *("Data", "Claims", "Number", "Mean confidence", "Right"),
    *(f"At {CONFIDENT} or more", "Right among those"),
)


def reliability(records: list[Record], picture: Path) -> str:
    """Draws the diagram and returns the table. A known order cannot show that an arrow is right."""
    judged = [r for r in records if r["method"] == DEFAULT and r["group"] != "order"]
    figure, rows = Figure(figsize=(9, 4.6), layout="constrained"), []
    for ax, (source, is_real) in zip(figure.subplots(1, 2), SOURCES.items(), strict=True):
        chosen = [record for record in judged if (record["group"] in REAL_GROUPS) == is_real]
        claims = [claim for record in chosen for claim in record.get("claims", ())]
        ax.plot([0, 1], [0, 1], ":", color="grey", label="as confident as right")
        for kind, colour in (("arrow", "C0"), ("latent", "C1")):
            if found := [claim[1:] for claim in claims if claim[0] == kind]:
                confidence, right = np.array(found, dtype=float).T
                rows.append([source, f"{kind}s", len(found), *_shares(confidence, right)])
                _draw(ax, confidence, right, f"{len(found):,} {kind}s", colour)
        ax.set(title=source, xlabel="Confidence", ylabel="Share right, with its 95% interval")
        ax.legend(loc="upper left")
    figure.savefig(picture, dpi=90)
    return table(HEADER, rows)


def _shares(confidence: Floats, right: Floats) -> list[str]:
    high = confidence >= CONFIDENT
    among = f"{right[high].mean():.0%} of {high.sum()}" if high.any() else ""
    return [f"{confidence.mean():.2f}", f"{right.mean():.0%}", f"{high.mean():.0%}", among]


def _draw(ax: Axes, confidence: Floats, right: Floats, label: str, colour: str) -> None:
    bins, points = np.digitize(confidence, BIN_EDGES), []
    for members in (bins == index for index in np.unique(bins)):
        test = binomtest(int(right[members].sum()), int(members.sum()))
        points.append([confidence[members].mean(), test.statistic, *test.proportion_ci()])
    x, share, low, high = np.array(points).T
    ax.errorbar(x, share, [share - low, high - share], marker="o", label=label, color=colour)
