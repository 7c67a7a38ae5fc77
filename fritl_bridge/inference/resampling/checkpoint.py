"""A file of finished resamples, from which an interrupted bootstrap carries on.

It is JSON Lines: one line that identifies the run, then one per resample. Lines are only ever
appended, so a kill can tear no more than the last, which is then run again.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from fritl_bridge.base.atomic import AnyPath, check_writable, write_atomically
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.version import VERSION
from fritl_bridge.data.dataset import Dataset
from fritl_bridge.inference.resampling.finding import Finding

KIND, FORMAT = "fritl bootstrap checkpoint", 1

_START_AFRESH = "Name another checkpoint, or delete this one to start afresh."


class Checkpoint:
    def __init__(self, path: AnyPath, dataset: Dataset, settings: dict[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be the path of a file, not {path!r}.")
        check_writable(path, dataset.source.get("files", ()))
        self.path = Path(path).expanduser()
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"The checkpoint {path} must be an ordinary file.")
        self._variables = dataset.names
        self._identity: dict[str, Any] = {
            "kind": KIND,
            "format": FORMAT,
            "version": VERSION,
            "data": _fingerprint(dataset),
            "settings": {
                **settings,
                "FRITL_TETRAD_JAR": os.environ.get("FRITL_TETRAD_JAR") or None,
            },
        }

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
                        number, done[number] = self._parse(line, position)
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
        try:
            saved = json.loads(line)
        except (ValueError, RecursionError):
            saved = None
        if not isinstance(saved, dict) or saved.get("kind") != KIND or not line.endswith(b"\n"):
            raise InputError(f"{self.path} is not a bootstrap checkpoint. Choose another name.")
        if difference := _difference(saved, self._identity):
            raise InputError(f"The checkpoint {self.path} was made {difference}. {_START_AFRESH}")

    def _parse(self, line: bytes, position: int) -> tuple[int, Finding]:
        try:
            record = json.loads(line)
            return int(record["resample"]), Finding.from_json(record, self._variables)
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(
                f"The checkpoint {self.path} is damaged on line {position}. "
                "Delete that line, and its resample will run again."
            ) from None


def _difference(saved: dict[str, Any], current: dict[str, Any]) -> str | None:
    if saved.get("format") != FORMAT or not isinstance(saved.get("settings"), dict):
        return f"in format {saved.get('format')}, and this version reads format {FORMAT}"
    if saved.get("version") != VERSION:
        return f"by version {saved.get('version')}, whose answers may differ from {VERSION}'s"
    if saved.get("data") != current["data"]:
        return "from other data"
    changed = []
    for name, now in current["settings"].items():
        if (was := saved["settings"].get(name)) != now:
            changed.append(name if name == "knowledge" else f"{name} was {was}, not {now}")
    return f"with other settings ({'; '.join(changed)})" if changed else None


def _fingerprint(dataset: Dataset) -> str:
    digest = hashlib.sha256(json.dumps(dataset.names).encode())
    for column in dataset.values.T:
        digest.update(np.ascontiguousarray(column, dtype="<f8").data)
    return digest.hexdigest()


def _line(record: dict[str, Any]) -> bytes:
    return f"{json.dumps(record)}\n".encode()
