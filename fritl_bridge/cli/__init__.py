"""The `fritl` command.

Each command is a module with ``add_arguments(parser)`` and ``run(args)``. None of them imports
anything heavy until it runs, which keeps `--help` instant.
"""

import argparse
import atexit
import io
import os
import sys
import warnings
from contextlib import suppress
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from fritl_bridge.base.errors import FritlWarning, InputError, MissingRuntimeError
from fritl_bridge.base.memory import rare_collections

COMMANDS = {
    "run": "find the causal graph of a table",
    "effect": "say what changing one variable does to another, from a saved result",
    "check": "test whether the data contradict your own graph",
    "ask": "answer the questions that would settle most of a saved result",
    "bootstrap": "see how often each edge appears when the rows are resampled",
    "compare": "run FCI in several engines and explain where they differ",
    "export": "convert or draw a saved result, without running it again",
    "simulate": "make data from a random model whose graph is known",
    "doctor": "check Java, Tetrad, R and pcalg",
}

FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

_EXAMPLES = """\
examples:
  fritl simulate -o data.csv
  fritl run data.csv
  fritl run data.csv -o result.json -o graph.svg -o report.html
  fritl export result.json --format edge-probabilities
  fritl effect result.json X1 X2
  fritl check data.csv "dag { X1 -> X2 -> X3 }"
  fritl ask result.json -o knowledge.json

`fritl COMMAND --help` lists a command's options."""


def program() -> NoReturn:
    """`main`, in a process that does nothing else."""
    # A run uses one BLAS thread, so a pool of one for each core need not start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = FAILED

    # Registered first, so it comes after all other tidying up.
    @atexit.register
    def leave() -> None:
        """Python would go on to free every object, for a good part of a second."""
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):
                stream.flush()
        os._exit(status)

    with rare_collections():
        status = main()
    # JPype would wait for Java's compiler to finish what nothing will run.
    if "jpype" in sys.modules:
        import jpype.config

        jpype.config.onexit = False
    sys.exit(status)


def main(argv: list[str] | None = None) -> int:
    """Run one command and return its exit status."""
    _use_utf8()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", FritlWarning)
            status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except (InputError, MissingRuntimeError) as error:
        print(f"fritl: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("fritl: error: Out of memory. Use fewer rows, columns or workers.", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt as interrupt:
        print("fritl: interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _discard_stdout()
        return PIPE_CLOSED
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")

    def close_option(self, argument: str) -> str | None:
        options = self._option_string_actions
        return next(iter(get_close_matches(argument.partition("=")[0], options, 1, 0.75)), None)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from fritl_bridge.base.version import VERSION

        print(f"fritl {VERSION}")
        parser.exit()


def _dispatch(argv: list[str]) -> int:
    try:
        if not argv or argv[0] not in COMMANDS:
            return _without_command(argv)
        name = argv[0]
        command = import_module(f"{__name__}.{name}")
        summary = f"{COMMANDS[name][0].upper()}{COMMANDS[name][1:]}."
        # An abbreviation that works today would break when another option is added.
        parser = _Parser(prog=f"fritl {name}", description=summary, allow_abbrev=False)
        command.add_arguments(parser)
        args, unknown = parser.parse_known_intermixed_args(argv[1:])
    except SystemExit as stop:
        return int(stop.code or 0)
    if unknown:
        close = parser.close_option(unknown[0])
        parser.error(f"Unknown argument {unknown[0]}" + (f" (is it {close}?)" if close else ""))
    return int(command.run(args))


def _without_command(argv: list[str]) -> int:
    listing = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    parser = _Parser(
        prog="fritl",
        usage="fritl COMMAND [options]",
        description="Causal graphs and effects from tables with unmeasured confounders."
        f"\n\ncommands:\n{listing}",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="print the version")
    parser.parse_known_args(argv[:1])
    if not argv:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    close = get_close_matches(argv[0], COMMANDS, 1)
    guess = close[0] if close else f"run {argv[0]}" if "." in argv[0] else None
    hint = f" (is it `fritl {guess}`?)" if guess else ""
    raise InputError(f"There is no command {argv[0]}{hint}. See `fritl --help`.")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"fritl: warning: {message}", file=sys.stderr)


def _use_utf8() -> None:
    """Output that is piped or redirected is UTF-8 in any locale; a terminal keeps its own."""
    stream = sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _discard_stdout() -> None:
    """Python flushes standard output again at exit, and would complain of the same closed pipe."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
