"""`fritl compare`"""

import argparse
import json

from fritl_bridge.cli.options import (
    add_files,
    add_fritl_options,
    comma_separated,
    fritl_options,
    given,
    tables,
)
from fritl_bridge.cli.output import STANDARD_OUTPUT, check_paths, write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # The list of engines below replaces the single --engine of the other commands.
    parser.conflict_handler = "resolve"
    parser.set_defaults(engine=None)
    add_files(parser)
    group = parser.add_argument_group("the comparison")
    add_fritl_options(parser, but=["pag", "graph"])
    group.add_argument(
        "--engines",
        "--engine",
        type=comma_separated,
        action="extend",
        metavar="A,B,...",
        help="two or more of tetrad, pcalg, causal-learn and paths of Tetrad jars "
        "(default: tetrad,pcalg)",
    )
    group.add_argument("-o", "--output", metavar="FILE", help="write here, not to standard output")
    group.add_argument(
        "--format", choices=("text", "json"), help="default: json for a .json file, else text"
    )


def run(args: argparse.Namespace) -> int:
    path = args.output or STANDARD_OUTPUT
    check_paths([path], [*args.files, args.knowledge, *(args.engines or ())])
    from fritl_bridge.engines.comparison import compare_fci

    comparison = compare_fci(tables(args), **given(args, ["engines"]), **fritl_options(args))
    if args.format == "json" or (args.format is None and path.lower().endswith(".json")):
        text = json.dumps(comparison.to_dict(), indent=2, ensure_ascii=False)
    else:
        text = str(comparison)
    write(path, f"{text}\n".encode())
    return 0
