"""The flags that several commands share, made from the options that settings.py declares.

A flag that was not given is left out, so the defaults live only in those declarations.
"""

import argparse
import csv
import sys
from collections.abc import Collection, Iterable
from dataclasses import Field
from typing import Any

from fritl_bridge.base.options import declared, describe
from fritl_bridge.settings import OPTIONS, RunOptions, Settings, TableOptions

#: The keyword arguments of ``add_argument``, by Python name.
Options = dict[str, dict[str, Any]]


def comma_separated(text: str) -> list[str]:
    """``a,b`` is two names; ``"a,b"`` in double quotes is one."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True)) if name]


class _Assignments(argparse.Action):
    """``a=x,y,b=z`` is ``{"a": ["x", "y"], "b": ["z"]}``. Repeating the flag adds to it."""

    def __call__(self, _: Any, args: argparse.Namespace, text: Any, flag: Any = None) -> None:
        found, key = getattr(args, self.dest) or {}, None
        for item in comma_separated(text):
            if "=" in item:
                key, _, item = (part.strip() for part in item.rpartition("="))
            if not key:
                raise argparse.ArgumentError(self, f"expected {self.metavar}, not {text!r}")
            found.setdefault(key, []).extend([item] if item else [])
        setattr(args, self.dest, found)


_FORMS: Options = {
    "text": {},
    "whole": {"type": int},
    "number": {"type": float},
    "list": {"type": comma_separated, "action": "extend"},
    "mapping": {"action": _Assignments},
}

#: The parts of the knowledge that need no file.
_KNOWLEDGE: Options = {
    name: {**_FORMS["list"], "metavar": "A,B,...", "help": help}
    for name, help in (
        (
            "randomized",
            "Columns that were assigned at random, so nothing causes or confounds them.",
        ),
        ("before", "Columns that were measured before any treatment."),
    )
}

THRESHOLD: Options = {
    "threshold": {
        "type": float,
        "default": 0.5,
        "metavar": "X",
        "help": "the frequency that the consensus graph asks of an edge (default: 0.5)",
    }
}


def _flag(option: Field[Any]) -> dict[str, Any]:
    accepts, help = option.metadata["accepts"], describe(option)
    if accepts.form == "switch":
        return {"action": argparse.BooleanOptionalAction, "help": help}
    shown = {"choices": accepts.choices} if accepts.choices else {"metavar": accepts.placeholder}
    return {**_FORMS[accepts.form], **shown, "help": help}


def add_options(parser: argparse.ArgumentParser, title: str, options: Options) -> None:
    group = parser.add_argument_group(title)
    for name, details in options.items():
        keywords: dict[str, Any] = {"default": None, **details}
        group.add_argument(f"--{name.replace('_', '-')}", **keywords)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The options among ``names`` that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name, None) is not None}


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a table (CSV, Excel, Parquet, Stata, SPSS, R, ...), or - for standard input; "
        "several are stacked",
    )


def tables(args: argparse.Namespace) -> list[Any]:
    """The files that `add_files` asked for, as the ``data`` argument."""
    return [sys.stdin.buffer if name == "-" else name for name in args.files]


def add_fritl_options(parser: argparse.ArgumentParser, but: Collection[str] = ()) -> None:
    groups = {"the table": TableOptions, "the method": Settings, "the run": RunOptions}
    for title, group in groups.items():
        flags = {name: _flag(o) for name, o in declared(group).items() if name not in but}
        add_options(parser, title, flags | (_KNOWLEDGE if group is RunOptions else {}))


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, declared(TableOptions))


def fritl_options(args: argparse.Namespace) -> dict[str, Any]:
    options = given(args, OPTIONS)
    if stated := given(args, _KNOWLEDGE):
        from fritl_bridge.graph.knowledge_text import as_knowledge

        known = as_knowledge(options.get("knowledge", {})).to_dict()
        added = {key: [*known.get(key, ()), *names] for key, names in stated.items()}
        options["knowledge"] = known | added
    return options
