import shutil
from pathlib import Path

import pytest

from tests.engines.support import ROOT, run_python

EVIDENCE = """
import numpy as np
from fritl_bridge.stats.evidence import log_evidence
print(log_evidence(np.random.default_rng(0).normal(size=(1, 100)))[0])
"""


def test_code_compiled_on_first_use_is_kept_and_agrees_with_the_shipped(tmp_path):
    code = f"""
from fritl_bridge.stats import compiled, machine_code
machine_code.SHIPPED /= "absent"{EVIDENCE}
print(sum(len(kernel.stats.cache_misses) for kernel in compiled.KERNELS))
"""
    first, later = (run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() for _ in "12")
    assert int(first[1]) > 0
    assert later == [first[0], "0"]
    assert float(first[0]) == pytest.approx(float(run_python(EVIDENCE).stdout))


def test_a_numba_without_the_private_option_gives_the_same_answer(tmp_path):
    forget = """
from numba.core.cpu import CPUTargetOptions
delattr(next(base for base in CPUTargetOptions.__mro__ if "_nrt" in vars(base)), "_nrt")
from fritl_bridge.stats import machine_code
machine_code.SHIPPED /= "absent"
"""
    found = run_python(forget + EVIDENCE, NUMBA_CACHE_DIR=str(tmp_path)).stdout
    assert float(found) == pytest.approx(float(run_python(EVIDENCE).stdout))


def test_code_is_compiled_again_when_a_subroutine_in_another_file_changes(tmp_path):
    unneeded = shutil.ignore_patterns("*.jar", "__pycache__")
    copy = Path(shutil.copytree(ROOT / "fritl_bridge", tmp_path / "fritl_bridge", ignore=unneeded))
    code = f"import sys; sys.path.insert(0, {str(tmp_path)!r}){EVIDENCE}"
    before = float(run_python(code).stdout)
    source = copy / "stats" / "matrices.py"
    source.write_text(source.read_text().replace("return total(sums)", "return total(sums) + 50"))
    assert float(run_python(code).stdout) != pytest.approx(before)
