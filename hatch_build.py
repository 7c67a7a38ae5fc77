"""What building the package adds to its sources: Tetrad's jar, and the compiled kernels."""

import os
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

CHOICE = "FRITL_BUILD_KERNELS"
#: This machine's level of instructions, every level of its architecture, or no code at all.
CHOICES = ("host", "all", "none")


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Kernels are compiled by running the package, though it draws nothing."""
        needed = self.metadata.core.dependencies if _choice() != "none" else []
        return [name for name in needed if not name.startswith("matplotlib")]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        runtimes = Path(self.root, "fritl_bridge", "engines", "runtimes")
        refusal = runpy.run_path(str(runtimes / "platforms.py"))["unsupported_here"]()
        if refusal and not os.environ.get("FRITL_JAVA_HOME"):
            raise SystemExit(refusal)
        java = Path(self.root, "java")
        runpy.run_path(str(java / "bundle.py"))["bundle"](java, runtimes / "tetrad.jar")
        if _choice() == "none":
            return
        command = [sys.executable, "-B", "-m", "precompile", *["--all"] * (_choice() == "all")]
        if subprocess.run(command, cwd=self.root).returncode:
            self.app.display_warning("Not all kernels were compiled. The first run will do that.")
        build_data["artifacts"].append("fritl_bridge/stats/shipped/")


def _choice() -> str:
    choice = os.environ.get(CHOICE) or CHOICES[0]
    if choice not in CHOICES:
        raise SystemExit(f"{CHOICE} must be one of {', '.join(CHOICES)}; got {choice!r}.")
    return choice
