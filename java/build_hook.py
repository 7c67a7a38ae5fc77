"""Put the Tetrad jar that pom.xml pins into the package, without Maven or a JDK."""

import hashlib
import shutil
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from jgo.maven import MavenContext


class TetradHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        pom = ElementTree.parse(Path(self.root, "java", "pom.xml"))
        pinned = pom.findtext(".//{*}tetrad.sha256")
        target = Path(self.root, "fritl_bridge", "engines", "runtimes", "tetrad.jar")
        if target.exists() and sha256(target) == pinned:
            return
        jar = resolve(pom)
        if sha256(jar) != pinned:
            raise RuntimeError(
                f"{jar} has SHA-256 {sha256(jar)}, but java/pom.xml pins {pinned}. "
                "Delete that file and build again."
            )
        shutil.copyfile(jar, target)


def resolve(pom: Any) -> Path:
    dependency = pom.find(".//{*}dependency")
    project = MavenContext(timeout=120).project(
        dependency.findtext("{*}groupId"), dependency.findtext("{*}artifactId")
    )
    release = project.at_version(pom.findtext(".//{*}tetrad.version"))
    return release.artifact(classifier=dependency.findtext("{*}classifier")).resolve()


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
