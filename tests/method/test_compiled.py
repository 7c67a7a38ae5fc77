import os
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "simulated.csv"


def test_the_run_that_compiles_equals_the_runs_that_load_its_cache(tmp_path):
    script = "import sys, fritl_bridge as fb; print(fb.fritl(sys.argv[1]).edges)"
    command = [sys.executable, "-c", script, EXAMPLE]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}

    compiling = subprocess.check_output(command, env=env)
    assert list(tmp_path.rglob("*.nbc"))
    assert b"effect=" in compiling
    assert subprocess.check_output(command, env=env) == compiling
