import re

from fritl_bridge.cli import main
from fritl_bridge.stats.machine_code import level_in_use


def rows(printed):
    return {row[0]: row[1:] for row in re.findall(r"^(\S+) {2,}(\S+) +(.*)", printed, re.MULTILINE)}


def test_reports_what_works(pcalg, capsys):
    assert main(["doctor"]) == 0
    found = rows(capsys.readouterr().out)
    assert [found[name][0] for name in ("Numba", "Java", "Tetrad", "R", "pcalg")] == ["ok"] * 5
    assert (level_in_use() or "the first run compiles") in found["Numba"][1]
    assert found["Tetrad"][1].startswith("7.6.3 on Java")


def test_missing_r_is_no_failure_but_a_broken_java_is(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert main(["doctor"]) == 0
    found = rows(capsys.readouterr().out)
    assert found["R"][0] == found["pcalg"][0] == "missing"
    assert "Install R" in found["R"][1]

    (tmp_path / "lib" / "server").mkdir(parents=True)
    (tmp_path / "lib" / "server" / "libjvm.so").write_text("not a library")
    monkeypatch.setenv("FRITL_JAVA_HOME", str(tmp_path))
    assert main(["doctor"]) == 1
    status, detail = rows(capsys.readouterr().out)["Tetrad"]
    assert status == "FAILED"
    assert "did not start" in detail
