"""The call that repeats a run, in Python or in R."""

import json
import re
from typing import Any


def call(settings: dict[str, Any], facts: dict[str, Any], language: str) -> str:
    """``facts`` is the result's ``data``."""
    written, equals = (_in_r, " = ") if language == "R" else (repr, "=")
    paths, options = facts.get("files"), facts.get("table_options")
    source = "data"
    if paths and isinstance(paths, list):
        source = written(paths[0] if len(paths) == 1 else paths)
    chosen = {**settings, **(options if isinstance(options, dict) else {})}
    lines = [source, *(f"{k}{equals}{written(v)}" for k, v in chosen.items() if v is not None)]
    own_pag = "  # the PAG that this run was given" if facts.get("own_pag") else ""
    lines += [f"pag{equals}pag"] if own_pag else []
    if language == "R":
        return "library(fritl)\n\nfit <- fritl(\n  " + ",\n  ".join(lines) + f"{own_pag}\n)"
    opening = "import fritl_bridge as fb\n\nresult = fb.fritl(\n    "
    return opening + ",\n    ".join(lines) + f",{own_pag}\n)"


def _in_r(value: Any) -> str:
    if isinstance(value, dict):
        return f"list({', '.join(f'{_r_name(k)} = {_in_r(v)}' for k, v in value.items())})"
    if isinstance(value, list):
        is_flat = value and all(isinstance(item, str) for item in value)
        return f"{'c' if is_flat else 'list'}({', '.join(map(_in_r, value))})"
    text = json.dumps(value, ensure_ascii=False)
    return text.upper() if value is None or isinstance(value, bool) else text


def _r_name(name: str) -> str:
    """Quoted unless it is plain. Every reserved word in lower case is listed here."""
    reserved = ("if", "else", "repeat", "while", "function", "for", "in", "next", "break")
    return name if re.fullmatch("[a-z][a-z0-9_]*", name) and name not in reserved else _in_r(name)
