"""What `compare_fci` returns."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from fritl_bridge.engines.comparison.origins import Difference, SeparatingSet
from fritl_bridge.result import Result

_WIDTH = 100


@dataclass(frozen=True)
class Agreement:
    """How two engines compare."""

    engines: tuple[str, str]
    #: Pairs that both engines join, and that at least one does.
    shared_adjacencies: int
    adjacencies: int
    #: Equal marks, among the two at the ends of each shared edge.
    shared_marks: int
    marks: int
    differences: tuple[Difference, ...]
    #: Whether FRITL's final edges or latents differ. None unless its later stages ran to the end.
    final_changes: bool | None = None
    #: For each engine, the final edges and latents that only it leads to.
    final_only: dict[str, list[str]] = field(default_factory=dict)

    @property
    def identical(self) -> bool:
        return not self.differences

    def lines(self) -> Iterator[str]:
        first, second = self.engines
        count = len(self.differences)
        verdict = f"{count} difference{'s' * (count != 1)}" if count else "the same PAG"
        yield f"{first} and {second}: {verdict}"
        yield f"  Adjacencies: {self.shared_adjacencies} of {self.adjacencies} agree."
        yield f"  Marks on the shared edges: {self.shared_marks} of {self.marks} agree."
        for difference in self.differences:
            edges = [f"{name}: {edge or 'no edge'}" for name, edge in difference.edges.items()]
            yield ""
            yield f"  [{difference.origin}] {' | '.join(edges)}"
            yield from _wrapped(difference.explanation, 6)
            for sepset in difference.separating_sets:
                yield from _wrapped(_describe(sepset), 6)
        if self.final_changes is not None:
            yield from [""] if count else []
            yield f"  FRITL's final answer {'changes' if self.final_changes else 'is the same'}."
            for name, statements in self.final_only.items():
                yield from (f"      Only after {name}: {statement}" for statement in statements)


@dataclass(frozen=True, repr=False)
class Comparison:
    """Several engines' PAGs for one table, and where they differ. Print it to read it.

    Attributes
    ----------
    variables, engines : tuple of str
    pags : dict
        Each engine's PAG as (source, type, target), with the marks exactly as it gave them.
    pairs : tuple
        One for each two ``engines``, with their ``differences`` and the origin of each.
    results : dict
        FRITL's `Result` from each engine's PAG. Empty with ``stop_after="fci"``.
    tests : dict
        Each engine's test, and its separating set and p-value for every pair.
    settings, versions, rows, warnings
        The record of the run, with the versions by engine.
    """

    variables: tuple[str, ...]
    engines: tuple[str, ...]
    pags: dict[str, list[tuple[str, str, str]]]
    pairs: tuple[Agreement, ...]
    results: dict[str, Result]
    settings: dict[str, Any]
    versions: dict[str, dict[str, str]]
    rows: int
    warnings: tuple[str, ...] = ()
    tests: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.1.0 pickled no tests.
        vars(self).update({"tests": {}, **state})

    @property
    def identical(self) -> bool:
        """Whether all the engines gave the same PAG."""
        return all(agreement.identical for agreement in self.pairs)

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON types, as docs/cross-validation.md lists them."""
        content = {
            "format": 1,
            "variables": self.variables,
            "rows": self.rows,
            "engines": self.engines,
            "identical": self.identical,
            "pags": {
                name: [{"from": a, "to": b, "type": kind} for a, kind, b in edges]
                for name, edges in self.pags.items()
            },
            "pairs": [{**asdict(pair), "identical": pair.identical} for pair in self.pairs],
            "settings": self.settings,
            "versions": self.versions,
            "warnings": self.warnings,
            "tests": self.tests,
        }
        return dict(json.loads(json.dumps(content)))

    def __repr__(self) -> str:
        settings = self.settings
        ran = {
            name: self.tests.get(name, {}).get("test") or settings["test"] for name in self.engines
        }
        tests = " and ".join(dict.fromkeys(ran.values()))
        lines = [
            f"{settings['algorithm']} on {len(self.variables)} variables and {self.rows:,} rows, "
            f"with {tests} at alpha {settings['alpha']:g}"
        ]
        for name in self.engines:
            software = ", ".join(f"{key} {value}" for key, value in self.versions[name].items())
            count = len(self.pags[name])
            test = f" by {ran[name]}" if ran[name] != tests else ""
            lines.append(f"  {name}: {count} edge{'s' * (count != 1)}{test} ({software})")
        for agreement in self.pairs:
            lines += ["", *agreement.lines()]
        return "\n".join(lines)


def _describe(sepset: SeparatingSet) -> str:
    a, b = sepset.variables
    p_value = "" if sepset.p_value is None else f" (p = {sepset.p_value:.3g})"
    return f"{sepset.engine} separates {a} and {b} given {{{', '.join(sepset.given)}}}{p_value}."


def _wrapped(text: str, indent: int) -> list[str]:
    margin = " " * indent
    return textwrap.wrap(
        text, _WIDTH, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )
