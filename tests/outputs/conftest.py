import os
import shutil
import subprocess

import pytest

from tests.outputs.samples import AWKWARD, every_kind


@pytest.fixture
def awkward():
    return every_kind(AWKWARD)


@pytest.fixture(scope="session")
def program():
    """The path of a program; the test is skipped where it is not installed."""
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")


@pytest.fixture
def run(program, tmp_path):
    """Run a program in the test's folder and return what it printed."""

    def run(name, *arguments):
        done = subprocess.run(
            [program(name), *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "LC_ALL": "C.UTF-8"},
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
