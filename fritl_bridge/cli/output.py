"""Where a command's result goes: `--format` and `-o`."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from fritl_bridge.base.atomic import check_writable, same_file, write_atomically
from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.export import registry
from fritl_bridge.export.look import Look

STANDARD_OUTPUT = "-"


class Output(NamedTuple):
    path: str
    format: str


def add_output_options(
    parser: argparse.ArgumentParser, formats: Sequence[str] = registry.FORMATS
) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--output",
        action="append",
        metavar="FILE",
        help="write here, in the format that the extension names; repeat it for several files, "
        "with - for standard output",
    )
    group.add_argument(
        "--format",
        choices=formats,
        metavar="FORMAT",
        help="for standard output or a single -o (default: text): " + ", ".join(formats),
    )
    parser.set_defaults(effects=False)
    if formats == registry.FORMATS:
        group.add_argument("--effects", action="store_true", help="write effect sizes in a picture")
    group.add_argument(
        "--size", type=inches, metavar="WxH", help="a picture's size in inches, such as 7x5"
    )
    group.add_argument(
        "--dpi", type=float, metavar="N", help="a PNG's pixels per inch (default: 200)"
    )


def inches(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, re.split("[xX,]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 7x5") from None
    return width, height


def chosen_look(args: argparse.Namespace) -> Look:
    return Look(args.effects, args.size, args.dpi)


def plan_outputs(args: argparse.Namespace, inputs: Iterable[str | None]) -> list[Output]:
    """What to write where. Checked before the run, so that a slip costs no work."""
    paths = args.output or [STANDARD_OUTPUT]
    check_paths(paths, inputs)
    if args.format and len(paths) > 1 and STANDARD_OUTPUT not in paths:
        raise InputError("With several -o, each file's extension sets its format. Drop --format.")
    outputs = []
    for path in paths:
        if path != STANDARD_OUTPUT:
            chosen = args.format if len(paths) == 1 else None
            outputs.append(Output(path, chosen or registry.format_for(path)))
        elif registry.is_binary(args.format or "text") and sys.stdout.isatty():
            raise InputError(f"{args.format} is not text. Write it to a file with -o.")
        else:
            outputs.append(Output(path, args.format or "text"))
    registry.check_look(chosen_look(args), (output.format for output in outputs))
    return outputs


def check_paths(paths: Sequence[str], inputs: Iterable[str | None]) -> None:
    sources = ["/dev/stdin" if name == "-" else name for name in inputs if name]
    for path in paths:
        if path != STANDARD_OUTPUT:
            check_writable(path, sources)
    for first, second in combinations(paths, 2):
        if same_file(first, second):
            raise InputError(f"{second} is named for two outputs. Give each its own file.")


def write_outputs(outputs: Iterable[Output], render: Callable[[str], bytes]) -> None:
    """Write all that can be written, so that one format's failure does not lose a long run."""
    failures = []
    # Standard output comes last: a reader that closes the pipe ends the command.
    for path, format in sorted(outputs, key=lambda output: output.path == STANDARD_OUTPUT):
        try:
            write(path, render(format))
        except (InputError, MissingRuntimeError) as error:
            failures.append(error)
    if failures:
        raise failures[0]


def write(path: str, content: bytes) -> None:
    if path != STANDARD_OUTPUT:
        write_atomically(path, content)
        return
    try:
        if sys.stdout.isatty():
            sys.stdout.write(content.decode())
        else:
            sys.stdout.buffer.write(content)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write to standard output: {error.strerror}.") from None
