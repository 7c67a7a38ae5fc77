"""Reading back every graph format that is written. The content, not the name, tells which it is."""

import base64
import binascii
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import read_text
from fritl_bridge.export import probabilities, result_json, tetrad_text
from fritl_bridge.export.readers import statements, tetrad
from fritl_bridge.graph.named import NamedGraph

#: A graph, or the unchecked content of our own JSON, which may hold a whole result.
Content = NamedGraph | Any

_EDGE_TABLE = re.compile(
    r'(?i)(?=(.*[,;\t])?[ "]*from[ "]*([,;\t]|\n|$))(.*[,;\t])?[ "]*to[ "]*([,;\t]|\n|$)'
)
_REPORT = re.compile(r'href="data:application/json;base64,([^"]*)"')


class UnknownFormat(InputError):
    """As opposed to a known format with a fault in it."""


def read_file(path: str | PathLike[str], names: Sequence[str] | None = None) -> Content:
    """``names`` are those of a table that the graph is for, whose nodes then stay as they are."""
    path = Path(path).expanduser()
    if path.suffix.lower() == ".rds":
        from fritl_bridge.export.readers import objects

        return objects.read_rds(path)
    try:
        text = read_text(path)
    except InputError as error:
        raise UnknownFormat(error) from None
    return parse(text, names)


def parse(text: str, names: Sequence[str] | None = None) -> Content:
    # The other readers are imported late, since they need pandas or networkx.
    start = text.lstrip("\ufeff \t\r\n")
    if start.startswith(probabilities.CORNER):
        raise InputError("It is a table of probabilities, not a graph. Use the result's JSON.")
    if re.match(r"(Graph|FRITL): [\d,]+ variable", start):
        raise InputError("It is a graph as printed, which is only for reading. Save it as .json.")
    if start.startswith(("{", "[")):
        content = result_json.loads(text)
        if not (isinstance(content, dict) and "edgesSet" in content):
            return content
        graph = tetrad.from_json(content)
    elif start.startswith("<") and (saved := _REPORT.search(text)):
        try:
            return result_json.loads(base64.b64decode(saved[1]).decode())
        except (binascii.Error, UnicodeDecodeError):
            raise InputError("The result inside this report is damaged.") from None
    elif start.startswith("<") and "<graphml" in text:
        from fritl_bridge.export.readers import objects

        return objects.parse_graphml(start)
    elif statements.OPENING.match(start):
        return statements.parse(start)
    elif _EDGE_TABLE.match(start):
        from fritl_bridge.export.readers import objects

        return objects.parse_edge_table(start)
    elif re.search(r"graph\s+(nodes|edges)", text, re.IGNORECASE):
        graph = tetrad_text.parse(text)
    elif names is not None and re.search(r"[-<o]-[->o]\s", text):
        return tetrad_text.parse(text)
    elif names is None and re.match(r"[^{<]*(->|<-)", start):
        return statements.parse(f"dag {{{start}\n}}")
    elif names is not None or _is_matrix(start):
        from fritl_bridge.export import amat

        return amat.parse(text, names)
    else:
        raise UnknownFormat(
            "It is neither a result saved as JSON nor a graph in a format that can be read: "
            "Tetrad's text or JSON, amat, dot, graphml, dagitty, csv with the columns from and to, "
            "rds or the html report."
        )
    return tetrad.with_lags(graph) if names is None else graph


def _is_matrix(text: str) -> bool:
    """Its last cell is on the diagonal."""
    return bool(re.search(r"[\s,;]0(\.0*)?[\s,;]*$", text[-100:]))
