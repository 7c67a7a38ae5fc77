"""`fritl check`"""

import argparse

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import declared
from fritl_bridge.cli.options import _flag, add_files, add_options, given, table_options, tables
from fritl_bridge.cli.output import add_output_options, chosen_look, plan_outputs, write_outputs
from fritl_bridge.settings import TableOptions

#: Apart from 1 and 2, so that a script can tell a verdict from a failure.
CONTRADICTED = 3
FORMATS = ("text", "json", "html", "csv", "svg", "png", "pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_files(parser)
    parser.usage = "%(prog)s FILE [FILE ...] GRAPH [options]"
    parser.epilog = (
        f"The exit status is 0 if the graph fits, and {CONTRADICTED} if the data contradict it."
    )
    group = parser.add_argument_group("the check")
    group.add_argument(
        "--graph",
        help="dagitty's text, a table with the columns from and to, or any graph file "
        "(default: the last FILE)",
    )
    group.add_argument(
        "--alpha",
        type=float,
        metavar="LEVEL",
        help="the chance of rejecting a true graph, over all tests (default: 0.05)",
    )
    group.add_argument("--seed", type=int, metavar="N", help="default: 0")
    add_output_options(parser, FORMATS)
    add_options(parser, "the table", {n: _flag(o) for n, o in declared(TableOptions).items()})


def run(args: argparse.Namespace) -> int:
    if args.graph is None and len(args.files) < 2:
        raise InputError("Name the table and then the graph, as in `fritl check data.csv dag.txt`.")
    graph = args.files.pop() if args.graph is None else args.graph
    outputs = plan_outputs(args, [*args.files, graph])
    from fritl_bridge.inference.checking import check
    from fritl_bridge.inference.checking.verdict import check_format

    for output in outputs:
        check_format(output.format)
    verdict = check(tables(args), graph, **given(args, ["alpha", "seed"]), **table_options(args))
    write_outputs(outputs, lambda format: verdict._render(format, chosen_look(args)))
    return 0 if verdict.fits else CONTRADICTED
