"""The build strips Tetrad's jar. What users reach after `to_tetrad()` must still run."""

import re
import zipfile

import numpy as np
import pytest

from fritl_bridge.engines.runtimes.java_files import BUNDLED_JAR
from fritl_bridge.engines.runtimes.jvm import java_class
from fritl_bridge.engines.tetrad_tests import tetrad_class

CHAIN = {frozenset("AB"), frozenset("BC")}


def adjacencies(graph):
    return {frozenset(map(str, (edge.getNode1(), edge.getNode2()))) for edge in graph.getEdges()}


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "chain.csv"
    values = np.random.default_rng(0).exponential(size=(500, 3)).cumsum(axis=1)
    np.savetxt(path, values, delimiter=",", header="A,B,C", comments="")
    comma = java_class("edu.pitt.dbmi.data.reader.Delimiter").COMMA
    file = java_class("java.io.File")(str(path))
    return tetrad_class("data.SimpleDataLoader").loadContinuousData(
        file, "//", '"', "*", True, comma, False
    )


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("oracle.cpdag.Pc", "T"),
        ("oracle.cpdag.Fges", "S"),
        ("oracle.cpdag.Boss", "S"),
        ("oracle.cpdag.BossLingam", "S"),
        ("oracle.cpdag.Grasp", "TS"),
        ("oracle.pag.FciMax", "T"),
        ("oracle.pag.GraspFci", "TS"),
        ("oracle.pag.Ccd", "T"),
        ("continuous.dag.DirectLingam", "S"),
    ],
)
def test_other_searches_run_with_the_defaults_in_tetrads_manual(chain, name, parts):
    classes = {"T": "independence.FisherZ", "S": "score.SemBicScore"}
    arguments = [tetrad_class(f"algcomparison.{classes[part]}")() for part in parts]
    algorithm = tetrad_class(f"algcomparison.algorithm.{name}")(*arguments)
    assert adjacencies(algorithm.search(chain, tetrad_class("util.Parameters")())) == CHAIN


def test_a_search_that_computes_with_colt(chain):
    discretizer = tetrad_class("data.Discretizer")(chain)
    discretizer.setVariablesCopied(True)
    discretizer.equalCounts(chain.getVariable("C"), 2)
    mgm = java_class("edu.pitt.csb.mgm.Mgm")(discretizer.discretize(), [0.1, 0.1, 0.1])
    assert adjacencies(mgm.search()) >= CHAIN


def test_graphs_go_through_xml(tmp_path):
    files = tetrad_class("graph.GraphSaveLoadUtils")
    graph = tetrad_class("graph.GraphUtils").convert("A-->B,B-->C")
    file = java_class("java.io.File")(str(tmp_path / "graph.xml"))
    files.saveGraph(graph, file, True)
    assert adjacencies(files.loadGraph(file)) == CHAIN


def test_no_class_of_tetrad_names_a_library_class_that_is_gone():
    # Java supplies javax.xml and org.w3c, and annotations are not loaded.
    library = re.compile(
        rb"(?:cern|hep|corejava|EDU|Jama|jgpml|jdepend|junit|nu/xom|javax/help|de/bwaldvogel|"
        rb"com/(?:fasterxml|google)|org/(?:apache|json|jsoup|junit|reflections))/[\w/$]+"
    )
    with zipfile.ZipFile(BUNDLED_JAR) as jar:
        held = set(jar.namelist())
        broken = {
            name
            for name in held
            if name.startswith("edu/")
            for found in library.findall(jar.read(name))
            if f"{found.decode()}.class" not in held
        }
    assert {name for name in broken if not re.search("/study/.*Test|/metadata/", name)} == set()
