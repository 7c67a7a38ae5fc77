"""Options that several commands share. Each is a Python argument's name in kebab case.

An option that was not given is left out, so the defaults live only in the Python functions.
"""

import argparse
import csv
import sys
from collections.abc import Iterable
from typing import Any

from fritl_bridge.settings import COLUMN_ORDERS, PRESETS, STAGES, TESTS

#: The keyword arguments of ``add_argument``, by Python name.
Options = dict[str, dict[str, Any]]


def comma_separated(text: str) -> list[str]:
    """``a,b`` is two names; ``"a,b"`` in double quotes is one."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True)) if name]


_SWITCH = {"action": argparse.BooleanOptionalAction}
_COUNT = {"type": int, "metavar": "N"}
_NAMES = {"type": comma_separated, "action": "extend", "metavar": "A,B,..."}

_TABLE: Options = {
    "columns": {**_NAMES, "help": "use only these columns"},
    "drop_columns": {**_NAMES, "help": "leave these columns out"},
    "drop_missing": {"action": "store_true", "help": "drop rows with a missing or infinite value"},
    "missing_values": {**_NAMES, "help": "further codes for missing, as in --missing-values=-999"},
    "group_by": {"metavar": "COLUMN", "help": "standardize the rows of each group on their own"},
    "standardize": {
        **_SWITCH,
        "help": "scale each file or group to mean 0 and variance 1 (default: if there are several)",
    },
    "header": {**_SWITCH, "help": "whether the table starts with names (default: detected)"},
    "skip_rows": {**_COUNT, "help": "ignore the first N lines (titles are detected)"},
    "delimiter": {"metavar": "CHAR", "help": "a character, tab or whitespace (default: detected)"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark, '.' or ',' (default: detected)"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, such as cp1251"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook that has several"},
}

_SEARCH: Options = {
    "algorithm": {"metavar": "NAME", "help": "fci (default), or a variant such as rfci or gfci"},
    "test": {"choices": TESTS, "help": "the conditional independence test (default: fisher-z)"},
    "alpha": {"type": float, "metavar": "LEVEL", "help": "the level of the tests (default: 0.05)"},
    "depth": {**_COUNT, "help": "the largest conditioning set (default: no limit)"},
    "max_path_length": {**_COUNT, "help": "the longest discriminating path (default: no limit)"},
    "possible_dsep": {**_SWITCH, "help": "whether FCI runs its costly Possible-D-SEP step"},
    "column_order": {
        "choices": COLUMN_ORDERS,
        "help": "file matches a plain run of the engine (default: canonical, alike in any order)",
    },
}

_METHOD: Options = {
    "preset": {"choices": PRESETS, "help": "paper is the method as published (default: refined)"},
    "engine": {"metavar": "NAME", "help": "who runs FCI: tetrad (default), pcalg or causal-learn"},
    "knowledge": {"metavar": "FILE", "help": "tiers, forbidden and required edges, as in Tetrad"},
    "stop_after": {"choices": STAGES, "help": "the last stage to run"},
    "max_clique": {**_COUNT, "help": "the largest clique that the ica stage fits (default: 5)"},
    "seed": {**_COUNT, "help": "the same seed gives the same answer (default: 0)"},
    "n_jobs": {
        **_COUNT,
        "help": "cores to use, or -1 for all; the answer is the same (default: 1)",
    },
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop then, with what is finished"},
    "progress": {**_SWITCH, "help": "show a progress bar (default: on a terminal)"},
}

THRESHOLD: Options = {
    "threshold": {
        "type": float,
        "default": 0.5,
        "metavar": "X",
        "help": "the frequency that the consensus graph asks of an edge (default: 0.5)",
    }
}


def add_options(parser: argparse.ArgumentParser, title: str, options: Options) -> None:
    group = parser.add_argument_group(title)
    for name, details in options.items():
        keywords: dict[str, Any] = {"default": None, **details}
        group.add_argument(f"--{name.replace('_', '-')}", **keywords)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The options among ``names`` that the user set."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a CSV, TSV, text, xlsx or Parquet table, or - for standard input; "
        "several are standardized one by one and stacked",
    )


def tables(args: argparse.Namespace) -> list[Any]:
    """The files that `add_files` asked for, as the ``data`` argument."""
    return [sys.stdin.buffer if name == "-" else name for name in args.files]


def add_table_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "reading the table", _TABLE)


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, _TABLE)


def add_search_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, "the FCI search", _SEARCH)


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, _SEARCH)


def add_fritl_options(parser: argparse.ArgumentParser) -> None:
    """Every option of `fritl_bridge.fritl` but ``pag``."""
    add_options(parser, "the method", _METHOD)
    add_search_options(parser)
    add_table_options(parser)


def fritl_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, [*_METHOD, *_SEARCH, *_TABLE])
