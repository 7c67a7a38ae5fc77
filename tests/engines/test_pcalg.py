"""The bridge against plain R, and against recorded answers where pcalg is missing.

recorded_pcalg.json holds pcalg 2.7-12's answers to the requests in it.
"""

import json
import subprocess
import sys

import numpy as np
import pytest

from fritl_bridge.base.deadline import Deadline
from fritl_bridge.base.errors import MissingRuntimeError
from fritl_bridge.engines import pcalg as bridge
from fritl_bridge.engines.problem import Problem
from fritl_bridge.engines.runtimes import r, worker
from fritl_bridge.settings import Settings
from tests.engines.support import HERE, Y_PAG, marks_of, sample, search, y_structure

RECORDED = json.loads((HERE / "recorded_pcalg.json").read_text())

PLAIN_R = """
for (path in commandArgs(TRUE)) {
  data <- read.csv(path)
  run <- function(f, ...) {
    fit <- f(list(C = cor(data), n = nrow(data)), pcalg::gaussCItest, 0.05, names(data),
             verbose = FALSE, ...)
    cat(t(fit@amat), "\\n")
  }
  run(pcalg::fci); run(pcalg::fci, conservative = TRUE); run(pcalg::rfci); run(pcalg::fciPlus)
}
"""


def test_variants_equal_plain_pcalg(pcalg, tmp_path):
    tables = [sample(seed, variables=7) for seed in range(4)]
    paths = [tmp_path / f"{number}.csv" for number in range(len(tables))]
    for table, path in zip(tables, paths, strict=True):
        table.to_csv(path, index=False)
    script = tmp_path / "plain.R"
    script.write_text(PLAIN_R)
    printed = subprocess.check_output([r.rscript(), script, *paths], text=True)
    found = [
        search(table, engine=pcalg, algorithm=algorithm).marks.ravel()
        for table in tables
        for algorithm in ("fci", "cfci", "rfci", "fci-plus")
    ]
    np.testing.assert_array_equal(found, np.loadtxt(printed.splitlines()))


@pytest.mark.parametrize("name", ["fci", "rfci", "fci-plus"])
def test_recorded_answers_convert(name):
    pag = bridge.read_answer(RECORDED[name]["answer"])
    np.testing.assert_array_equal(pag.marks, Y_PAG)
    assert pag.sepsets == {(0, 1): set(), (0, 3): {2}, (1, 3): {2}}
    assert (pag.versions["pcalg"], pag.ambiguous) == ("2.7-12", set())


def test_recorded_ambiguous_triple_converts():
    # A and B each cause C so weakly that they look independent both with and without it.
    pag = bridge.read_answer(RECORDED["cfci"]["answer"])
    np.testing.assert_array_equal(pag.marks, marks_of("ABC", ["A o-o C", "B o-o C"]))
    assert pag.ambiguous == {(0, 2, 1)}


def test_requests_are_as_recorded():
    data = y_structure()
    request = bridge.write_request(Problem.of(data.to_numpy(), "ABCD", Settings()))
    new, old = request.split(), RECORDED["fci"]["request"].split()
    assert new[0] == old[0]
    np.testing.assert_allclose(np.array(new[1:], float), np.array(old[1:], float), atol=1e-12)


def test_pcalg_still_answers_as_recorded(pcalg):
    for case in RECORDED.values():
        answer = worker.call(bridge.ask_r, case["request"], deadline=Deadline())
        assert {**answer, "versions": None} == {**case["answer"], "versions": None}


def test_runs_through_rpy2_when_it_is_there(pcalg):
    pytest.importorskip("rpy2")
    assert "rpy2" in search(y_structure(), engine=pcalg).versions


def test_runs_without_rpy2_and_with_a_talkative_profile(pcalg, tmp_path, monkeypatch):
    (tmp_path / "rpy2.py").write_text("raise ModuleNotFoundError('rpy2')")
    (tmp_path / "profile.R").write_text("cat('Welcome'); options(OutDec = ',', scipen = -5)")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    worker.stop_idle_workers()
    try:
        for _ in range(2):
            pag = search(y_structure(), engine=pcalg)
            np.testing.assert_array_equal(pag.marks, Y_PAG)
            assert set(pag.versions) == {"pcalg", "R"}
    finally:
        worker.stop_idle_workers()


def test_missing_r_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(MissingRuntimeError, match=r"no R on the PATH. Install R"):
        search(y_structure(), engine="pcalg")


def test_missing_pcalg_says_what_to_install(monkeypatch, tmp_path):
    try:
        r.rscript()
    except MissingRuntimeError as error:
        pytest.skip(str(error))
    # An empty package of that name comes first, and cannot be loaded.
    (tmp_path / "pcalg").mkdir()
    (tmp_path / "pcalg" / "DESCRIPTION").write_text("Package: pcalg\nVersion: 0.1\n")
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    with pytest.raises(MissingRuntimeError, match=r'cannot load pcalg.*install\("pcalg"\)'):
        search(y_structure(), engine="pcalg")
