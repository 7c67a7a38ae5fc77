"""`fritl export`"""

import argparse
from functools import partial

from fritl_bridge.base.errors import InputError
from fritl_bridge.cli.options import THRESHOLD, add_options
from fritl_bridge.cli.output import (
    add_output_options,
    check_paths,
    chosen_look,
    plan_outputs,
    write_outputs,
)
from fritl_bridge.export import registry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument(
        "file", metavar="FILE", help="a result, graph or bootstrap saved as JSON, or a checkpoint"
    )
    add_output_options(parser)
    frequencies = {"metavar": "FILE", "help": "a saved bootstrap, to add to a result's HTML report"}
    add_options(parser, "bootstraps", {"bootstrap": frequencies, **THRESHOLD})


def run(args: argparse.Namespace) -> int:
    outputs = plan_outputs(args, [args.file, args.bootstrap])
    from fritl_bridge.inference.resampling import summary
    from fritl_bridge.result import load

    summary.check_threshold(args.threshold)
    look = chosen_look(args)
    if found := summary.read_bootstrap(args.file):
        if args.bootstrap:
            raise InputError(f"--bootstrap goes with a result, and {args.file} is a bootstrap.")
        check_paths(args.output or (), found.data.get("files", ()))
        write_outputs(outputs, partial(summary.render, found, threshold=args.threshold, look=look))
        return 0
    graph, frequencies = load(args.file), None
    check_paths(args.output or (), getattr(graph, "data", {}).get("files", ()))
    if args.bootstrap:
        frequencies = summary.Bootstrap.load(args.bootstrap).to_dict()
        if set(frequencies["variables"]) != set(graph.variables):
            raise InputError(f"{args.file} and {args.bootstrap} have different variables.")
    write_outputs(outputs, partial(registry.render, graph, bootstrap=frequencies, look=look))
    return 0
