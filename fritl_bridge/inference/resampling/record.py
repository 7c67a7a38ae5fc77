"""The fields of a `Bootstrap`, from the findings of a run or of its checkpoint."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from fritl_bridge.base.wording import listing
from fritl_bridge.inference.resampling import tally
from fritl_bridge.inference.resampling.finding import Finding


def summarize(
    variables: Sequence[str],
    done: dict[int, Finding],
    failures: dict[int, str],
    settings: dict[str, Any],
    data: dict[str, Any],
    warnings: Iterable[str],
) -> dict[str, Any]:
    # In order of number, so that sums do not depend on which worker finished first.
    findings = [done[number] for number in sorted(done)]
    ran, asked = len(done) + len(failures), settings["resamples"]
    notes = list(warnings)
    if ran < asked:
        rest = "The frequencies rest on those." if ran else "The result is empty and says nothing."
        notes.append(f"The time limit ended the run after {ran:,} of {asked:,} resamples. {rest}")
    if failures:
        notes.append(
            f"{len(failures):,} of {ran:,} resamples failed, and the frequencies are shares of "
            f"the other {len(done):,}. {commonest(failures.values())}"
        )
    if warned := [finding.warnings for finding in findings if finding.warnings]:
        messages = (message for group in warned for message in group)
        notes.append(f"{len(warned):,} of {ran:,} resamples gave warnings. {commonest(messages)}")
    versions: dict[str, list[str]] = {}
    for name, version in sorted({entry for finding in findings for entry in finding.versions}):
        versions.setdefault(name, []).append(version)
    if mixed := [name for name, used in versions.items() if len(used) > 1]:
        notes.append(
            f"The resamples ran under different versions of {listing(mixed)}, so another run may "
            "not repeat this one exactly."
        )
    # Checkpoints of format 1 do not give the rows.
    fraction = data["rows_per_resample"] / data["rows"] if "rows" in data else settings["fraction"]
    return {
        "variables": tuple(variables),
        "resamples": ran,
        "edges": tuple(tally.edge_frequencies(findings, variables, fraction)),
        "confounded": tuple(tally.confounded_frequencies(findings, variables)),
        "latent_groups": tuple(tally.latent_frequencies(findings, variables)),
        "failures": failures,
        "settings": settings,
        "versions": {name: ", ".join(used) for name, used in versions.items()},
        "data": data,
        "warnings": tuple(notes),
        "partial": ran < asked,
    }


def commonest(messages: Iterable[str]) -> str:
    message, count = Counter(messages).most_common(1)[0]
    return f"The most common, in {count:,}: {message}"
