"""Imports point down the table in docs/architecture.md, and never run in a circle."""

import ast
import re
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "fritl_bridge"
FILES = sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py"))


def module_name(file):
    return f"fritl_bridge/{file[:-3]}".removesuffix("/__init__").replace("/", ".")


MODULES = {module_name(file): file for file in FILES}


def imported_names(node, package):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    above = package[: len(package) - node.level + 1] if node.level else []
    source = ".".join(filter(None, [*above, node.module]))
    names = (f"{source}.{alias.name}" for alias in node.names)
    return [name if name in MODULES else source for name in names]


@pytest.fixture(scope="module")
def imports():
    """Between files. Those inside functions, and those for the type checker alone, count too."""
    graph = nx.DiGraph()
    for file in FILES:
        package = ["fritl_bridge", *file.split("/")[:-1]]
        for node in ast.walk(ast.parse((PACKAGE / file).read_text(encoding="utf-8"))):
            names = imported_names(node, package)
            graph.add_edges_from((file, MODULES[name]) for name in names if name in MODULES)
    return graph


@pytest.fixture(scope="module")
def rows():
    """The row of each folder and file that the table names."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| In `fritl_bridge/` |")[2].partition("\n\n")[0]
    cells = (line.split("|")[1] for line in table.splitlines()[2:])
    return {name: row for row, cell in enumerate(cells) for name in re.findall("`(.+?)`", cell)}


def test_the_table_names_all_of_the_package_and_nothing_else(rows):
    assert [name for name in rows if not (PACKAGE / name).exists()] == []
    assert [file for file in FILES if not file.startswith(tuple(rows))] == []


def test_imports_point_down(imports, rows):
    def row(file):
        return rows[max((name for name in rows if file.startswith(name)), key=len)]

    assert imports.has_edge("cli/run.py", "pipeline.py")
    assert [(user, used) for user, used in imports.edges if row(used) < row(user)] == []


def test_no_import_runs_in_a_circle(imports):
    assert [files for files in nx.strongly_connected_components(imports) if len(files) > 1] == []
