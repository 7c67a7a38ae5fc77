"""`fritl ask`"""

import argparse
import json
import sys
from typing import TYPE_CHECKING

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import whole_number
from fritl_bridge.base.wording import counted
from fritl_bridge.cli.output import STANDARD_OUTPUT, check_paths, write

if TYPE_CHECKING:
    from fritl_bridge.inference.questions import Inquiry, Question

_REPLIES = {"y": "yes", "n": "no", "s": "skip", "q": "quit"}
_PROMPT = "[y]es, [n]o: it comes after, [s]kip, [q]uit: "


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s RESULT [options]"
    parser.add_argument("file", metavar="RESULT", help="what `fritl run -o result.json` wrote")
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        default=STANDARD_OUTPUT,
        help="write the run's knowledge and the answers here, not to standard output",
    )
    parser.add_argument(
        "-k", "--questions", type=int, default=5, metavar="N", help="the most to ask (default: 5)"
    )
    parser.add_argument("--outcome", metavar="NAME", help="ask what matters to the effects on it")
    parser.add_argument("--list", action="store_true", help="only list the questions")


def run(args: argparse.Namespace) -> int:
    check_paths([args.output], [args.file])
    count = whole_number("--questions", args.questions, 1)
    inquiry = _inquiry(args.file, args.outcome)
    if args.list:
        found = [*map(str, inquiry.questions(count))] or [
            "No question about order would settle anything."
        ]
        lines = filter(None, [*found, inquiry.best_experiment()])
        write(args.output, "".join(f"{line}\n" for line in lines).encode())
        return 0
    from fritl_bridge.graph.knowledge_text import as_knowledge

    asked, answered = list[tuple[str, str]](), 0
    while len(asked) < count and (best := inquiry.questions(1, asked)):
        asked.append(best[0].variables)
        if (reply := _reply(best[0])) == "quit":
            break
        if reply != "skip":
            inquiry = inquiry.told(best[0].answers[reply == "no"])
            answered += 1
    if not inquiry.questions(1):
        _say("No question about order would settle anything more.")
    if experiment := inquiry.best_experiment():
        _say(str(experiment))
    knowledge = as_knowledge(inquiry.knowledge or {}).to_dict()
    write(args.output, f"{json.dumps(knowledge, ensure_ascii=False)}\n".encode())
    if args.output != STANDARD_OUTPUT:
        _say(f"Saved {counted(answered, 'answer')}. Run again with --knowledge {args.output}")
    return 0


def _inquiry(path: str, outcome: str | None) -> "Inquiry":
    from fritl_bridge.inference.questions import Inquiry
    from fritl_bridge.result import Result, load

    hint = "Questions need what `fritl run DATA -o result.json` writes."
    try:
        result = load(path)
    except InputError as error:
        raise InputError(f"{error} {hint}") from None
    if not isinstance(result, Result) or result.graphs is None:
        raise InputError(f"{path} holds a bare graph. {hint}")
    return Inquiry.of(result, result.graphs, result.settings, outcome)


def _reply(question: "Question") -> str:
    """The end of the input quits, and an empty line skips."""
    _say(f"\n{question}")
    while True:
        print(_PROMPT, end="", file=sys.stderr, flush=True)
        typed = (sys.stdin.readline() or "quit").strip().lower() or "skip"
        if typed in (*_REPLIES, *_REPLIES.values()):
            return _REPLIES[typed[0]]


def _say(text: str) -> None:
    """Standard output may be the knowledge file."""
    print(text, file=sys.stderr)
