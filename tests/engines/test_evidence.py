"""What a result says about Stage I: the test behind each pair, and the effect of column order."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fritl_bridge as fb
from fritl_bridge.engines.runtimes import r
from tests.engines.support import sample, y_structure


def fisher_z(table, a, b, given):
    precision = np.linalg.inv(table[[a, b, *given]].corr())
    partial = precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    return 2 * stats.norm.sf(abs(np.arctanh(partial)) * np.sqrt(len(table) - len(given) - 3))


def stage_one(table, **options):
    return fb.fritl(table, stop_after="fci", **{"column_order": "file", **options})


def test_each_pair_has_its_test(engine, tmp_path):
    table = sample(3, variables=6)
    result = stage_one(table, engine=engine)
    tests = result.fci_tests()
    assert len(tests) == 15
    expected = [fisher_z(table, a, b, given) for a, b, _, given, _ in tests.to_numpy()]
    np.testing.assert_allclose(tests.p_value, expected, atol=1e-9)
    joined = tests[tests.adjacent]
    assert {frozenset(ends) for ends in joined[["a", "b"]].to_numpy()} == {
        frozenset((edge.source, edge.target)) for edge in result.edges
    }
    assert joined.p_value.max() < 0.05 and joined.given.map(len).max() > 0
    result.save(tmp_path / "result.json")
    pd.testing.assert_frame_equal(fb.load(tmp_path / "result.json").fci_tests(), tests)


@pytest.mark.parametrize("algorithm", ["fci", "cfci", "gfci"])
def test_separating_sets_have_the_users_names(algorithm):
    result = stage_one(y_structure()[[*"DACB"]], algorithm=algorithm, column_order="canonical")
    apart = result.fci_tests().query("not adjacent")[["a", "b", "given"]]
    assert apart.to_numpy().tolist() == [["D", "A", ("C",)], ["D", "B", ("C",)], ["A", "B", ()]]


def test_kernel_p_values_are_the_engines_own(causal_learn):
    from causallearn.utils.cit import CIT

    table = sample(0, variables=4, rows=80)
    tests = stage_one(table, engine=causal_learn, test="kci").fci_tests()
    test, at = CIT(table.to_numpy(), "kci"), table.columns.get_loc
    expected = [test(at(a), at(b), [*map(at, given)]) for a, b, _, given, _ in tests.to_numpy()]
    np.testing.assert_allclose(tests.p_value, expected, atol=1e-9)


def test_the_result_says_when_the_order_mattered():
    table = sample(2)
    with pytest.warns(fb.FritlWarning, match="order of the columns matters") as caught:
        canonical = stage_one(table, column_order="canonical")
    differing = (canonical.to_amat() != stage_one(table).to_amat()).to_numpy().sum()
    assert f"differs in {differing} marks" in str(caught[0].message)
    assert not stage_one(y_structure(), column_order="canonical").warnings
    assert "order of the columns" not in str(fb.bootstrap(table, 4, stop_after="fci").to_dict())


GMG8 = """
data(gmG, package = "pcalg")
write.csv(gmG8$x, "table.csv", row.names = FALSE)
fit <- pcalg::fci(list(C = cor(gmG8$x), n = 5000), pcalg::gaussCItest, 0.05, colnames(gmG8$x))
write.csv(fit@amat, "amat.csv")
"""


def test_file_order_equals_pcalg_on_its_own_example(pcalg, tmp_path):
    subprocess.run([r.rscript(), "-e", GMG8], cwd=tmp_path, check=True)
    plain = pd.read_csv(tmp_path / "amat.csv", index_col=0)
    assert stage_one(tmp_path / "table.csv", engine=pcalg).to_amat().equals(plain)
    with pytest.warns(fb.FritlWarning, match="differs in 5 marks"):
        stage_one(tmp_path / "table.csv", engine=pcalg, column_order="canonical")
