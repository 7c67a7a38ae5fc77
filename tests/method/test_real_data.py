"""The command line on public data."""

import json
import subprocess
import sys


def run(*arguments):
    command = [
        sys.executable,
        "-m",
        "fritl_bridge",
        "run",
        *map(str, arguments),
        "--format",
        "json",
    ]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def test_all_four_stages_finish_on_sachs(shared_data):
    result = run(shared_data / "sachs" / "sachs.2005.continuous.txt", "--preset", "paper")
    assert list(result["stages"]) == ["fci", "regression", "triad", "ica"]
    assert (result["data"]["rows"], len(result["variables"])) == (7466, 11)


def test_on_fmri_nothing_causes_the_stimulus(shared_data):
    result = run(*sorted((shared_data / "fmri").glob("sub*.txt")), "--alpha", "0.01")
    assert (result["data"]["rows"], len(result["stages"])) == (1440, 5)
    assert not [edge for edge in result["edges"] if edge["to"] == "I" and edge["type"] != "o-o"]
    assert [edge for edge in result["edges"] if edge["from"] == "I" and edge["type"] == "-->"]
