"""Compile the kernels into the package. What is there and still current is kept."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from fritl_bridge.stats import machine_code

ROOT = Path(__file__).parent.parent


def compile_level(level: str, *, scratch: Path) -> None:
    """In a new process, since Numba fixes its processor when it is imported."""
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    numba = {"CPU_NAME": level, "CPU_FEATURES": "", "CACHE_DIR": str(scratch / level)}
    # Intel's vector library may be present here and absent where the code runs.
    numba["DISABLE_INTEL_SVML"] = "1"
    subprocess.run(
        [sys.executable, "-B", "-m", "precompile.level", scratch / "signatures"],
        env={**usual, **{f"NUMBA_{name}": value for name, value in numba.items()}},
        cwd=ROOT,
        check=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m precompile", description=__doc__)
    parser.add_argument("--all", action="store_true", help="for other processors too")
    own = machine_code.supported_levels()[0]
    others = [*set(machine_code.all_levels()) - {own}] if parser.parse_args().all else []
    wanted = [*map(machine_code.folder_of, [own, *others])]
    for folder in machine_code.SHIPPED.glob("*"):
        if folder not in wanted:
            shutil.rmtree(folder)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        # The first runs the samples. This processor may be unable to run the others' code.
        compile_level(own, scratch=Path(scratch))
        list(pool.map(partial(compile_level, scratch=Path(scratch)), others))


if __name__ == "__main__":
    main()
