"""Java's class-data archive, which spares every later JVM the parsing of Tetrad's classes.

Making it takes a few seconds, so a process of its own does that after a command has answered.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.doctor import try_engine
from fritl_bridge.engines.runtimes import java_flags, worker
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR, find_jar, find_java


def make_later() -> None:
    """Once for each Java and jar, whether or not it succeeds."""
    with suppress(OSError, MissingRuntimeError):
        jar = find_jar()
        if jar.path != BUNDLED_JAR or java_flags.may_not_start(jar):
            return
        java_flags.class_archive(find_java(jar), jar).with_suffix(".tried").touch(exist_ok=False)
        silent = subprocess.DEVNULL
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=silent,
            stdout=silent,
            stderr=silent,
            cwd=tempfile.gettempdir(),
            start_new_session=True,
        )


def make() -> None:
    jar = find_jar()
    java = find_java(jar)
    archive = java_flags.class_archive(java, jar)
    with tempfile.TemporaryDirectory(dir=archive.parent) as folder:
        classes, partial = Path(folder, "classes.txt"), Path(folder, "partial.jsa")
        os.environ["JAVA_TOOL_OPTIONS"] = f'"-XX:DumpLoadedClassList={classes}"'
        try_engine("tetrad")
        worker.stop_idle_workers()
        del os.environ["JAVA_TOOL_OPTIONS"]
        dump = ["-Xshare:dump", f"-XX:SharedClassListFile={classes}"]
        dump += [f"-XX:SharedArchiveFile={partial}", "-cp", str(jar.path)]
        program = java.home / "bin" / "java"
        subprocess.run([program, *java_flags.flags(java, jar), *dump], check=True, timeout=600)
        partial.replace(archive)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(5)
    make()
