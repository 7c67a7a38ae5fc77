"""Files of one JSON record a line. Each is written at once, so a run can stop and resume."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

RUNS = Path(__file__).parent / "runs"

Record = dict[str, Any]


def read(path: Path) -> Iterator[Record]:
    for line in path.read_text().splitlines() if path.exists() else ():
        # A line cut short by an interrupt is passed over, and its task runs again.
        with suppress(json.JSONDecodeError):
            yield json.loads(line)


def append(path: Path, record: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(f"\n{json.dumps(record)}")
