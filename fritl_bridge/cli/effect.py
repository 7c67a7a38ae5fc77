"""`fritl effect`"""

import argparse
import json
from dataclasses import asdict

from fritl_bridge.base.errors import InputError
from fritl_bridge.cli.output import STANDARD_OUTPUT, write


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s RESULT CAUSE OUTCOME [options]"
    parser.add_argument("file", metavar="RESULT", help="what `fritl run -o result.json` wrote")
    parser.add_argument("cause", metavar="CAUSE", help="the variable that is set")
    parser.add_argument("outcome", metavar="OUTCOME", help="the variable whose mean changes")
    parser.add_argument(
        "--change",
        nargs=2,
        metavar=("FROM", "TO"),
        help="two values or labels of the cause (default: the effect per unit)",
    )
    parser.add_argument(
        "--lag",
        type=int,
        metavar="N",
        help="set the cause in one row, and read the outcome N rows later (default: the long run)",
    )
    parser.add_argument("--level", metavar="LABEL", help="which level of a categorical outcome")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="a sentence (default), or JSON"
    )


def run(args: argparse.Namespace) -> int:
    from fritl_bridge.result import Result, load

    try:
        result = load(args.file)
    except InputError as error:
        hint = "" if args.file.endswith(".json") else " Save one with `fritl run -o result.json`."
        raise InputError(f"{error}{hint}") from None
    if not isinstance(result, Result):
        raise InputError(f"{args.file} holds a bare graph. Effects need the result of `fritl run`.")
    effect = result.effect(args.cause, args.outcome, args.change, lag=args.lag, level=args.level)
    text = json.dumps(asdict(effect), indent=2) if args.format == "json" else str(effect)
    write(STANDARD_OUTPUT, f"{text}\n".encode())
    return 0
