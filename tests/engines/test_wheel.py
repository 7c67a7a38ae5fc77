"""What the build puts into a wheel. It uses the jar that installing fetched, so no network."""

import hashlib
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR
from fritl_bridge.engines.runtimes.platforms import unsupported, unsupported_here
from tests.engines.support import HERE, ROOT

pytest.importorskip("hatchling")
pytest.importorskip("jgo")

bundle = runpy.run_path(str(ROOT / "java" / "bundle.py"))["bundle"]
PINNED = re.search(r"<tetrad.sha256>(\w+)<", (ROOT / "java" / "pom.xml").read_text())[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    variables = {**os.environ, "FRITL_BUILD_KERNELS": "host"}
    subprocess.run(command, cwd=ROOT, env=variables, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_wheel_carries_the_pinned_jar_and_the_r_script(wheel):
    with zipfile.ZipFile(wheel) as archive:
        jar = archive.read("fritl_bridge/engines/runtimes/tetrad.jar")
        assert "fritl_bridge/engines/pcalg.R" in archive.namelist()
    assert jar == BUNDLED_JAR.read_bytes()
    with zipfile.ZipFile(BUNDLED_JAR) as archive:
        assert PINNED in archive.comment.decode()
        unwanted = re.compile(r"^(corejava|hep|docs)/|\.pdf$")
        assert [*filter(unwanted.search, archive.namelist())] == ["docs/manual/index.html"]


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


def test_varied_runs_from_the_wheel_compile_nothing(wheel, tmp_path):
    """If this fails, add a run to precompile/samples.py."""
    shutil.unpack_archive(wheel, tmp_path, "zip")
    done = subprocess.run(
        [sys.executable, "-P", HERE / "varied_runs.py"],
        env={**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "empty")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    package = str(tmp_path / "fritl_bridge" / "__init__.py")
    expected = {"package": package, "compiled": [], "not shipped": []}
    assert json.loads(done.stdout) == expected, done.stdout


@pytest.mark.parametrize(
    ("numba", "kept"), [("0.61.2", True), ("0.60.0", False), ("0.62rc1", False)]
)
def test_the_build_compiles_with_the_numba_that_pip_will_keep(tmp_path, numba, kept):
    for name, version in (("numba", numba), ("llvmlite", "0.44.0")):
        (folder := tmp_path / f"{name}-{version}.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
    present_compiler = runpy.run_path(str(ROOT / "hatch_build.py"))["present_compiler"]
    pins = present_compiler(["numba>=0.61", "numba<0.1; os_name == 'none'"], str(tmp_path))
    assert pins == ([f"numba=={numba}", "llvmlite==0.44.0"] if kept else [])


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder like java/ that pins a small jar, a repository with that jar, and an empty home."""
    folder, home = tmp_path / "java", tmp_path / "home"
    release = tmp_path / "repository/io/github/cmu-phil/tetrad-lib/7.6.3"
    for made in (folder, release, home / ".m2"):
        made.mkdir(parents=True)
    jar = release / "tetrad-lib-7.6.3-shaded.jar"
    with zipfile.ZipFile(jar, "w") as archive:
        archive.writestr("edu/Kept.class", "code")
        archive.writestr("docs/paper.pdf", "words")
    pom = (ROOT / "java" / "pom.xml").read_text()
    (folder / "pom.xml").write_text(
        pom.replace(PINNED, hashlib.sha256(jar.read_bytes()).hexdigest())
    )
    shutil.copy(ROOT / "java" / "left-out.txt", folder)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    for name in ("FRITL_BUILD_JAR", "M2_REPO", "MAVEN_HOME", "M2_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return folder, jar


def test_the_build_uses_the_users_mirror_and_says_what_to_do_without_it(project, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "repository")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        (tmp_path / "home/.m2/settings.xml").write_text(f"""
            <settings xmlns="http://maven.apache.org/SETTINGS/1.0.0">
              <localRepository>${{user.home}}/cache</localRepository>
              <mirrors><mirror>
                <id>ours</id><mirrorOf>*,!other</mirrorOf>
                <url>http://127.0.0.1:{server.server_port}/</url>
              </mirror></mirrors>
              <servers><server>
                <id>ours</id><username>me</username><password>made-up</password>
              </server></servers>
            </settings>""")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            bundle(project[0], tmp_path / "fetched.jar")
            shutil.rmtree(tmp_path / "home/cache")
            project[1].unlink()
            with pytest.raises(SystemExit, match="set FRITL_BUILD_JAR") as failure:
                bundle(project[0], tmp_path / "second.jar")
        finally:
            server.shutdown()
    assert "made-up" not in str(failure.value)
    with zipfile.ZipFile(tmp_path / "fetched.jar") as archive:
        assert archive.namelist() == ["edu/Kept.class"]


def test_a_local_jar_is_verified_and_always_stripped_alike(project, tmp_path, monkeypatch):
    folder, jar = project
    monkeypatch.setenv("FRITL_BUILD_JAR", str(jar))
    bundle(folder, tmp_path / "one.jar")
    monkeypatch.setattr("time.time", lambda: 2e9)
    bundle(folder, tmp_path / "two.jar")
    assert (tmp_path / "one.jar").read_bytes() == (tmp_path / "two.jar").read_bytes()
    jar.write_bytes(jar.read_bytes() + b" ")
    with pytest.raises(SystemExit, match=r"pom\.xml pins"):
        bundle(folder, tmp_path / "three.jar")


@pytest.mark.parametrize(
    "platform",
    [
        ("Linux", "x86_64", "", "64bit"),
        ("Linux", "ppc64le", "glibc", "64bit"),
        ("Windows", "AMD64", "", "32bit"),
        ("Windows", "ARM64", "", "64bit"),
    ],
)
def test_platforms_without_wheels_are_named(platform):
    assert f"on {platform[0]} {platform[1]}" in unsupported(*platform)
    assert unsupported_here() is None
