"""Stage I on a Dataset: the order in which the engine sees the columns, and what is recorded."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fritl_bridge.base.arrays import Floats
from fritl_bridge.base.deadline import Deadline, TimeUp
from fritl_bridge.base.wording import counted, option
from fritl_bridge.data.canonical import CanonicalData, canonicalize, neutral_names
from fritl_bridge.data.computed import BLUR
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.engines import search
from fritl_bridge.engines.evidence import MOST_PAIRS
from fritl_bridge.graph.pag import Pag
from fritl_bridge.settings import Settings


def search_dataset(
    dataset: Dataset,
    settings: Settings,
    deadline: Deadline,
    canonical: CanonicalData | None = None,
    *,
    is_start: bool = False,
) -> Pag:
    """The PAG over the dataset's columns, in their order."""
    # An ordinal column is tested as a number. A contingency table would ignore its order.
    values, discrete = dataset.values, [kind in ("binary", "categorical") for kind in dataset.kinds]
    if settings.column_order == "file":
        values = _blurred(values, dataset.names, dataset, settings)
        return search(
            values, dataset.names, settings, deadline, discrete=discrete, is_start=is_start
        )
    canonical = canonical or canonicalize(values, dataset.categorical)
    order = canonical.positions.tolist()
    ordered = _blurred(canonical.values, [dataset.names[at] for at in order], dataset, settings)
    names, discrete = neutral_names(len(order)), [discrete[column] for column in order]
    return search(ordered, names, settings, deadline, discrete=discrete, is_start=is_start).moved(
        order
    )


def _blurred(values: Floats, names: Sequence[str], dataset: Dataset, settings: Settings) -> Floats:
    """No test can condition on both a sum and its parts. Where the PAG is only a start for the
    refine stage, a computed column gets some noise."""
    if not dataset.computed or "refine" not in settings.stages:
        return values
    blurred, rng = values.copy(order="F"), np.random.default_rng(0)
    for name, column in zip(names, blurred.T, strict=True):
        if name in dataset.computed and dataset.kinds[dataset.names.index(name)] != "binary":
            column += rng.normal(0, BLUR * np.nanstd(column), len(column))
    return blurred


def order_note(pag: Pag, dataset: Dataset, settings: Settings, deadline: Deadline) -> str | None:
    """A sentence if a plain run of the engine, on the columns as given, finds another PAG."""
    # Nobody runs the engine on one of the bootstrap's resamples.
    if settings.column_order == "file" or "resample" in dataset.source:
        return None
    with suppress(TimeUp):
        plain = search_dataset(dataset, replace(settings, column_order="file"), deadline)
        if differing := int((plain.marks != pag.marks).sum()):
            return (
                f"The order of the columns matters here: the engine's PAG differs in "
                f"{counted(differing, 'mark')} when it gets them as they are in the table. Set "
                f"{option('column_order')} to file to match a plain run of the engine."
            )
    return None


def record(pag: Pag, names: Sequence[str]) -> dict[str, Any]:
    """The test, the notes and the evidence on each pair, as JSON's types."""
    everything = math.comb(len(names), 2) <= MOST_PAIRS
    pairs = [
        {
            "variables": [names[a], names[b]],
            "adjacent": bool(pag.marks[a, b]),
            "given": [names[c] for c in sorted(given)],
            "p_value": p_value if math.isfinite(p_value) else None,
        }
        for (a, b), (given, p_value) in sorted(
            (ends, test)
            for ends, test in pag.tests.items()
            if everything or test.given or pag.marks[ends]
        )
    ]
    return {"test": pag.test, "notes": list(pag.notes), "pairs": pairs}
