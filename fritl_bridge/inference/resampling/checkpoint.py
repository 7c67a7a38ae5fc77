"""A file of finished resamples, from which an interrupted bootstrap carries on.

It is JSON Lines: one line that identifies the run, then one per resample. Lines are only ever
appended, so a kill can tear no more than the last, which is then run again.
"""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fritl_bridge.base.atomic import AnyPath, check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.version import VERSION
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.graph.knowledge import Knowledge
from fritl_bridge.inference.resampling.finding import Finding
from fritl_bridge.inference.resampling.record import summarize

KIND, FORMAT = "fritl bootstrap checkpoint", 2

#: It changes the answer like a setting, but is no argument of `bootstrap`.
_JAR = "FRITL_TETRAD_JAR"
_START_AFRESH = "Name another checkpoint, or delete this one to start afresh."


class Checkpoint:
    def __init__(
        self, path: AnyPath, dataset: Dataset, settings: dict[str, Any], facts: dict[str, Any]
    ) -> None:
        """``facts`` is the bootstrap's ``data``, kept so that the file can be read on its own."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        check_writable(path, dataset.source.get("files", ()))
        self.path = Path(path).expanduser()
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"The checkpoint {path} must be an ordinary file.")
        self._variables = dataset.names
        identity = {
            "kind": KIND,
            "format": FORMAT,
            "version": VERSION,
            "data": _fingerprint(dataset),
            "settings": {**settings, _JAR: os.environ.get(_JAR) or None},
            "variables": dataset.names,
            "table": facts,
            "warnings": dataset.warnings,
        }
        # As it will read back, with lists for tuples.
        self._identity: dict[str, Any] = json.loads(_line(identity))

    def resume(self) -> dict[int, Finding]:
        """The resamples already done, by number. Starts the file if there is none."""
        if not self.path.exists() or self.path.stat().st_size == 0:
            write_atomically(self.path, _line(self._identity))
            return {}
        done = {}
        try:
            with self.path.open("r+b") as file:
                self._check_identity(file.readline(2**27))
                for position, line in enumerate(file, 2):
                    if line.endswith(b"\n"):
                        number, done[number] = _parse(line, position, self.path, self._variables)
                    else:
                        file.truncate(file.tell() - len(line))
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        return done

    def add(self, number: int, finding: Finding) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(_line({"resample": number, **finding._asdict()}))
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from None

    def _check_identity(self, line: bytes) -> None:
        saved = header(line)
        if saved is None or not line.endswith(b"\n"):
            raise InputError(f"{self.path} is not a bootstrap checkpoint. Choose another name.")
        if difference := _difference(saved, self._identity):
            raise InputError(
                f"The checkpoint {self.path} was made {difference}. {_START_AFRESH} To keep what "
                f"it holds, run `fritl export {self.path} -o bootstrap.json`, or read it with "
                "Bootstrap.load in Python or load_result in R."
            )


def header(line: str | bytes) -> dict[str, Any] | None:
    """What a checkpoint's first line holds; None for any other line."""
    try:
        saved = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return saved if isinstance(saved, dict) and saved.get("kind") == KIND else None


def read(text: str, path: AnyPath) -> dict[str, Any]:
    """The fields of a `Bootstrap` of the finished resamples, whichever version made them."""
    first, *lines = text.split("\n")
    saved = header(first) or {}
    if saved.get("format") not in range(1, FORMAT + 1):
        raise InputError(
            f"The checkpoint {path} is in format {saved.get('format')!r}, and this version reads "
            f"format {FORMAT}. Upgrade fritl_bridge."
        )
    # The last piece is empty, or a line that was torn.
    numbered = enumerate(lines[:-1], 2)
    done = dict(_parse(line, position, path, saved.get("variables")) for position, line in numbered)
    if not done:
        raise InputError(f"The checkpoint {path} holds no finished resample.")
    try:
        if saved["format"] == 1:
            saved |= _facts_of_format_1(saved, list(done.values()))
        settings = {**saved["settings"], "resamples": len(done)}
        settings.pop(_JAR, None)
        return summarize(saved["variables"], done, {}, settings, saved["table"], saved["warnings"])
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        raise InputError(f"The checkpoint {path} is damaged on line 1.") from None


def _facts_of_format_1(saved: dict[str, Any], findings: list[Finding]) -> dict[str, Any]:
    """Format 1 says nothing of the table, so only the variables in its findings are known."""
    variables = sorted({name for finding in findings for name in finding.names()})
    known = Knowledge(**(saved["settings"]["knowledge"] or {}))
    written = {
        name for group in (*known.tiers, *known.forbidden, *known.required) for name in group
    }
    return {
        "variables": variables,
        "table": {"left_out": sorted(written - set(variables))},
        "warnings": [
            f"Checkpoints of version {saved['version']} do not list the variables, so any that no "
            "resample linked to another is missing here."
        ],
    }


def _parse(
    line: str | bytes, position: int, path: AnyPath, variables: Sequence[str] | None
) -> tuple[int, Finding]:
    try:
        record = json.loads(line)
        finding = Finding.from_json(record)
        if all(
            isinstance(n, str) and (variables is None or n in variables) for n in finding.names()
        ):
            return int(record["resample"]), finding
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        pass
    raise InputError(
        f"The checkpoint {path} is damaged on line {position}. "
        "Delete that line, and its resample will run again."
    )


def _difference(saved: dict[str, Any], current: dict[str, Any]) -> str | None:
    if saved.get("version") != VERSION:
        return f"by version {saved.get('version')}, whose answers may differ from {VERSION}'s"
    if saved.get("format") != FORMAT or not isinstance(saved.get("settings"), dict):
        return f"in format {saved.get('format')}, and this version writes format {FORMAT}"
    changed = []
    for name in {**current["settings"], **saved["settings"]}:
        was, now = saved["settings"].get(name), current["settings"].get(name)
        if was != now:
            changed.append(name if name == "knowledge" else f"{name} was {was}, not {now}")
    if changed:
        return f"with other settings ({'; '.join(changed)})"
    return None if saved.get("data") == current["data"] else "from other data"


def _fingerprint(dataset: Dataset) -> str:
    described = ("names", "kinds", "labels", "condition_names", "targets", "lags")
    digest = hashlib.sha256(json.dumps([getattr(dataset, name) for name in described]).encode())
    groups = None if dataset.groups is None else dataset.groups.codes
    cut = (own.rows for own in dataset.censored.values())
    further = (own for own in (dataset.clusters, dataset.clock, *cut) if own is not None)
    for column in (*dataset.values.T, dataset.conditions, dataset.previous, groups, *further):
        numbers = np.asarray([] if column is None else column, dtype="<f8")
        # NaN has many bit patterns, and no table holds an infinity.
        digest.update(np.where(np.isnan(numbers), np.inf, numbers).tobytes() + b";")
    return digest.hexdigest()


def _line(record: dict[str, Any]) -> bytes:
    return f"{json.dumps(record)}\n".encode()
