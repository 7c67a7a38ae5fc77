"""Shipped code is used only where it fits. What the build ships is tested with the wheel."""

import platform

import numba
import pytest
from llvmlite import binding

from fritl_bridge.stats import machine_code
from fritl_bridge.stats.compiled import compiled
from tests.engines.support import run_python

V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"
V4 = f"{V3} avx512bw avx512cd avx512dq avx512f avx512vl"


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    monkeypatch.setattr(machine_code, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(machine_code, "level_in_use", machine_code.level_in_use.__wrapped__)
    monkeypatch.setattr(numba.config, "CPU_NAME", None)


@pytest.mark.parametrize(
    ("features", "built", "chosen"),
    [
        (V4, ["generic", "x86-64-v3", "x86-64-v4"], "x86-64-v4"),
        (V4, ["generic", "x86-64-v3"], "x86-64-v3"),
        (f"{V3} avx512f avx512cd", ["generic", "x86-64-v3", "x86-64-v4"], "x86-64-v3"),
        ("avx sse3", ["generic", "x86-64-v3", "x86-64-v4"], "generic"),
        (V3, ["x86-64-v4"], None),
    ],
)
def test_the_best_level_that_can_run_is_chosen(shipped, monkeypatch, features, built, chosen):
    present = {name: name in features.split() for name in V4.split()}
    monkeypatch.setattr(binding, "get_host_cpu_features", lambda: present)
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    for level in built:
        machine_code.folder_of(level).mkdir(parents=True)
    assert machine_code.level_in_use() == chosen


def test_code_that_is_damaged_or_of_another_numba_is_compiled_anew(shipped, tmp_path, monkeypatch):
    def run(cache):
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / cache))

        @compiled
        def add(number):
            return number + 7

        assert add(1) == 8
        return add

    first = run("first")
    [(signature, code)] = first.overloads.items()
    (folder := machine_code.folder_of(machine_code.BASELINE)).mkdir(parents=True)
    (path := folder / machine_code.file_name(first, signature)).write_bytes(machine_code.pack(code))
    assert not run("fits").stats.cache_misses
    with monkeypatch.context() as patch:
        patch.setattr(numba, "__version__", "0.1")
        assert run("other").stats.cache_misses
    path.write_bytes(path.read_bytes()[:-1])
    assert run("damaged").stats.cache_misses


def test_code_that_allocates_and_hashes_loads_without_the_compilers_library(tmp_path):
    (tmp_path / "hashing.py").write_text(
        "from fritl_bridge.stats.compiled import allocating\n"
        "@allocating\n"
        "def size(number):\n"
        "    return len({str(number): 1.0})\n"
    )
    code = "from hashing import size; print(size(1), 'numba.np.linalg' in sys.modules)"
    printed = [run_python(code, PYTHONPATH=str(tmp_path)).stdout for _ in "12"]
    assert printed == ["1 True\n", "1 False\n"]
