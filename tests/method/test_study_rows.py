"""Rows as studies record them. docs/rows.md describes each kind."""

import numpy as np
import pandas as pd
import pytest

import fritl_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")


def arrows(result):
    return {(e.source, e.target, e.lag) for e in result.edges if e.type == "-->"}


def test_knowledge_about_lags_is_kept():
    a, b, c = np.random.default_rng(0).uniform(size=(3, 300))
    table = pd.DataFrame({"a": a, "b": b + np.roll(a, 1), "c": c + np.roll(a, 2)})
    known = {"forbidden": [("a", "b", 1)], "required": [("c", "b", 2)]}
    assert arrows(fb.fritl(table, lags=2)) == {("a", "b", 1), ("a", "c", 2)}
    found = arrows(fb.fritl(table, lags=2, knowledge=known))
    assert ("c", "b", 2) in found and ("a", "b", 1) not in found
    assert all(
        b != "c" for _, b, _ in arrows(fb.fritl(table, lags=2, knowledge={"randomized": ["c"]}))
    )
    with pytest.raises(fb.InputError, match=r"at lag 2, but lags.* is 1"):
        fb.fritl(table, lags=1, knowledge=known)
