"""Small files that stand for huge tables, and huge ones, are refused before they are held."""

import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.data.tables import json_tables, table

TABLE = pd.DataFrame(np.random.default_rng(0).random((30, 2)), columns=["a", "b"])
CAPPED = """
import resource, sys
from fritl_bridge.data.dataset import InputError, load_dataset
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
try:
    print(load_dataset(sys.argv[1]).names)
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
@pytest.mark.parametrize(
    ("cell", "printed"),
    [
        ('office:value-type="float" office:value="1"', "spans 90,032 rows and 1,001 columns"),
        # LibreOffice ends a formatted sheet so.
        ('table:style-name="plain"', "('a', 'b')"),
    ],
)
def test_an_ods_cell_far_from_the_rest(cell, printed, tmp_path):
    TABLE.to_excel(tmp_path / "near.ods", index=False, engine="odf")
    far = (
        '<table:table-row table:number-rows-repeated="90000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="1000"/>'
        f"<table:table-cell {cell}/></table:table-row></table:table>"
    )
    with (
        zipfile.ZipFile(tmp_path / "near.ods") as old,
        zipfile.ZipFile(tmp_path / "far", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", far.encode()))
    command = [sys.executable, "-c", CAPPED, tmp_path / "far"]
    assert printed in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_an_xlsx_cell_far_from_the_rest(tmp_path):
    book = openpyxl.Workbook()
    for row in np.random.default_rng(0).random((1100, 2)).tolist():
        book.active.append(row)
    book.active["XFD5"] = 1
    book.save(tmp_path / "far")
    with pytest.raises(InputError, match="spans 1,100 rows and 16,384 columns"):
        load_dataset(tmp_path / "far")


JSON = {
    **{way: {"orient": way} for way in ("records", "columns", "index", "split", "values", "table")},
    "lines": {"orient": "records", "lines": True},
}


@pytest.mark.parametrize("layout", JSON)
def test_json_rows_are_counted_before_they_are_parsed(layout, saved, monkeypatch):
    awkward = TABLE.assign(c=['\\",,,[{', "],,,,,\\"] * 15)
    path = saved(awkward.to_json(**JSON[layout]))
    monkeypatch.setattr(json_tables, "BLOCK_BYTES", 7)
    for module in (table, json_tables):
        monkeypatch.setattr(module, "MAX_ROWS", 30)
    assert len(load_dataset(path).values) == 30
    monkeypatch.setattr(table, "MAX_ROWS", 29)
    monkeypatch.setattr(json_tables, "MAX_ROWS", 29)
    with pytest.raises(InputError, match=r"The start of .* alone has 30 rows; the limit is 29"):
        load_dataset(path)
