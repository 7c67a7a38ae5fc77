"""`fritl simulate`"""

import argparse
from functools import partial
from pathlib import Path

from fritl_bridge.cli.options import Options, add_options, given
from fritl_bridge.cli.output import STANDARD_OUTPUT, Output, check_paths, write, write_outputs
from fritl_bridge.export.registry import format_for, render

_MODEL: Options = {
    "variables": {"type": int, "metavar": "N", "help": "measured variables (default: 10)"},
    "rows": {"type": int, "metavar": "N", "help": "observations (default: 1000)"},
    "indegree": {"type": float, "metavar": "X", "help": "edges per variable (default: 1.5)"},
    "latent_ratio": {"type": float, "metavar": "X", "help": "latents per variable (default: 0.3)"},
    "noise": {
        "metavar": "FAMILY",
        "help": "uniform (default), laplace, exponential, student-t, bimodal, mixed or gaussian",
    },
    "faults": {
        "type": lambda text: text.split(","),
        "metavar": "A,B,...",
        "help": "how the data break the linear model, such as curved, discrete, skewed or missing",
    },
    "standardize": {"action": "store_true", "help": "scale each column to unit variance"},
    "seed": {"type": int, "metavar": "N", "help": "chooses the model and the data (default: 0)"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_OUTPUT,
        metavar="FILE",
        help="write the table to a .csv, .tsv, .txt, .xlsx or .parquet file (default: print CSV)",
    )
    parser.add_argument(
        "--truth",
        action="append",
        default=[],
        metavar="FILE",
        help="write the true graph here, in the format that the extension names; can be repeated",
    )
    add_options(parser, "the model", _MODEL)


def run(args: argparse.Namespace) -> int:
    check_paths([args.output, *args.truth], ())
    truth_outputs = [Output(path, format_for(path)) for path in args.truth]
    from fritl_bridge.data.tables.writing import table_bytes
    from fritl_bridge.simulation.linear import simulate

    data, truth = simulate(**given(args, _MODEL))
    table = table_bytes(data, Path(args.output).suffix)
    write_outputs(truth_outputs, partial(render, truth))
    write(args.output, table)
    return 0
