from tests.engines.support import ROOT, run_python

EXAMPLE = ROOT / "examples" / "simulated.csv"


def test_the_run_that_compiles_equals_the_runs_that_load_its_cache(tmp_path):
    code = f"import fritl_bridge as fb; print(fb.fritl({str(EXAMPLE)!r}).edges)"

    compiling = run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout
    assert list(tmp_path.rglob("*.nbc"))
    assert "effect=" in compiling
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == compiling
