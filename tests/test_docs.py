"""The manual's examples run, and its links lead somewhere."""

import doctest
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import fritl_bridge as fb
from fritl_bridge import cli

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
README = PAGES[0]
STUDIES = ROOT / "docs" / "studies.md"

pytestmark = pytest.mark.filterwarnings("ignore::fritl_bridge.FritlWarning")


def blocks(page, language, heading=None):
    text = page.read_text()
    if heading:
        text = text.split(f"\n## {heading}")[1].partition("\n## ")[0]
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def with_examples(language):
    pages = [page for page in PAGES if blocks(page, language) and page not in (README, STUDIES)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


def run_python(page, heading=None):
    """In this process, so that Java starts once for all the pages. Returns the page's names."""
    code = re.sub(r"resamples=\d+", "resamples=2", "\n".join(blocks(page, "python", heading)))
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


def test_the_readme_reaches_its_claim(folder, shared_data):
    shutil.copy(shared_data / "studies" / "teeth.csv", folder)
    result = run_python(README)["result"]
    assert result.directed_edges() == {("supp", "len"), ("dose", "len")}
    means = pd.read_csv("teeth.csv").groupby("dose")["len"].mean()
    effect = result.effect("dose", "len", change=(0.5, 2))
    assert 0 < effect.low < means[2] - means[0.5] < effect.high


def test_the_survey_reaches_its_claim(folder, shared_data):
    shutil.copy(shared_data / "studies" / "wells.csv", folder)
    names = run_python(STUDIES, "A survey")
    assert not names["first"].fits
    assert [{*pair} for pair in names["first"].missing] == [{"arsenic", "distance"}]
    assert names["second"].fits
    assert names["distance"].estimate == pytest.approx(-0.16, abs=0.01)
    assert names["distance"].high < 0


def test_the_panel_reaches_its_claim():
    names = run_python(STUDIES, "A panel")
    truth = {("stress", "stress"): 0.5, ("stress", "sleep"): -0.4, ("sleep", "sleep"): 0.3}
    assert names["panel"].lagged_edges() == {(*ends, 1) for ends in truth}
    for edge in names["panel"].edges:
        assert abs(edge.effect - truth[edge.source, edge.target]) < 2 * edge.std_error
    assert names["next_wave"].low < names["next_wave"].high < 0
    assert ("sleep", "stress", 1) in names["pooled"].lagged_edges()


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
