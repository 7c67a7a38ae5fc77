"""Finding R, and starting it inside this process or beside it."""

import os
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from fritl_bridge.base.errors import FritlWarning, MissingRuntimeError
from fritl_bridge.engines.runtimes import jvm
from fritl_bridge.engines.runtimes.java_flags import FLAGS_FOR_R

INSTALL_R = "Install R 4.2 or later, and put Rscript on the PATH or set R_HOME."
INSTALL_RPY2 = 'Run `pip install "fritl_bridge[r]"`.'

# Starts each answer, to tell it from whatever the user's .Rprofile prints.
_MARK = "fritl-answer:"


def rscript() -> str:
    """The Rscript of the R in R_HOME, else the one on the PATH."""
    home = os.environ.get("R_HOME")
    found = shutil.which("Rscript", path=str(Path(home, "bin")) if home else None)
    if found is None:
        where = f"in {home}, which R_HOME names" if home else "on the PATH"
        raise MissingRuntimeError(f"There is no R {where}. {INSTALL_R}")
    return found


def version(seconds: float) -> str:
    """R's version, as a running R gives it."""
    command = [rscript(), "-e", f"writeLines(c('', paste0('{_MARK}', getRversion())))"]
    try:
        done = subprocess.run(
            command, capture_output=True, stdin=subprocess.DEVNULL, timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        raise MissingRuntimeError(f"{command[0]} gave no answer in {seconds:g} s.") from None
    _, found, rest = done.stdout.decode(errors="replace").rpartition(_MARK)
    if not found:
        printed = done.stderr.decode(errors="replace").strip()
        raise MissingRuntimeError(f"{command[0]} does not run: {printed} {INSTALL_R}")
    return rest.split()[0]


def embedded_in_r() -> bool:
    """Whether reticulate runs this Python inside an R session."""
    return "rpycall" in sys.builtin_module_names or "rpycall" in sys.modules


def robjects() -> Any:
    """`rpy2.robjects`, with R running in this process."""
    if embedded_in_r():
        # Importing rpy2 here would abort the R session.
        raise MissingRuntimeError(
            "rpy2 cannot be used while Python runs inside R. Use the R package fritl, whose "
            "results are R objects already."
        )
    if "rpy2.robjects" not in sys.modules:
        rscript()
        _warn_of_small_stack()
    try:
        with _library_path_kept():
            import rpy2.robjects
    except Exception as error:
        # A version of rpy2 that does not fit this R fails with errors of many types.
        if isinstance(error, ModuleNotFoundError):
            raise MissingRuntimeError(f"rpy2 is not installed. {INSTALL_RPY2}") from error
        raise MissingRuntimeError(f"rpy2 cannot load R ({error}). {_other_rpy2()}") from error
    return rpy2.robjects


def _other_rpy2() -> str:
    """No one version fits every R: 3.6 fails on R 4.2, and 3.5 on the newest."""
    installed = metadata.version("rpy2")
    other = "rpy2>=3.6" if installed.startswith("3.5.") else "rpy2<3.6"
    removal = "pip uninstall rpy2 rpy2-rinterface rpy2-robjects"
    return f'Version {installed} may not fit this R. Run `{removal}`, then `pip install "{other}"`.'


@cache
def load_function(script: Path) -> tuple[Callable[[str], str], dict[str, str]]:
    """The R function, from one line of text to another, that ends ``script``; and rpy2's version.

    It runs through rpy2, or in an Rscript process where rpy2 is missing. Neither can be
    interrupted, so call this in a worker.
    """
    executable = rscript()
    try:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        embedded.set_initoptions(("fritl", "--quiet", "--no-save", "--no-restore"))
        rinterface.initr()
    except Exception:
        return _through_rscript(executable, script), {}
    base: Any = rinterface.baseenv
    function = base["source"](str(script), local=base["new.env"](parent=base))[0]
    return lambda line: str(function(line)[0]), {"rpy2": metadata.version("rpy2")}


def _through_rscript(executable: str, script: Path) -> Callable[[str], str]:
    loop = (
        "f <- source(Sys.getenv('FRITL_R_SCRIPT'), local = new.env(parent = baseenv()))[[1]];"
        "input <- file('stdin', 'r');"
        "while (length(line <- readLines(input, 1))) {"
        f"writeLines(c('', paste0('{_MARK}', f(line)))); flush(stdout())"
        "}"
    )
    process = subprocess.Popen(
        [executable, "-e", loop],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "FRITL_R_SCRIPT": str(script)},
        encoding="utf-8",
        errors="replace",
    )

    def function(line: str) -> str:
        assert process.stdin and process.stdout
        print(line, file=process.stdin, flush=True)
        for printed in process.stdout:
            if printed.startswith(_MARK):
                return printed.removeprefix(_MARK)
        raise MissingRuntimeError(
            f"{executable} ended with status {process.wait()} and no answer. Check that it runs."
        )

    return function


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """rpy2 copies R's library path into this process, where only child processes read it.

    It puts the system's libraries first, so a worker could load another Python's libpython.
    """
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("LD_LIBRARY_PATH", None)
        else:
            os.environ["LD_LIBRARY_PATH"] = before


def _warn_of_small_stack() -> None:
    if not jvm.started_by_user():
        return
    runtime = jvm.java_class("java.lang.management.ManagementFactory")
    flags = [str(flag) for flag in runtime.getRuntimeMXBean().getInputArguments()]
    if not any(flag.startswith("-Xss") for flag in flags):
        warnings.warn(
            "R can crash beside a JVM with the default stack size. Start yours with "
            f"jpype.startJVM{FLAGS_FOR_R}, or let fritl_bridge start it.",
            FritlWarning,
            stacklevel=3,
        )
