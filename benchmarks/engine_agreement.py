"""How often the FCI engines agree on finite samples, and at which step they part.

    python -m benchmarks.engine_agreement [--datasets 50] [--jar OTHER_TETRAD.jar]

docs/benchmarks.md sums up what it prints.
"""

import argparse
import warnings
from collections import Counter
from itertools import combinations
from typing import Any

import jpype
import numpy as np
import pandas as pd

import fritl_bridge as fb
from fritl_bridge.engines.comparison.origins import ORIGINS, POSSIBLE_DSEP
from fritl_bridge.engines.comparison.report import Comparison
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad import tetrad_class

MODEL = {"variables": 8, "rows": 1000, "indegree": 1.5, "latent_ratio": 0.3}
ALPHA = 0.01


def table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def agreement_table(comparisons: list[Comparison]) -> str:
    """Data sets with the same skeleton and the same PAG; the rest by their earliest difference."""
    rows = []
    for index, names in enumerate(combinations(comparisons[0].engines, 2)):
        pairs = [comparison.pairs[index] for comparison in comparisons]
        earliest = Counter(pair.differences[0].origin for pair in pairs if pair.differences)
        rows.append(
            [
                ", ".join(names),
                sum(pair.shared_adjacencies == pair.adjacencies for pair in pairs),
                sum(pair.identical for pair in pairs),
                *(earliest[origin] for origin in ORIGINS),
            ]
        )
    return table(["Engines", "Same skeleton", "Same PAG", *(f"`{o}`" for o in ORIGINS)], rows)


def possible_dsep_table(with_step: list[Comparison], without: list[Comparison]) -> str:
    rows = []
    for name in with_step[0].engines:
        before, after = (sum(len(c.pags[name]) for c in runs) for runs in (without, with_step))
        rows.append([name, before, before - after])
    return table(["Engine", "Edges before Possible-D-SEP", "Edges that it removes"], rows)


def candidates_line(tables: list, comparisons: list[Comparison]) -> str:
    """Of the edges that only pcalg's Possible-D-SEP removes, those whose set Tetrad never sees."""
    removed = unseen = 0
    for data, comparison in zip(tables, comparisons, strict=True):
        graph = skeleton_with_colliders(data)
        for difference in comparison.pairs[0].differences:
            if difference.origin == POSSIBLE_DSEP and difference.edges["pcalg"] is None:
                (found,) = difference.separating_sets
                a, b = map(graph.getNode, found.variables)
                offered = [graph.paths().possibleMsep(*ends, -1) for ends in ((a, b), (b, a))]
                removed += 1
                unseen += not any(set(found.given) <= set(map(str, nodes)) for nodes in offered)
    return f"Only pcalg removes {removed} edges; Tetrad's Possible-D-SEP lacks the set of {unseen}."


def skeleton_with_colliders(data: pd.DataFrame) -> Any:
    """The graph from which Tetrad 7.6.3 computes Possible-D-SEP."""
    nodes = java_class("java.util.ArrayList")([*map(tetrad_class("data.ContinuousVariable"), data)])
    correlation = jpype.JArray.of(np.corrcoef(data.T))
    covariance = tetrad_class("data.CovarianceMatrix")(nodes, correlation, len(data))
    test = tetrad_class("search.test.IndTestFisherZ")(covariance, ALPHA)
    adjacency_search = tetrad_class("search.Fas")(test)
    graph = adjacency_search.search()
    sepsets = tetrad_class("search.utils.SepsetsSet")(adjacency_search.getSepsets(), test)
    tetrad_class("search.utils.FciOrient")(sepsets).ruleR0(graph)
    return graph


def order_table(tables: list, plain: list[Comparison], engines: list[str]) -> str:
    """Whether an engine agrees with itself when the columns are shuffled."""

    def edges(comparison: Comparison, name: str) -> set:
        # A symmetric edge is written in column order, which the shuffle changes.
        return {
            frozenset([(a, kind[0].replace("<", ">")), (b, kind[2])])
            for a, kind, b in comparison.pags[name]
        }

    same: Counter[str] = Counter()
    for seed, (data, before) in enumerate(zip(tables, plain, strict=True)):
        after = compare(data[np.random.default_rng(seed).permutation(data.columns)], engines)
        same.update(name for name in after.engines if edges(before, name) == edges(after, name))
    rows = [[name, same[name]] for name in plain[0].engines]
    return table(["Engine", "Same PAG after shuffling the columns"], rows)


def compare(data: object, engines: list[str], **options: object) -> Comparison:
    options = {"alpha": ALPHA, "column_order": "file", "stop_after": "fci", **options}
    return fb.compare_fci(data, engines, progress=False, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--datasets", type=int, default=50)
    parser.add_argument("--jar", help="another Tetrad jar to include")
    args = parser.parse_args()
    warnings.simplefilter("ignore", fb.FritlWarning)
    engines = ["tetrad", "pcalg", "causal-learn", *([args.jar] if args.jar else [])]
    tables = [fb.simulate(**MODEL, seed=seed).data for seed in range(args.datasets)]

    with_step = [compare(data, engines, possible_dsep=True) for data in tables]
    without = [compare(data, engines, possible_dsep=False) for data in tables]
    print(f"{args.datasets} data sets, {MODEL}, alpha {ALPHA}\n{with_step[0].versions}")
    print("\nWith Possible-D-SEP\n\n" + agreement_table(with_step))
    print("\nWithout it\n\n" + agreement_table(without))
    print("\n" + possible_dsep_table(with_step, without))
    print("\n" + candidates_line(tables, with_step))
    print("\n" + order_table(tables, with_step, engines))


if __name__ == "__main__":
    main()
