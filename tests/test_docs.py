"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fritl_bridge as fb
from fritl_bridge import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)


def with_examples(language):
    pages = [page for page in PAGES if blocks(page, language) and page != TUTORIAL]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


def run_python(page):
    """In this process, so that Java starts once for all the pages. Returns the page's names."""
    code = re.sub(r"resamples=\d+", "resamples=2", "\n".join(blocks(page, "python")))
    names = {}
    exec(compile(code, page.name, "exec"), names)
    return names


@with_examples("python")
def test_python_examples_run(page, folder):
    run_python(page)


@with_examples("sh")
def test_shell_examples_run(page, folder):
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "fritl", "a block that runs anything else should be marked console"
        assert cli.main(arguments) == 0, line


def test_the_tutorial_reaches_its_claim(folder, shared_data):
    shutil.copy(shared_data / "knowledge" / "airfoil-self-noise.continuous.txt", folder)
    names = run_python(TUTORIAL)
    effect = names["result"].effect("Velocity", "Pressure", change=(39.6, 71.3))
    matched = (names["levels"][71.3] - names["levels"][39.6]).mean()
    assert effect.identified
    assert 0 < effect.low < matched < effect.high


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text()
    assert sorted(re.findall(r"^::: fritl_bridge\.(\w+)$", page, re.MULTILINE)) == sorted(
        fb.__all__
    )


def test_the_citation_names_this_version():
    assert f"\nversion: {fb.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "name", ["pipeline", "result", "simulation.linear", "graph.metrics", "stats.independence"]
)
def test_docstring_examples_run(name):
    outcome = doctest.testmod(import_module(f"fritl_bridge.{name}"))
    assert outcome.attempted > 0
    assert outcome.failed == 0
