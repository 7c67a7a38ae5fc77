"""What a new process loads, and how the command ends."""

import subprocess
import sys

from tests.engines.support import ROOT, run_python

EXAMPLE = ROOT / "examples" / "simulated.csv"
UNUSED = {
    *("matplotlib", "PIL", "networkx", "joblib", "dask", "sklearn", "causallearn", "rpy2"),
    *("openpyxl", "python_calamine", "pyreadstat", "rdata", "asyncio"),
    *(f"scipy.{part}" for part in ("stats", "optimize", "sparse", "interpolate", "spatial")),
}


def test_a_plain_run_imports_no_library_that_it_does_not_use():
    code = f"""
import pandas
of_pandas = set(sys.modules)
from fritl_bridge.cli import main
assert main(["run", {str(EXAMPLE)!r}]) == 0
print(*set(sys.modules) - of_pandas)
"""
    imported = set(run_python(code).stdout.splitlines()[-1].split())
    assert "numba" in imported
    assert imported & UNUSED == set()


def test_the_program_tidies_up_and_keeps_its_status_and_output_but_frees_nothing():
    code = """
import atexit
from fritl_bridge import cli

class Kept:
    def __del__(self):
        print("freed", flush=True)

def main():
    atexit.register(print, "tidied", end="")
    return 7

kept, cli.main = Kept(), main
cli.program()
"""
    command = [sys.executable, "-E", "-c", code]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (7, "tidied")
