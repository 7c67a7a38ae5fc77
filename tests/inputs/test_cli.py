import inspect
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import fritl_bridge as fb
from fritl_bridge.cli import COMMANDS, main
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.settings import TableOptions

EXAMPLES = Path(__file__).parents[2] / "examples"
FRITL = [sys.executable, "-m", "fritl_bridge"]
QUICK = "--stop-after regression"


@pytest.fixture
def fritl(model, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds data.csv. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    model.data.to_csv("data.csv", index=False)
    return lambda command: (main(command.split()), *capsys.readouterr())


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from fritl_bridge.cli import COMMANDS, main\n"
        "assert not any(main([*name, '--help']) for name in [[], *zip(COMMANDS)])\n"
        "sys.exit(sorted({'numpy', 'pandas', 'jpype', 'rpy2', 'numba'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(f"usage: fritl {name}" in done.stdout for name in COMMANDS)


@pytest.mark.parametrize(
    ("command", "function"), [("run", "fritl"), ("bootstrap",) * 2, ("simulate",) * 2]
)
def test_every_python_option_has_a_flag(command, function, fritl):
    names = set(inspect.signature(getattr(fb, function)).parameters)
    if command != "simulate":
        names |= {field.name for field in fields(TableOptions)}
    words = fritl(f"{command} --help")[1].replace(",", " ").split()
    flags = {f"--{name.replace('_', '-')}" for name in names - {"data", "options", "table_options"}}
    assert flags <= set(words)


def test_run_gives_what_python_gives(fritl):
    status, out, err = fritl(f"run data.csv --alpha 0.01 --columns X3,X1,X2 --format json {QUICK}")
    expected = fb.fritl("data.csv", alpha=0.01, columns=["X3", "X1", "X2"], stop_after="regression")
    assert (status, json.loads(out), err) == (0, expected.to_dict(), "")


def test_kinds_conditions_and_targets_reach_the_result_and_repeat_it(fritl, model):
    grade = np.array(["mid", "top", "base"])[np.arange(1000) % 3]
    model.data.assign(grade=grade, arm=["drug A", "rest"] * 500).to_csv("arms.csv", index=False)
    flags = "--kinds X1=floored,grade=base,mid,top --kinds X2=capped --context arm --model linear"
    command = f"run arms.csv --stop-after fci -o r.json {flags}".split()
    assert main([*command, "--targets", "drug A=X1,X3"]) == 0
    result = fb.load("r.json")
    assert [result.data["kinds"][n] for n in ("X1", "X2", "grade")] == [
        "floored",
        "capped",
        "ordinal",
    ]
    assert result.data["labels"] == {"grade": ["base", "mid", "top"]}
    assert result.settings["targets"] == {"drug A": ["X1", "X3"]}
    assert result.settings["model"] == "linear"
    assert fb.fritl("arms.csv", **result.settings).to_dict() == result.to_dict()


def test_one_run_writes_several_files_that_export_can_redo(fritl):
    status, out, _ = fritl(f"run data.csv -o r.json -o r.dot -o - {QUICK}")
    assert (status, out) == (0, f"{fb.load('r.json')}\n")
    assert fritl("export r.json --format dot")[1] == Path("r.dot").read_text()
    assert "is an input" in fritl("export r.json -o data.csv")[2]


def test_bootstrap_and_its_export(fritl):
    status, out, _ = fritl(f"bootstrap data.csv --resamples 4 -o b.json -o b.html -o - {QUICK}")
    expected = fb.bootstrap("data.csv", 4, stop_after="regression")
    assert (status, out) == (0, f"{expected}\n")
    assert json.loads(Path("b.json").read_text()) == expected.to_dict()
    consensus = fritl("export b.json --threshold 1 --format tetrad")[1]
    assert consensus == expected.consensus(1).to_tetrad_text()
    fritl(f"run data.csv -o r.json {QUICK}")
    assert fritl("export r.json --bootstrap b.json --format html")[1] == Path("b.html").read_text()


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.xlsx", "t.parquet", "t.csv.gz"])
def test_simulate(name, fritl):
    assert fritl(f"simulate --variables 5 --rows 30 -o {name} --truth truth.json") == (0, "", "")
    data, truth = fb.simulate(variables=5, rows=30)
    np.testing.assert_allclose(load_dataset(name).values, data, rtol=1e-14)
    assert fb.load("truth.json") == truth


def test_the_example_is_what_its_recipe_makes(fritl):
    lines = (EXAMPLES / "README.md").read_text().replace("\\\n", "").splitlines()
    (recipe,) = (line for line in lines if line.startswith("fritl simulate"))
    assert fritl(recipe.removeprefix("fritl"))[0] == 0
    made, kept = (load_dataset(folder / "simulated.csv") for folder in (Path(), EXAMPLES))
    np.testing.assert_allclose(made.values, kept.values, atol=1e-12)
    assert fb.load("simulated.truth.json") == fb.load(EXAMPLES / "simulated.truth.json")


def test_warnings_are_plain_lines_on_standard_error(fritl):
    with Path("data.csv").open("a") as file:
        file.write("1,NA,2,3\n")
    status, out, err = fritl(f"run data.csv --drop-missing --format json {QUICK}")
    assert (status, json.loads(out)["data"]["rows_dropped"]) == (0, 1)
    assert err == "fritl: warning: Dropped 1 row with a missing or infinite value; 1,000 remain.\n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rnu data.csv", "is it `fritl run`"),
        ("data.csv", "is it `fritl run data.csv`"),
        ("run", "FILE"),
        ("run absent.csv -o earlier.json", "There is no file absent.csv"),
        ("run data.csv --alhpa 1", "is it --alpha"),
        ("run data.csv --alpha 7 -o earlier.json", "alpha must lie"),
        ("run data.csv --kinds ordinal", "expected COLUMN=KIND"),
        ("run data.csv --lags 1 --preset paper", "default preset"),
        ("run data.csv --depth deep", "--depth"),
        ("run data.csv --format bmp", "--format"),
        ("run data.csv -o ./data.csv", "is an input"),
        ("run data.csv --knowledge earlier.json -o earlier.json", "is an input"),
        ("run data.csv -o no/such.json", "there is no folder"),
        ("run data.csv -o .", "it is a folder"),
        ("run data.csv -o graph.bmp", "which format"),
        ("run data.csv -o a.json -o ./a.json", "two outputs"),
        ("run data.csv -o a.json -o b.svg --format json", "Drop --format"),
        ("bootstrap data.csv --checkpoint data.csv", "is an input"),
        ("bootstrap data.csv --checkpoint a.json -o a.json", "two outputs"),
        ("bootstrap data.csv --threshold 50", "threshold"),
        ("export data.csv", "Cannot load"),
        ("simulate --noise pink", "noise must be"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_changes_no_file(command, message, fritl):
    Path("earlier.json").write_text("earlier")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = fritl(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("fritl: error: ")
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_bad_data_from_a_pipe_are_refused_before_the_jvm_is_loaded():
    script = (
        "import sys; from fritl_bridge.cli import main\n"
        "print(main(['run', '-']), 'jpype' in sys.modules)"
    )
    table = "a,b\n" + "".join(f"{n**2},1\n" for n in range(30))
    done = subprocess.run(
        [sys.executable, "-c", script], input=table, capture_output=True, text=True
    )
    assert done.stdout == "2 False\n"
    assert "'b' is constant" in done.stderr


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*FRITL, "simulate"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_stops_the_workers_and_the_checkpoint_resumes(fritl):
    command = f"bootstrap data.csv --checkpoint run.jsonl {QUICK}"
    arguments = [*FRITL, *command.split(), "--resamples", "100000", "--n-jobs", "2"]
    process = subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A suite that is started as a background job hands down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    saved = Path("run.jsonl")
    try:
        while process.poll() is None and not (saved.exists() and saved.read_text().count("\n") > 4):
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        # This returns only once every worker has closed its end of the pipe.
        err = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, err.count("\n")) == (130, 1), err
    assert err.startswith("fritl: interrupted. run.jsonl holds")
    assert fritl(f"{command} --resamples 8") == fritl(f"bootstrap data.csv --resamples 8 {QUICK}")


def test_knowledge_flags_add_to_the_file(fritl):
    Path("known.txt").write_text("/knowledge\nforbiddirect\nX2 X3\n")
    flags = "--knowledge known.txt --randomized X1 --before X4"
    assert fritl(f"run data.csv {QUICK} {flags} -o result.json")[0] == 0
    known = fb.load("result.json").settings["knowledge"]
    assert (known["randomized"], known["before"]) == (["X1"], ["X4"])
    assert [*map(list, known["forbidden"])] == [["X2", "X3"]]
