import shutil
from pathlib import Path

import pytest

from fritl_bridge.settings import worker_count
from tests.engines.support import ROOT, run_python

EXAMPLE = ROOT / "examples" / "simulated.csv"
EVIDENCE = """
import numpy as np
from fritl_bridge.stats.evidence import log_evidence
print(log_evidence(np.random.default_rng(0).normal(size=(1, 100)))[0])
"""


def test_the_run_that_compiles_shares_the_work_and_equals_the_runs_that_load_its_cache(tmp_path):
    code = f"""
import fritl_bridge as fb
print(fb.fritl({str(EXAMPLE)!r}).edges)
from fritl_bridge.model.likelihood.newton import maximize
from fritl_bridge.stats.compiled import HELPERS
print(len(HELPERS), len(maximize.stats.cache_misses))
"""
    first, later = (
        run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.splitlines() for _ in range(2)
    )
    assert "effect=" in first[0]
    assert later[0] == first[0]
    assert (first[1], later[1]) == ("1 0" if worker_count(-1) > 1 else "0 1", "0 0")


def test_a_numba_without_the_private_option_gives_the_same_answer(tmp_path):
    forget = """
from numba.core.cpu import CPUTargetOptions
delattr(next(base for base in CPUTargetOptions.__mro__ if "_nrt" in vars(base)), "_nrt")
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
