"""Starting Java and R in the places where users run them. Most tests need a new process."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines.runtimes import r
from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR, Jar, find_jar, find_java
from tests.engines.support import ROOT, Y_PAG, eventually, run_python, search, y_structure

PRELUDE = """
from tests.engines.support import *
def works(engine="tetrad"):
    pag = search(y_structure(), engine=engine)
    assert (pag.marks == Y_PAG).all()
    return pag.versions
"""

ALTERNATE = """
from fritl_bridge.engines.runtimes.r import robjects
def in_r():
    deep = "local({ f <- function(n) if (n == 0) 0 else 1 + f(n - 1); f(500) })"
    assert robjects().r(deep)[0] == 500
    works("pcalg")
for _ in range(25):
    for call in ORDER:
        call()
"""


def test_a_run_from_a_thread_is_silent_leaves_the_home_alone_and_exits(tmp_path):
    code = f"""{PRELUDE}
assert "jpype" not in sys.modules and "rpy2" not in sys.modules
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(2) as pool:
    from fritl_bridge.engines.runtimes.jvm import java_version
    pool.submit(java_version).result()
    assert len(list(pool.map(works, ["tetrad"] * 4))) == 4
"""
    options = f"-Duser.home={tmp_path} -XX:+UseG1GC"
    done = run_python(code, HOME=str(tmp_path), JAVA_TOOL_OPTIONS=options)
    assert (done.stdout, done.stderr) == ("", f"Picked up JAVA_TOOL_OPTIONS: {options}\n")
    assert not list(tmp_path.iterdir())


def test_the_jvm_can_start_in_the_background():
    code = f"""{PRELUDE}
import threading
engines.prepare("pcalg")
assert threading.active_count() == 1
engines.prepare()
import jpype
assert eventually(jpype.isJVMStarted)
works()
"""
    assert run_python(code).stderr == ""


def test_a_command_leaves_a_class_archive_that_later_jvms_use_unless_it_is_damaged(tmp_path):
    table = str(ROOT / "examples" / "simulated.csv")
    command = f"from fritl_bridge.cli import main; main(['run', {table!r}, '--stop-after', 'fci'])"
    run_python(command, TMPDIR=str(tmp_path))
    assert eventually(lambda: any(tmp_path.glob("fritl-java-*/*.jsa")), 300)
    code = """
from fritl_bridge.engines.runtimes.jvm import java_class
print("sharing" in str(java_class("java.lang.System").getProperty("java.vm.info")))
"""
    assert run_python(code, TMPDIR=str(tmp_path)).stdout == "True\n"
    (archive,) = tmp_path.glob("fritl-java-*/*.jsa")
    content = archive.read_bytes()
    archive.unlink()
    archive.write_bytes(content[:100_000] + bytes(100_000) + content[200_000:])
    done = run_python(code, TMPDIR=str(tmp_path))
    assert (done.stdout, done.stderr) == ("False\n", "")


def test_the_users_own_java(jdk):
    code = f"""{PRELUDE}
works()
from fritl_bridge.engines.runtimes.jvm import java_class
print(java_class("java.lang.System").getProperty("java.home"))
"""
    done = run_python(code, FRITL_JAVA_HOME=str(jdk))
    assert (done.stdout.strip(), done.stderr) == (str(jdk), "")


SEARCH_THEN_LIVE_GRAPH = """
for use in (works, fb.Graph(("A", "B")).to_tetrad):
    try:
        use()
        print("ran")
    except fb.MissingRuntimeError as error:
        print(" ".join(str(error).split()))
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and locales")


@pytest.mark.parametrize(
    ("flags", "cause"), [("-Xmx12q", "Invalid maximum heap size"), ("-Xmx1k", "Too small maximum")]
)
def test_a_bad_java_flag_is_an_error_with_its_cause(flags, cause):
    lines = run_python(
        PRELUDE + SEARCH_THEN_LIVE_GRAPH, JAVA_TOOL_OPTIONS=flags
    ).stdout.splitlines()
    assert [cause in line and "unset JAVA_TOOL_OPTIONS" in line for line in lines] == [True, True]


@linux_only
@pytest.mark.parametrize(("megabytes", "expected"), [(3000, "ran"), (700, "(ulimit -v or -d)")])
def test_a_limit_on_the_address_space(megabytes, expected):
    limit = f"import resource\nresource.setrlimit(resource.RLIMIT_AS, ({megabytes} << 20,) * 2)\n"
    done = run_python(PRELUDE + limit + SEARCH_THEN_LIVE_GRAPH, OPENBLAS_NUM_THREADS="1")
    assert [expected in line for line in done.stdout.splitlines()] == [True, True], done.stdout


@linux_only
def test_accents_in_the_path_under_the_c_locale(tmp_path):
    home = shutil.copytree(find_java().home, tmp_path / "Zoë" / "java")
    jar = shutil.copy(BUNDLED_JAR, home.parent)
    variables = {"FRITL_JAVA_HOME": str(home), "FRITL_TETRAD_JAR": jar, "LC_ALL": "C"}
    assert run_python(PRELUDE + SEARCH_THEN_LIVE_GRAPH, **variables).stdout == "ran\nran\n"


def test_a_jvm_that_the_user_started_keeps_its_output_and_gains_tetrad(tmp_path):
    code = f"""{PRELUDE}
import jpype
from fritl_bridge.engines.runtimes import java_files, jvm
flags = ["--enable-native-access=ALL-UNNAMED", "-Djava.util.prefs.userRoot={tmp_path.as_posix()}"]
jpype.startJVM(str(java_files.find_java().library), *flags)
works()
node = jvm.java_class("edu.cmu.tetrad.graph.GraphNode")("mine")
jpype.java.lang.System.out.println(node)
from fritl_bridge.engines.runtimes import r
r._warn_of_small_stack()
"""
    done = run_python(code)
    assert done.stdout == "mine\n"
    assert "R can crash beside a JVM" in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_search_works_after_a_fork():
    code = f"""{PRELUDE}
import multiprocessing
works()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(works)["tetrad"])
"""
    assert run_python(code).stdout == "7.6.3\n"


def test_pcalg_in_joblib_workers(pcalg):
    from joblib import Parallel, delayed

    task = delayed(search)(y_structure(), engine=pcalg)
    assert all((pag.marks == Y_PAG).all() for pag in Parallel(n_jobs=2)([task] * 3))


@pytest.mark.parametrize("order", ["works, in_r", "in_r, works"])
def test_fifty_calls_alternate_between_java_and_r_in_one_process(pcalg, order):
    pytest.importorskip("rpy2")
    done = run_python(PRELUDE + ALTERNATE.replace("ORDER", f"({order})"))
    assert done.stdout == ""


def test_starting_r_does_not_change_the_libraries_that_workers_load():
    pytest.importorskip("rpy2")
    code = """
import os
from fritl_bridge.engines.runtimes.r import robjects
os.environ["LD_LIBRARY_PATH"] = "/mine"
assert robjects().r("stats::median(1:3)")[0] == 2
print(os.environ["LD_LIBRARY_PATH"])
"""
    assert run_python(code).stdout == "/mine\n"


def test_both_engines_under_reticulate(pcalg, tmp_path):
    (tmp_path / "inside.py").write_text(f"""
import sys; sys.path.insert(0, {str(ROOT)!r})
{PRELUDE}
from fritl_bridge.engines.runtimes.r import robjects
works("pcalg"); works("tetrad")
try:
    robjects()
except fb.MissingRuntimeError as error:
    refusal = str(error)
""")
    script = """
    if (!requireNamespace("reticulate", quietly = TRUE)) quit(status = 77)
    inside <- reticulate::py_run_file("inside.py")
    f <- function(n) if (n == 0) 0 else 1 + f(n - 1)
    cat(f(500), inside$refusal)
    """
    (tmp_path / "outside.R").write_text(script)
    done = subprocess.run(
        [r.rscript(), "outside.R"],
        cwd=tmp_path,
        env={**os.environ, "RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        text=True,
        timeout=300,
    )
    if done.returncode == 77 or "shared library not found" in done.stderr:
        pytest.skip("reticulate is missing, or this Python has no shared library to embed")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("500 rpy2 cannot be used while Python runs inside R")


def test_the_jar_in_the_environment_is_used(tetrad_768, monkeypatch):
    monkeypatch.setenv("FRITL_TETRAD_JAR", tetrad_768)
    assert search(y_structure()).versions["tetrad"] == "7.6.8"


def test_a_jar_without_its_dependencies(tmp_path):
    thin = tmp_path / "thin.jar"
    with zipfile.ZipFile(BUNDLED_JAR) as whole, zipfile.ZipFile(thin, "w") as part:
        for name in whole.namelist():
            if name.startswith("edu/cmu/tetrad/") and name.endswith(".class"):
                part.writestr(name, whole.read(name))
    with pytest.raises(MissingRuntimeError, match=r"lacks a class.*shaded jar"):
        search(y_structure(), engine=str(thin))


def test_a_missing_or_broken_jar(tmp_path, monkeypatch):
    monkeypatch.setenv("FRITL_TETRAD_JAR", str(tmp_path / "tetrad.jar"))
    with pytest.raises(MissingRuntimeError, match=r"no Tetrad jar at .* Correct FRITL_TETRAD_JAR"):
        search(y_structure())
    shutil.copy(__file__, tmp_path / "tetrad.jar")
    with pytest.raises(MissingRuntimeError, match="not a readable jar"):
        search(y_structure())


def test_a_missing_or_old_java(tmp_path, monkeypatch):
    assert (find_jar().version, find_jar().needs_java) == ("7.6.3", 17)
    java = find_java()
    with pytest.raises(MissingRuntimeError, match=f"needs Java 99, but .* Java {java.major}"):
        find_java(Jar(BUNDLED_JAR, "9.0", needs_java=99))
    monkeypatch.setenv("FRITL_JAVA_HOME", str(tmp_path))
    with pytest.raises(MissingRuntimeError, match=r"no Java virtual machine in .* FRITL_JAVA_HOME"):
        find_java()
