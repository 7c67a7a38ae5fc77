import openpyxl
import pandas as pd
import pytest
from hypothesis import given

import fritl_bridge as fb
from fritl_bridge.export.names import guarded, unguarded
from tests.outputs.samples import arcs, every_kind, examples, names, quietly


def test_the_table_has_edges_and_latents():
    table = every_kind().to_frame().set_index(["from", "to"])
    assert {(a, kind, b) for (a, b), kind in table["type"].items()} == arcs(every_kind())
    assert list(table.index[table["confounded"]]) == [("B", "C"), ("E", "F")]
    assert table.loc["B", "C"][["effect", "alternative_effect"]].tolist() == [-1.25, 2]
    assert table.loc["L1", "C"][["effect", "latent"]].tolist() == [-0.75, True]
    assert fb.Graph(("A",)).to_frame().dtypes.equals(every_kind().to_frame().dtypes)


def test_pandas_reads_the_file_as_the_same_table(tmp_path):
    with pytest.warns(fb.FritlWarning, match=r"no row for a variable without edges: L\."):
        every_kind().save(tmp_path / "edges.csv")
    read = pd.read_csv(tmp_path / "edges.csv").fillna({"reason": ""})
    pd.testing.assert_frame_equal(read, every_kind().to_frame())


def test_a_spreadsheet_runs_no_name_as_a_formula(tmp_path, run, awkward):
    quietly(awkward.save, tmp_path / "edges.csv")
    (tmp_path / "unguarded.csv").write_text("name,type\n=1+1,x\n")
    run("ssconvert", "--merge-to=book.xlsx", "edges.csv", "unguarded.csv")
    ours, control = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert control["A2"].data_type == "f"
    assert {cell.data_type for row in ours for cell in row} <= {"s", "n", "b"}
    assert {(a, kind, b) for a, b, kind, *_ in list(ours.values)[1:]} == arcs(awkward)


@examples(100)
@given(names)
def test_the_guard_can_be_undone(name):
    assert unguarded(guarded(name)) == name
    assert not guarded(name).lstrip().startswith(tuple("=+-@"))
