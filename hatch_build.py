"""What building the package adds to its sources: Tetrad's jar, and the compiled kernels."""

import os
import runpy
import subprocess
import sys
import sysconfig
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.requirements import Requirement
from packaging.version import Version

CHOICE = "FRITL_BUILD_KERNELS"
#: This machine's level of instructions, every level of its architecture, or no code at all.
CHOICES = ("host", "all", "none")
RUNTIMES = Path("fritl_bridge", "engines", "runtimes")


class Hook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        """Kernels are compiled by running the package, though it draws nothing."""
        if self._kernels() == "none":
            return []
        needed = [line for line in self.metadata.core.dependencies if "matplotlib" not in line]
        return [*needed, *present_compiler(needed, sysconfig.get_path("platlib"))]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if (refusal := self._refusal()) and not os.environ.get("FRITL_JAVA_HOME"):
            raise SystemExit(refusal)
        java = Path(self.root, "java")
        runpy.run_path(str(java / "bundle.py"))["bundle"](java, self.root / RUNTIMES / "tetrad.jar")
        if (kernels := self._kernels()) == "none":
            return
        command = [sys.executable, "-B", "-m", "precompile", *["--all"] * (kernels == "all")]
        if subprocess.run(command, cwd=self.root).returncode:
            self.app.display_warning("Not all kernels were compiled. The first run will do that.")
        build_data["artifacts"].append("fritl_bridge/stats/shipped/")

    def _refusal(self) -> str | None:
        return runpy.run_path(str(self.root / RUNTIMES / "platforms.py"))["unsupported_here"]()

    def _kernels(self) -> str:
        # Where the dependencies have no wheels, the build could not install them for itself.
        choice = os.environ.get(CHOICE) or ("none" if self._refusal() else "host")
        if choice not in CHOICES:
            raise SystemExit(f"{CHOICE} must be one of {', '.join(CHOICES)}; got {choice!r}.")
        return choice


def present_compiler(requirements: list[str], site_packages: str) -> list[str]:
    """The Numba that pip will keep in the user's environment. Code loads only with its compiler."""
    present = {
        name: Version(found.version)
        for name in ("numba", "llvmlite")
        for found in distributions(name=name, path=[site_packages])
    }
    # Only a release is sure to be on offer.
    if len(present) < 2 or any(str(one) != one.base_version for one in present.values()):
        return []
    for wanted in map(Requirement, requirements):
        applies = wanted.name == "numba" and (not wanted.marker or wanted.marker.evaluate())
        if applies and present["numba"] not in wanted.specifier:
            return []
    return [f"{name}=={version}" for name, version in present.items()]
