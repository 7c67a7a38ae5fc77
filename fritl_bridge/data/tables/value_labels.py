"""The labels that SPSS, Stata and R's haven attach to a column's values."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fritl_bridge.data.tables.levels import label_of
from fritl_bridge.data.tables.table import NON_ANSWERS
from fritl_bridge.settings import TableOptions

_REASON = (
    r"(refus(ed|al|e)|declined?|prefer(red)? not)( to (answer|say|respond))?"
    r"|(do(es)? ?n.?t|do(es)? not) know|dk|(system.|user.)?missing( (values?|data|answer))?"
    r"|(not |in)applicable|n/a|no (answer|response)|not (asked|answered|ascertained)"
)
# Such as "9. Refused", "Don't know / not sure" and "Not applicable (no children)".
_NON_ANSWER = re.compile(
    rf"[\W\d]*(.*(/| or ) ?)?({_REASON})(\W*| ?([/:;,(\[]|- |or ).*)", re.IGNORECASE
)


def apply_labels(
    frame: pd.DataFrame,
    labels: Mapping[str, Mapping[Any, str]],
    ordered: Mapping[str, bool],
    options: TableOptions,
) -> pd.DataFrame:
    """Blank the values whose label says that no answer was given.

    A column among ``ordered`` then becomes a factor if its every value has a label. A scale that
    has labels only at its ends stays numbers.
    """
    blanked = {}
    for position, name in enumerate(frame.columns):
        if not labels.get(name):
            continue
        cells = frame.iloc[:, position]
        texts = {v: label_of(labels[name].get(v, "")) for v in sorted(cells.dropna().unique())}
        codes = [v for v, text in labels[name].items() if _NON_ANSWER.fullmatch(label_of(text))]
        # Beside Accepted alone, Refused is the outcome.
        is_outcome = len({*texts, *labels[name]} - {*codes}) < 2
        is_kept = is_outcome or options.missing_values == [] or name in options.roles.values()
        if not is_kept and (found := [texts.pop(v) for v in codes if v in texts]):
            blanked[name], cells = found, cells.mask(cells.isin(codes))
        if name in ordered and all(texts.values()):
            uses = Counter(texts.values())
            texts = {v: t if uses[t] == 1 else f"{t} ({label_of(v)})" for v, t in texts.items()}
            cells = pd.Categorical(cells.map(texts), [*texts.values()], ordered[name])
        frame.isetitem(position, cells)
    frame.attrs[NON_ANSWERS] = blanked
    return frame
