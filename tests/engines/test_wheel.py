"""What the build puts into a wheel. It uses the jar that installing fetched, so no network."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.engines.support import ROOT

pytest.importorskip("hatchling")
pytest.importorskip("jgo")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_wheel_carries_the_pinned_jar_and_the_r_script(wheel):
    pinned = re.search(r"<tetrad.sha256>(\w+)<", (ROOT / "java" / "pom.xml").read_text())[1]
    with zipfile.ZipFile(wheel) as archive:
        jar = archive.read("fritl_bridge/engines/runtimes/tetrad.jar")
        assert "fritl_bridge/engines/pcalg.R" in archive.namelist()
    assert hashlib.sha256(jar).hexdigest() == pinned


def test_wheel_runs_tetrad_with_no_java_or_r_on_the_path(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path, "zip")
    code = (
        "import fritl_bridge as fb; print(fb.__file__);"
        "print(fb.fritl(fb.simulate(variables=4).data, stop_after='fci').versions['tetrad'])"
    )
    variables = {k: v for k, v in os.environ.items() if not re.match("FRITL_|JAVA_|R_|PATH", k)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=variables | {"PATH": ""},
        capture_output=True,
    )
    expected = [str(tmp_path / "fritl_bridge" / "__init__.py"), "7.6.3"]
    assert done.stdout.decode().splitlines() == expected, done.stderr
