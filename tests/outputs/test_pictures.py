import io
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import Bbox
from PIL import Image

import fritl_bridge as fb
from fritl_bridge.cli import main
from fritl_bridge.export import registry
from fritl_bridge.export.marks import node_names
from fritl_bridge.export.plotting import files
from fritl_bridge.export.plotting.drawing import HIDDEN_FILL, Picture
from fritl_bridge.graph.named import Edge, Latent
from tests.outputs.samples import AWKWARD, arcs, every_kind, examples, graphs, over_time, sketch

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def sachs(shared_data):
    return fb.load(shared_data / "sachs" / "sachs.2005.ground.truth.graph.txt")


def parts(ax):
    return {artist.get_gid(): artist for artist in ax.get_children() if artist.get_gid()}


def boxes(ax):
    """Each node's outline, by the name written in it."""
    drawn = parts(ax)
    outlines = {
        text: drawn[gid.removesuffix("-name")]
        for gid, text in drawn.items()
        if gid.endswith("-name")
    }
    for text, outline in outlines.items():
        frame = outline.get_window_extent()
        assert all(frame.contains(*corner) for corner in text.get_window_extent().corners())
    return {text.get_text(): outline for text, outline in outlines.items()}


def read_off(ax):
    """The edges as a reader finds them: by where each line ends and what is drawn there."""
    drawn, nodes, edges = parts(ax), boxes(ax), set()
    for gid, line in drawn.items():
        if gid.startswith("edge-") and gid.count("-") == 1:
            points, ends = line.get_path().vertices, []
            for point, end in ((points[0], "source"), (points[-1], "target")):
                [name] = [
                    n for n, box in nodes.items() if box.get_bbox().padded(8).contains(*point)
                ]
                mark = drawn.get(f"{gid}-{end}")
                if isinstance(mark, Polygon):
                    assert nodes[name].get_bbox().padded(0.01).contains(*mark.get_xy()[0])
                ends.append((name, {Circle: "o", Polygon: ">"}.get(type(mark), "-")))
            (a, near), (b, far) = ends
            edges.add((a, f"{near.replace('>', '<')}-{far}", b))
    return edges


def assert_legible(graph):
    picture = Picture(graph)
    frames = [
        Bbox.from_bounds(box.x - box.width / 2, box.y - box.height / 2, box.width, box.height)
        for box in picture.layout.boxes
    ]
    assert not any(a.overlaps(b) for a, b in combinations(frames, 2))
    steps = np.linspace(0, 1, 12)[:, None, None]
    for route in picture.layout.routes:
        points = (route[:-1] + steps * np.diff(route, axis=0)).reshape(-1, 2)
        assert not any(frame.padded(-0.01).count_contains(points) for frame in frames)
    ends = [point for route in picture.layout.routes for point in route[[0, -1]]]
    assert all(np.hypot(*(a - b)) > 10 for a, b in combinations(ends, 2))
    return picture


def test_the_plot_shows_every_mark_and_sets_latents_apart(awkward):
    ax = awkward.plot()
    assert read_off(ax) == arcs(awkward)
    hidden = matplotlib.colors.to_rgba(HIDDEN_FILL)
    assert [name for name, box in boxes(ax).items() if box.get_facecolor() == hidden] == [
        "L2",
        "L3",
    ]
    dashed = [n for n in range(11) if parts(ax)[f"edge-{n}"].get_linestyle() != "solid"]
    assert dashed == [2]


@examples(25)
@given(graphs(st.sampled_from(AWKWARD), size=7))
def test_the_plot_and_the_edge_list_always_agree(graph):
    assert read_off(graph.plot()) == arcs(graph)
    assert_legible(graph)
    plt.close()


def test_sachs_is_legible_with_causes_above_effects(sachs):
    picture = assert_legible(sachs)
    assert all(route[0, 1] < route[-1, 1] for route in picture.layout.routes)
    lines = [matplotlib.path.Path(route) for route in picture.layout.routes]
    assert sum(a.intersects_path(b, filled=False) for a, b in combinations(lines, 2)) <= 2


def test_sachs_with_thirty_edges_and_four_latents_fits_a_page(sachs):
    joined = {frozenset(pair) for pair in sachs.directed_edges()}
    spare = [pair for pair in combinations(sachs.variables, 2) if frozenset(pair) not in joined]
    more = [Edge(a, b, ("o-o", "<->")[n % 2], "fci") for n, (a, b) in enumerate(spare[:30:3])]
    latents = [Latent(f"L{n}", sachs.variables[n::4], "ica") for n in range(4)]
    picture = assert_legible(replace(sachs, edges=(*sachs.edges, *more), latents=tuple(latents)))
    # Shrunk to an A4 page, the names are still of 7 points or more.
    assert 11 * min(595 / picture.width, 842 / picture.height) >= 7


def test_it_draws_into_given_axes_of_any_size():
    _, (left, right) = plt.subplots(1, 2, figsize=(5, 3))
    assert every_kind().plot(right) is right
    assert read_off(right) == arcs(every_kind())
    assert not parts(left)


def test_effects_are_written_on_request():
    assert not any(gid.startswith("effect") for gid in parts(every_kind().plot()))
    drawn = parts(every_kind().plot(effects=True))
    assert [drawn[f"effect-{n}"].get_text() for n in range(3)] == ["0.50", "-1.2 or 2.0", "1200"]


def test_names_stay_text_in_svg_whatever_the_users_settings(awkward):
    with matplotlib.rc_context({"text.usetex": True, "svg.fonttype": "path"}):
        root = ElementTree.fromstring(registry.render(awkward, "svg"))
    assert set(node_names(awkward)) <= {text.text for text in root.iterfind(".//{*}text")}


def test_names_stay_text_in_pdf(tmp_path, run, awkward):
    awkward.save(tmp_path / "g.pdf")
    text = run("pdftotext", "g.pdf", "-")
    assert [name for name in node_names(awkward) if name not in text] == []


def test_a_large_png_is_scaled_down(monkeypatch):
    def picture():
        return np.asarray(Image.open(io.BytesIO(files.png(every_kind()))).convert("L"))

    assert picture().size > 200_000
    monkeypatch.setattr(files, "MOST_PIXELS", 100_000)
    assert 90_000 < (small := picture()).size <= 100_000
    assert small.min() < 100 < small.mean()


def test_letters_that_no_font_has_are_reported_once():
    with pytest.warns(fb.FritlWarning, match="No installed font") as caught:
        registry.render(fb.Graph(("a\U000e0100\U0010fffd", "b")), "png")
    assert len(caught) == 1


def test_a_notebook_shows_the_picture_and_the_table(awkward):
    formatters = pytest.importorskip("IPython.core.formatters", reason="IPython is not installed")
    shown, _ = formatters.DisplayFormatter().format(awkward)
    assert shown["text/plain"] == str(awkward)
    assert '<img src="data:image/svg+xml;base64,' in shown["text/html"]
    assert "&lt;b&gt;a&amp;amp;b" in shown["text/html"]
    large = fb.simulate(variables=60, rows=2).truth
    assert "<img" not in large._repr_html_()
    assert "<img" in sketch("A --> B")._repr_html_()


def test_lags_loops_curves_and_confidences_are_drawn():
    graph = over_time()
    ax = graph.plot()
    drawn = parts(ax)
    assert read_off(ax) == {(a.replace("L1", "L1 75%"), kind, b) for a, kind, b in arcs(graph)}
    labels = ["lag 1, >99%", "lag 1\n97%", "lag 2\n61%", "92%", "lag 1\n70%", "lag 1\n85%"]
    assert [drawn[f"effect-{n}"].get_text() for n in range(7)] == [*labels, "(\N{MINUS SIGN})"]
    turns = [
        np.diff(np.sign(np.diff(drawn[f"edge-{n}"].get_path().vertices[:, 0]).round(6)))
        for n in (3, 4)
    ]
    assert np.count_nonzero(turns[0]) > 10 > np.count_nonzero(turns[1])
    routes = assert_legible(graph).layout.routes
    assert routes[3][0, 1] < routes[3][-1, 1]


def test_a_same_time_edge_points_down_though_a_lagged_one_runs_against_it():
    edges = (Edge("B", "A", "-->", "refine", lag=1), Edge("A", "B", "-->", "refine"))
    _, route = Picture(fb.Graph(("A", "B"), edges)).layout.routes
    assert route[0, 1] < route[-1, 1]


def test_the_label_of_a_loop_covers_no_neighbour():
    loops = [Edge(name, name, "-->", "refine", effect=0.5, lag=1) for name in "ABDE"]
    graph = fb.Graph(tuple("ABCDE"), (*loops, *sketch("A --> C, B --> C").edges))
    ax = graph.plot(effects=True)
    frames = [box.get_window_extent() for box in boxes(ax).values()]
    for number in range(4):
        label = parts(ax)[f"effect-{number}"].get_window_extent()
        assert not label.count_overlaps(frames)
        assert label.x1 < ax.figure.bbox.x1


def test_size_resolution_and_effects_reach_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    every_kind().save("g.png", size=(4, 3), dpi=50)
    assert Image.open("g.png").size == (200, 150)
    every_kind().save("g.json")
    assert (
        main(
            [
                "export",
                "g.json",
                "-o",
                "g.png",
                "-o",
                "g.svg",
                "--size",
                "3x2",
                "--dpi",
                "40",
                "--effects",
            ]
        )
        == 0
    )
    assert Image.open("g.png").size == (120, 80)
    root = ElementTree.parse("g.svg").getroot()
    assert root.get("width") == "216pt"
    assert "-1.2 or 2.0" in {text.text for text in root.iterfind(".//{*}text")}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("g.png", {"size": 5}, "a width and a height"),
        ("g.png", {"size": (800, 600)}, "inches"),
        ("g.png", {"dpi": 0}, "dpi must be"),
        ("g.png", {"size": (10, 10), "dpi": 5000}, "at most 632 dpi"),
        ("g.csv", {"effects": True}, "are for pictures"),
    ],
)
def test_a_look_that_cannot_be_had_is_refused(tmp_path, name, options, message):
    with pytest.raises(fb.InputError, match=message):
        sketch("A --> B").save(tmp_path / name, **options)
