import sys

import pytest

import fritl_bridge as fb
from fritl_bridge.export import registry
from tests.outputs.samples import quietly, result_of, sketch

WITHOUT_R = [format for format in registry.FORMATS if format != "rds"]


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("a.json", "json"),
        ("a.tetrad.json", "tetrad-json"),
        ("a.txt", "text"),
        ("a.tetrad.txt", "tetrad"),
        ("a.b.CSV", "csv"),
        ("a.png/b.amat.csv", "amat"),
    ],
)
def test_the_longest_ending_names_the_format(name, format):
    assert registry.format_for(name) == format


def test_an_unknown_format_is_refused_and_leaves_an_earlier_file_whole(tmp_path):
    path = tmp_path / "graph.xyz"
    path.write_text("earlier")
    with pytest.raises(fb.InputError, match=r"'graph\.xyz' does not say which format.*\.json"):
        sketch("A --> B").save(path)
    with pytest.raises(fb.InputError, match="format must be one of text, json"):
        sketch("A --> B").save(path, "xyz")
    assert path.read_text() == "earlier"


@pytest.mark.parametrize("format", WITHOUT_R)
def test_a_graph_without_edges_renders_and_always_alike(format):
    graph = result_of(fb.Graph(("first", "second")))
    content = quietly(registry.render, graph, format)
    assert content == quietly(registry.render, graph, format)
    assert registry.is_binary(format) or format == "csv" or "second" in content.decode()


@pytest.mark.parametrize("format", WITHOUT_R)
def test_no_format_hides_that_a_result_is_partial(format, recwarn):
    content = registry.render(result_of(sketch("A --> B"), partial=True), format)
    said = [str(warning.message) for warning in recwarn if warning.category is fb.FritlWarning]
    assert (b"partial" in content.lower()) != any("partial" in message for message in said)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(fb.FritlWarning, match="partial") as caught:
        result_of(sketch("A --> B"), partial=True).to_amat()
    assert caught[0].filename == __file__


def test_nothing_heavy_is_imported_before_it_is_needed(run):
    script = """
import sys
import fritl_bridge.export.registry
print(*{"numpy", "networkx"} & set(sys.modules))
import fritl_bridge.result
print(*{"matplotlib", "jpype", "rpy2", "causallearn"} & set(sys.modules))
"""
    assert run(sys.executable, "-c", script).split() == []
