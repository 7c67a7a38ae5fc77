import json
import os
from base64 import b64decode
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import fritl_bridge as fb
from fritl_bridge.export import registry
from fritl_bridge.graph.weighted import Family, WeightedGraphs
from tests.outputs.samples import AWKWARD, every_kind, quietly, result_of, sketch, weighed

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1280,900",
)
SHADED = ("css selector", "td[title]")
NAMES = ("<img src=x onerror=document.title='ran'>", "</td><script>", *AWKWARD[2:])
A, B, C, *_, G, H = NAMES[:8]

RESULT = result_of(
    every_kind(NAMES),
    warnings=(f"{A} has few values.",),
    diagnostics={
        "noise": {
            A: {"skewness": 0.0, "excess_kurtosis": -1.2, "p_value": 0.0, "non_gaussian": True},
            B: {"skewness": 0.01, "excess_kurtosis": 0.02, "p_value": 0.8, "non_gaussian": False},
        },
        "dependence": [{"variables": [A, C], "p_value": 0.001}],
        "nonlinearity": [],
    },
)
BOOTSTRAP = {
    "format": 1,
    "variables": list(NAMES),
    "resamples": 200,
    "failed": 2,
    "edges": [
        {
            "from": A,
            "to": B,
            "type": "-->",
            "frequency": 0.995,
            "effect_low": 0.4,
            "effect_high": 0.6,
        },
        {
            "from": C,
            "to": B,
            "type": "-->",
            "frequency": 0.3,
            "effect_low": None,
            "effect_high": None,
        },
        {
            "from": H,
            "to": G,
            "type": "o-o",
            "frequency": 0.5,
            "effect_low": None,
            "effect_high": None,
        },
    ],
    "confounded": [{"variables": [C, B], "frequency": 0.7}],
}


@pytest.fixture(scope="module")
def browser(program, tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in (*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def show(browser, tmp_path):
    """Open a report from a file, and return a function that finds its elements."""

    def show(graph, bootstrap=None):
        graph.save(tmp_path / "report.html", bootstrap=bootstrap)
        browser.get((tmp_path / "report.html").as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    return show


def rows(browser, section):
    script = "return [...document.querySelectorAll(arguments[0])].map(row => row.innerText)"
    return [
        [cell.strip() for cell in row.split("\t")]
        for row in browser.execute_script(script, f"#{section} tbody tr")
    ]


def test_the_page_stands_alone_and_names_stay_text(browser, show):
    find = show(RESULT)
    assert browser.get_log("browser") == []
    assert browser.title.startswith("Causal graph of ")
    assert find("script, link, iframe, [src]:not([src^='data:'])") == []
    assert [image.get_property("naturalWidth") > 100 for image in find("img")] == [True] * 3
    assert [notice.text for notice in find(".notice")] == [f"Warning. {A} has few values."]
    edges = rows(browser, "edges")
    assert [row[0] for row in edges] == [f"{e.source} {e.type} {e.target}" for e in RESULT.edges]
    assert edges[1][1:4] == ["-1.25", "0.10", "ica"]
    assert edges[1][4].endswith("p = 0.250 Confounded by L2; effect could equally be 2.00.")
    assert rows(browser, "latents")[0][:4] == ["L2", f"{B}, {C}", "0.500, -0.750", "ica"]
    find("summary")[0].click()
    assert rows(browser, "fit") == [
        [A, "0", "-1.20", "<1e-300", "non-Gaussian"],
        [B, "0.0100", "0.0200", "0.800", "may be Gaussian"],
        [f"{A}, {C}", "0.00100"],
    ]


def test_a_tab_shows_each_stages_own_picture(show):
    find = show(RESULT)

    def shown():
        [image] = [image for image in find(".panel img") if image.is_displayed()]
        return b64decode(image.get_attribute("src").partition(",")[2])

    assert shown() == registry.render(RESULT.stages["fci"], "svg")
    find("label")[1].click()
    assert shown() == registry.render(RESULT, "svg")
    assert f"{A} o-o {B}" in find(".panel")[1].text


def test_bootstrap_frequencies_stand_beside_the_right_edges(browser, show):
    find = show(RESULT, BOOTSTRAP)
    assert [row[3] for row in rows(browser, "edges")] == [">99%", "0%", "0%", "0%", "0%", "50%"]
    assert rows(browser, "bootstrap") == [
        [f"{A} --> {B}", ">99%", "0.400 to 0.600", "yes"],
        [f"{H} o-o {G}", "50%", "", "yes"],
        [f"{C} --> {B}", "30%", "", "no"],
        [f"{C}, {B}", "70%", "yes"],
    ]
    assert "200 resamples, of which 2 failed" in find("#bootstrap")[0].text


def test_the_page_fits_a_phone(browser, show):
    find = show(RESULT, BOOTSTRAP)
    find("summary")[0].click()
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    hidden = [
        part.get_property("scrollWidth") - part.get_property("clientWidth")
        for part in find("html, .scroll")
    ]
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert set(hidden) == {0}


def test_a_fitted_result_leads_with_findings_by_confidence_and_the_fit(browser, show):
    result = fb.fritl(Path(__file__).parent.parent / "cases" / "plain.csv", standardize=True)
    edges = [replace(edge, confidence=0.6 + n / 10) for n, edge in enumerate(result.edges)]
    find = show(replace(result, edges=tuple(edges)))
    assert find("h1")[0].text == "Causal graph of plain.csv"
    assert [h.text for h in find("h2")] == [
        "Graph",
        "Edges",
        "Effects",
        "Probabilities",
        "Questions",
        "Fit",
        "Stages",
        "Rerun",
    ]
    assert [row[1] for row in rows(browser, "edges")] == ["80%", "70%", "60%"]
    for _, _, _, effect, interval, *_ in rows(browser, "edges"):
        low, high = map(float, interval.split(" to "))
        assert low < float(effect) < high
    assert len(find("#fit img")) == 3 + 4
    assert "per unit" not in find("#edges")[0].text
    [(reason, count)] = Counter(edge.evidence["reason"] for edge in edges).most_common(1)
    assert count > find("#edges")[0].text.count(reason) == 1


def test_the_probabilities_are_drawn_for_each_lag_and_for_the_latents(browser, show):
    find = show(weighed(NAMES[:3]))
    assert browser.get_log("browser") == []
    maps = [
        [(cell.get_attribute("title"), cell.text) for cell in figure.find_elements(*SHADED)]
        for figure in find("#probabilities figure")
    ]
    assert maps == [
        [(f"{A} --> {B}: 75%", "75"), (f"{A} --> {C}: >99%", "99")],
        [(f"{C} --> {C}: >99%", "99")],
        [(f"{C} --> {B}: 25%", "25")],
        [(f"{A} and {B}: 25%", "25"), (f"{B} and {A}: 25%", "25")],
    ]
    assert [cell.text for cell in find(".heat tbody tr:first-child > *")[:4]] == [A, "", "75", "99"]
    assert find(SHADED[1])[0].value_of_css_property("background-color").endswith(", 0.75)")
    listed = [row[1:3] for row in rows(browser, "edges")]
    assert listed == [[">99%", "design"], ["80%", ""], ["75%", "shape"]]


def test_a_hundred_variables_fit_the_page_and_more_are_cut_to_the_heaviest(show):
    names = tuple(f"gene {n}" for n in range(130))
    families = (Family(v, names[:110][max(n - 1, 0) : n]) for n, v in enumerate(names))
    graphs = WeightedGraphs(names, tuple(families), (tuple(range(130)),), (1.0,))
    find = show(result_of(fb.Graph(names), diagnostics={"trust": 0.5}, graphs=graphs))
    assert (len(find(".heat tbody tr")), len(find(SHADED[1]))) == (100, 100)
    assert "The 100 rows and 100 columns with the most weight" in find("#probabilities")[0].text
    [grid] = find(".heat")
    assert grid.get_property("scrollWidth") == grid.get_property("clientWidth")


def test_the_published_stages_answer_stands_beside_the_final_one(show):
    result = weighed()
    images = show(result)("#graph img")
    drawn = [b64decode(image.get_attribute("src").partition(",")[2]) for image in images]
    assert drawn == [registry.render(graph, "svg") for graph in (result, result.stages["ica"])]
    assert images[0].rect["x"] + images[0].rect["width"] < images[1].rect["x"]


def test_the_code_and_the_download_give_the_result_again(show, tmp_path):
    data, _ = fb.simulate(variables=4, rows=300, indegree=1, latent_ratio=0)
    data.to_csv(tmp_path / "it's.csv", index=False)
    options = {"stop_after": "regression", "alpha": 0.01, "drop_columns": ["X4"]}
    result = quietly(
        fb.fritl, tmp_path / "it's.csv", knowledge={"tiers": [["X1"], ["X2"]]}, **options
    )
    find, scope = show(result), {}
    quietly(exec, find("#rerun pre")[0].text, scope)
    assert scope["result"] == result
    saved = b64decode(find("a[download]")[0].get_attribute("href").partition(",")[2])
    assert fb.Result.from_dict(json.loads(saved)) == result


def test_a_run_that_finished_no_stage_claims_nothing(show):
    find = show(fb.Result(("A", "B"), partial=True))
    assert "says nothing" in find(".notice")[0].text
    assert find("#edges") == []


def test_a_bare_graph_has_no_record_to_show(show):
    find = show(sketch("A --> B"))
    assert [heading.text for heading in find("h2")] == ["Graph", "Edges"]


@pytest.mark.parametrize(
    ("name", "bootstrap", "message"),
    [
        ("r.html", BOOTSTRAP, "other variables"),
        ("r.html", RESULT, "must be what fritl_bridge.bootstrap returned"),
        ("r.json", BOOTSTRAP, "Only the html format"),
    ],
)
def test_a_bootstrap_that_does_not_belong_is_refused(tmp_path, name, bootstrap, message):
    with pytest.raises(fb.InputError, match=message):
        sketch("A --> B").save(tmp_path / name, bootstrap=bootstrap)
