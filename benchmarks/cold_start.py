"""The whole command after a real install, beside a script that runs RCD.

`python -m benchmarks.cold_start` installs with pip into a new environment, which takes minutes.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.markdown import table
from benchmarks.peers import peers_python
from benchmarks.timing import command_seconds, seconds, simulation

ROOT = Path(__file__).parent.parent
RCD_SCRIPT = "import sys, lingam, pandas; lingam.RCD().fit(pandas.read_csv(sys.argv[1]))"
_SOURCES = ("fritl_bridge", "java", "precompile")
_FILES = ("hatch_build.py", "pyproject.toml", "README.md", "LICENSE")
_SECONDS_FOR_JAVAS_ARCHIVE = 60


class ColdStart(NamedTuple):
    """In seconds, but for the size."""

    install: float
    megabytes: float
    first: float
    later: float
    rcd_script: float


def install(folder: Path) -> Path:
    """From a copy that holds nothing that an earlier build made. Returns the command."""
    source, built = folder / "source", shutil.ignore_patterns("shipped", "*.jar", "__pycache__")
    for name in _SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=built)
    for name in _FILES:
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    # With -I, pip and the build do not see a checkout on PYTHONPATH.
    pip = [folder / "venv/bin/python", "-I", "-m", "pip", "install", "--quiet", source]
    subprocess.run(pip, check=True)
    return folder / "venv/bin/fritl"


def measure(data_file: Path, repeats: int = 5) -> ColdStart:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        installing = seconds(partial(install, folder))
        blocks = sum(path.lstat().st_blocks for path in (folder / "venv").rglob("*"))
        fresh = {"TMPDIR": name, "XDG_CACHE_HOME": name, "PYTHONPATH": ""}
        once = partial(command_seconds, repeats=1, **fresh)
        ours = partial(once, folder / "venv/bin/fritl", "run", data_file)
        theirs = partial(once, peers_python(), "-c", RCD_SCRIPT, data_file)
        first = ours()
        # The first run leaves a process that prepares Java's classes for the later ones.
        end = time.monotonic() + _SECONDS_FOR_JAVAS_ARCHIVE
        while not any(folder.glob("fritl-java-*/*.jsa")) and time.monotonic() < end:
            time.sleep(0.2)
        # In turns, since a shared machine's pace drifts.
        later, script = zip(*((ours(), theirs()) for _ in range(repeats)), strict=True)
    return ColdStart(installing, blocks * 512 / 2**20, first, median(later), median(script))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulation(variables=10, rows=1000).data.to_csv(path := Path(folder, "x.csv"), index=False)
        found = measure(path)
    print(f"The install took {found.install:.0f} s, and holds {found.megabytes:.0f} MB.")
    print(f"The script that runs RCD takes {found.rcd_script:.1f} s.\n")
    rows = [
        [work, f"{took:.1f} s", f"{took / found.rcd_script:.2f}", target]
        for work, took, target in (("First", found.first, "1.5"), ("Later", found.later, "0.35"))
    ]
    print(table(["`fritl run`, 10 x 1,000", "Time", "Ratio", "Target, at most"], rows))


if __name__ == "__main__":
    main()
