"""A cache of compiled code that is damaged or cannot be written costs time, and nothing else."""

import os
import sys

import numba
import pytest

from fritl_bridge.stats.compiled import compiled, try_compiler


def run():
    """A fresh function's answer, and whether its code came from the disk."""

    @compiled
    def add(number):
        return number + 0x1234ABCD

    return add(1) - 0x1234ABCD, bool(add.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


DAMAGE = {
    "emptied": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
}


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(folder, ending, damage):
    run()
    [path] = folder.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run(), run()] == [(1, False), (1, True)]


def test_altered_machine_code_is_not_run(folder):
    run()
    [path] = folder.rglob("*.nbc")
    constant = (0x1234ABCD).to_bytes(4, sys.byteorder)
    assert constant in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(constant, bytes(4)))
    assert [run(), run()] == [(1, False), (1, True)]


def test_a_cache_that_cannot_be_written_is_done_without_and_reported(folder):
    run()
    assert os.path.commonpath([try_compiler(), folder]) == str(folder)
    # A folder in a file's place stops even the superuser.
    for path in [*folder.rglob("*.nb?")]:
        path.unlink()
        path.mkdir()
    assert [run(), run()] == [(1, False), (1, False)]
    assert try_compiler() is None
