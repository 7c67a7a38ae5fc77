import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR
from tests.engines.support import ROOT, search, y_structure


def _working(engine):
    try:
        search(y_structure(), engine=engine)
    except MissingRuntimeError as error:
        pytest.skip(str(error))
    return engine


@pytest.fixture(scope="session")
def pcalg():
    return _working("pcalg")


@pytest.fixture(scope="session")
def causal_learn():
    return _working("causal-learn")


@pytest.fixture(scope="session")
def tetrad():
    return "tetrad"


@pytest.fixture(scope="session")
def tetrad_768():
    jar = os.environ.get("FRITL_TEST_TETRAD_768")
    if not jar:
        pytest.skip("set FRITL_TEST_TETRAD_768 to Tetrad 7.6.8's jar; docs/engines.md says where")
    return str(Path(jar).resolve())


@pytest.fixture(params=["tetrad", "pcalg", "causal_learn", "tetrad_768"])
def engine(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def jdk():
    """The folder of a JDK on this machine."""
    compiler = shutil.which("javac")
    if compiler is None:
        pytest.skip("no JDK: javac is not on the PATH")
    printed = subprocess.run([compiler, "-version"], capture_output=True, text=True).stdout
    if not (major := re.search(r"javac (\d+)", printed)) or int(major[1]) < 17:
        pytest.skip("javac is older than Java 17")
    return Path(compiler).resolve().parent.parent


@pytest.fixture(scope="session")
def reference(jdk, tmp_path_factory):
    """Runs the plain-Java program."""
    folder = tmp_path_factory.mktemp("reference")
    source = ROOT / "java" / "src" / "main" / "java" / "Reference.java"
    subprocess.run([jdk / "bin" / "javac", "-cp", BUNDLED_JAR, "-d", folder, source], check=True)
    command = [
        jdk / "bin" / "java",
        "-XX:TieredStopAtLevel=1",
        f"-Djava.util.prefs.userRoot={folder}",
    ]
    command += ["-cp", f"{BUNDLED_JAR}{os.pathsep}{folder}", "Reference"]
    return lambda *arguments: subprocess.run(
        [*command, *map(str, arguments)], capture_output=True, encoding="utf-8", check=True
    )
