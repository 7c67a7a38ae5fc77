"""Every option, declared once.

The signatures and docstrings of `fritl`, `bootstrap` and `compare_fci`, the estimator's parameters
and the command line's flags are all made from these declarations.
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fritl_bridge.base import options
from fritl_bridge.base.errors import InputError
from fritl_bridge.base.options import (
    Accepts,
    Options,
    at_least,
    check_choice,
    declare,
    mapping_to,
    one_of,
    whole_number,
)
from fritl_bridge.base.wording import option

STAGES = ("fci", "regression", "triad", "ica", "refine")
KINDS = ("continuous", "binary", "ordinal", "count", "categorical", "floored", "capped", "bounded")

# Possible-D-SEP tries every subset of up to p - 2 variables for every edge.
POSSIBLE_DSEP_MAX_VARIABLES = 12

#: The value of ``context`` that makes each file a condition.
BY_FILE = "file"
WHITESPACE = " "
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "space": WHITESPACE,
    "whitespace": WHITESPACE,
}


def worker_count(n_jobs: Any) -> int:
    """The number of workers that ``n_jobs`` asks for; -1 means one per core."""
    if n_jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return whole_number("n_jobs", n_jobs, 1)


def _cores(name: str, value: Any) -> int:
    return -1 if value == -1 else whole_number(name, value, 1)


def _confidence(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0.5 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0.5 to 1, not {value!r}.")
    return float(value)


def _delimiter(name: str, value: Any) -> str:
    mark = _DELIMITER_NAMES.get(str(value), str(value))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\n\r\0':
        raise InputError(f"{name} must be one punctuation mark, tab or whitespace; got {value!r}.")
    return mark


def _decimal(name: str, value: Any) -> str:
    if value not in (".", ","):
        raise InputError(f"{name} must be '.' or ',', not {value!r}.")
    return str(value)


def _kind(name: str, value: Any) -> str | list[str]:
    """A kind, or the labels of an ordinal column from lowest to highest."""
    given = options.words(name, value)
    if len(given) < 2:
        return check_choice(name, "".join(given), KINDS)
    if len(set(given)) < len(given) or isinstance(value, set | frozenset):
        raise InputError(f"{name} must list each label once, in order; got {value!r}.")
    return given


def _context(name: str, value: Any) -> str | None:
    return (BY_FILE if value else None) if isinstance(value, bool) else options.word(name, value)


def _season(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 2 <= float(value) < math.inf:
        raise InputError(f"{name} must be the steps in one cycle, 2 or more, not {value!r}.")
    return int(float(value)) if float(value).is_integer() else float(value)


def _event(name: str, value: Any) -> str:
    if len(given := options.words(name, value)) != 1:
        raise InputError(f"{name} must name one column, which says whether the event came.")
    return given[0]


_NAME = Accepts(options.word)
_COLUMN = Accepts(options.word, placeholder="COLUMN")
_NAMES = Accepts(options.words, "list", "A,B,...")
_FILE = Accepts(options.unchecked, placeholder="FILE")
_SWITCH = Accepts(options.switch, "switch")


@dataclass(frozen=True)
class Settings(Options):
    """The method. Beside the data and the knowledge, nothing else can change the answer."""

    preset: str = declare(
        "refined",
        one_of(("refined", "paper")),
        "paper runs the four published stages. refined runs them with calibrated tests and then "
        "weighs all graphs against the data.",
    )
    engine: str = declare(
        "tetrad", _NAME, "Who runs Stage I: tetrad, pcalg, causal-learn or a Tetrad jar's path."
    )
    algorithm: str = declare(
        "fci", _NAME, "Stage I's search: fci, or a variant such as rfci or gfci."
    )
    test: str = declare(
        "fisher-z", one_of(("fisher-z", "kci")), "Stage I's conditional independence test."
    )
    alpha: float = declare(
        0.05,
        Accepts(options.share, "number", "LEVEL"),
        "The level of the tests in Stages I to III.",
    )
    depth: int | None = declare(
        None, at_least(0), "Stage I's largest conditioning set. No limit by default."
    )
    max_path_length: int | None = declare(
        None, at_least(0), "Stage I's longest discriminating path. No limit by default."
    )
    possible_dsep: bool | None = declare(
        None,
        Accepts(options.truth, "switch"),
        "Whether FCI runs its Possible-D-SEP step, whose cost doubles with each variable. By "
        f"default it does, except under refined with over {POSSIBLE_DSEP_MAX_VARIABLES} variables.",
    )
    column_order: str = declare(
        "canonical",
        one_of(("canonical", "file")),
        "canonical makes Stage I independent of the columns' order and names. file hands the "
        "engine both as they are, to match a plain run of that engine.",
    )
    max_clique: int = declare(5, at_least(2), "Stage IV leaves larger cliques undetermined.")
    stop_after: str | None = declare(None, one_of(STAGES), "The last stage to run.")
    seed: int = declare(0, at_least(0), "The same data, options and seed give the same result.")
    model: str = declare(
        "flexible",
        one_of(("flexible", "linear")),
        "flexible gives each variable the simplest mechanism that fits it. linear keeps the "
        "refine stage to the paper's model.",
    )
    min_confidence: float = declare(
        0.7,
        Accepts(_confidence, "number", "P"),
        "The probability that an arrow, a link or a latent needs to be shown, from 0.5 (the best "
        "guess) to 1. It changes no probability.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.preset == "paper" and self.stop_after == "refine":
            raise InputError("The paper preset has no refine stage. Use the refined preset.")

    @property
    def stages(self) -> tuple[str, ...]:
        last = self.stop_after or ("ica" if self.preset == "paper" else "refine")
        return STAGES[: STAGES.index(last) + 1]

    def runs_possible_dsep(self, variables: int) -> bool:
        if self.possible_dsep is not None:
            return bool(self.possible_dsep)
        return self.preset == "paper" or variables <= POSSIBLE_DSEP_MAX_VARIABLES


@dataclass(frozen=True)
class RunOptions(Options):
    """What is known beforehand, and how the run is carried out."""

    knowledge: Any = declare(
        None,
        _FILE,
        "Tiers, forbidden and required edges: a Tetrad knowledge file, a dict or a Knowledge.",
    )
    pag: Any = declare(
        None,
        _FILE,
        "Your own PAG in place of Stage I: Tetrad text, an amat.pag or a causal-learn graph.",
    )
    graph: Any = declare(
        None,
        _FILE,
        "Your own graph, to be fitted in place of a search: a table with the columns from and to, "
        "dagitty's text, or any graph file.",
    )
    n_jobs: int = declare(
        1,
        Accepts(_cores, "whole", "N"),
        "Cores to use, or -1 for all. It never changes the result.",
    )
    time_limit: float | None = declare(
        None,
        Accepts(options.seconds, "number", "SECONDS"),
        "Seconds after which the best result so far is returned, marked as partial.",
    )
    progress: bool | None = declare(
        None,
        Accepts(options.truth, "switch"),
        "Whether to show a progress bar. By default only on a terminal or in a notebook.",
    )


@dataclass(frozen=True)
class TableOptions(Options):
    """What the table means, and how to read it."""

    columns: list[str] | None = declare(None, _NAMES, "Use only these columns, in this order.")
    drop_columns: list[str] | None = declare(None, _NAMES, "Leave these columns out.")
    kinds: dict[str, str | list[str]] | None = declare(
        None,
        mapping_to(_kind, "COLUMN=KIND"),
        f"Each named column's kind, in place of the detected one: {', '.join(KINDS)}, or an "
        "ordinal column's labels from lowest to highest.",
    )
    context: str | None = declare(
        None,
        Accepts(_context, placeholder="COLUMN"),
        f"The column that names each row's condition, or the word {BY_FILE} if each file or table "
        "is one. Conditions share a graph, but may change some mechanisms.",
    )
    targets: dict[str, list[str]] | None = declare(
        None,
        mapping_to(options.words, "CONDITION=A,B"),
        "The variables on which each named condition is known to intervene.",
    )
    lags: int = declare(0, at_least(0), "Also look for causes up to this many rows back in time.")
    time: str | None = declare(
        None,
        _COLUMN,
        "The column of numbers or dates that orders the rows and shows gaps. By default the rows "
        "are in time order.",
    )
    season: float | None = declare(
        None,
        Accepts(_season, "number", "STEPS"),
        "The steps of time in one cycle, such as 24 for hourly rows. The cycle, and any slow "
        "trend, may then act on every variable.",
    )
    cluster: str | None = declare(
        None,
        _COLUMN,
        "The column that names each row's subject, school or site. Each has its own levels, and a "
        "column that is fixed within them counts once for each. With lags, the rows are a panel.",
    )
    weights: str | None = declare(
        None, _COLUMN, "The column that says how many units each row stands for."
    )
    censored: dict[str, str] | None = declare(
        None,
        mapping_to(_event, "TIME=EVENT"),
        "For each time to an event, the column that says whether the event came (yes) or "
        "follow-up ended first (no).",
    )
    group_by: str | None = declare(
        None, _COLUMN, "The column that says which subject or group a row belongs to."
    )
    standardize: bool | None = declare(
        None,
        _SWITCH,
        "Give continuous columns mean 0 and variance 1 in each file or group. By default this is "
        "done if there are several, unless they are conditions.",
    )
    drop_missing: bool = declare(
        False, _SWITCH, "Drop rows with a missing or infinite value. By default every row is used."
    )
    missing_values: list[str] | None = declare(
        None,
        _NAMES,
        "Further codes for a missing cell, such as 0 or unknown. An empty list keeps even -999 "
        "and its like as values.",
    )
    header: bool | None = declare(
        None, _SWITCH, "Whether the table starts with names. Detected by default."
    )
    skip_rows: int = declare(
        0, at_least(0), "Lines to ignore at the top. Titles are detected without it."
    )
    delimiter: str | None = declare(
        None,
        Accepts(_delimiter, placeholder="CHAR"),
        "One character, tab or whitespace. Detected by default.",
    )
    decimal: str | None = declare(
        None,
        Accepts(_decimal, placeholder="MARK"),
        "The decimal mark, '.' or ','. Detected by default.",
    )
    encoding: str | None = declare(None, _NAME, "The text encoding, such as cp1251.")
    sheet: str | None = declare(
        None, _NAME, "Which table to read from a workbook, archive or R workspace that has several."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.targets and self.context is None:
            raise InputError(f"{option('targets')} names conditions, so set {option('context')}.")
        if self.lags and (self.weights or self.censored):
            other = option("weights" if self.weights else "censored")
            raise InputError(f"Rows with {other} form no series, so cannot have {option('lags')}.")
        if self.cluster is not None and self.cluster == self.group_by:
            raise InputError(
                f"{option('cluster')} and {option('group_by')} name the same column. The first "
                "keeps the data's units and the second standardizes each group; choose one."
            )

    @property
    def roles(self) -> dict[str, str]:
        """The columns that describe the rows and are no variables, by the option naming each."""
        roles = ("group_by", "context", "time", "cluster", "weights")
        return {role: name for role in roles if (name := getattr(self, role)) is not None}


OPTIONS = options.declared(Settings, RunOptions, TableOptions)


def split_options(given: dict[str, Any]) -> tuple[Settings, RunOptions, dict[str, Any]]:
    """Check `fritl`'s keyword arguments. The last share is for `load_dataset`."""
    options.check_names(given, OPTIONS)
    return Settings.among(given), RunOptions.among(given), TableOptions.among(given).chosen()
