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
        "--and",
        dest="also",
        nargs=3,
        action="append",
        metavar=("CAUSE", "FROM", "TO"),
        help="another cause that is set at the same time; may be repeated",
    )
    parser.add_argument(
        "--among",
        nargs="+",
        action="append",
        metavar=("NAME", "VALUE"),
        help="a subgroup: a variable and its value, its labels, or the two ends of a range",
    )
    parser.add_argument(
        "--through", nargs="+", metavar="NAME", help="mediators, for the direct and indirect parts"
    )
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
    among = {}
    for name, *values in args.among or ():
        if not values:
            raise InputError(f"--among needs a value after the name, as in --among {name} 1.")
        among[name] = values if len(values) > 1 else values[0]
    causes = {args.cause: args.change, **{name: change for name, *change in args.also or ()}}
    options = {"lag": args.lag, "level": args.level, "among": among, "through": args.through}
    effect = result.effect(causes, args.outcome, **options)
    text = json.dumps(asdict(effect), indent=2) if args.format == "json" else str(effect)
    write(STANDARD_OUTPUT, f"{text}\n".encode())
    return 0
