"""Workbooks, archives and the files of statistics programs give the table that they hold."""

import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from fritl_bridge.base.errors import InputError, MissingRuntimeError
from fritl_bridge.data.dataset import load_dataset


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.normal(size=(40, 2)).round(4), columns=["dose", "score"])
    return numbers.assign(sick=rng.choice(["no", "yes"], 40))


@pytest.fixture
def book(table):
    """A workbook whose first sheet holds the table."""
    book = openpyxl.Workbook()
    for row in [[*table], *table.to_numpy().tolist()]:
        book.active.append(row)
    return book


@pytest.fixture
def load(tmp_path):
    def load(book, **options):
        book.save(tmp_path / "book")
        return load_dataset(tmp_path / "book", **options)

    return load


def assert_holds(dataset, table):
    assert (dataset.names, dataset.labels) == (tuple(table), {"sick": ("no", "yes")})
    np.testing.assert_allclose(dataset.values, table.assign(sick=1 * (table.sick == "yes")))


def write_xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (row, column), cell in np.ndenumerate(np.vstack([table.columns, table])):
        sheet.write(row + 2, column + 1, cell)
    book.save(path)


def write_zip(table, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("study/README.txt", "Collected in 2024")
        archive.writestr("__MACOSX/study/._table.csv", b"\0\5")
        archive.writestr("study/table.csv", table.to_csv(index=False))


WRITERS = {
    "xlsx": lambda t, p: t.to_excel(p, index=False),
    "index.xlsx": lambda t, p: t.to_excel(p),
    "offset.xlsx": lambda t, p: t.to_excel(p, startrow=3, startcol=2),
    "ods": lambda t, p: t.to_excel(p, index=False, engine="odf"),
    "xls": write_xls,
    "zip": write_zip,
    "parquet": lambda t, p: t.rename(index=lambda n: 3 * n**2).to_parquet(p),
    "feather": lambda t, p: t.to_feather(p),
    "dta": lambda t, p: t.astype({"sick": "category"}).to_stata(p, write_index=False),
    "new.dta.xz": lambda t, p: t.to_stata(p, write_index=False, version=118),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("extension", WRITERS)
def test_each_format_is_told_by_its_content(extension, table, tmp_path):
    WRITERS[extension](table, tmp_path / f"table.{extension}")
    assert_holds(load_dataset((tmp_path / f"table.{extension}").rename(tmp_path / "data")), table)


def test_a_missing_package_names_its_extra(table, tmp_path, monkeypatch):
    pyreadstat.write_sav(table, tmp_path / "t.sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(MissingRuntimeError, match=r"fritl_bridge\[stats-files\]"):
        load_dataset(tmp_path / "t.sav")


def test_spss_labels_and_declared_missing_codes(table, tmp_path):
    pyreadstat.write_sav(
        table.assign(sick=[2, 1] * 20, pain=[1, 2, 3, 4] * 10, mood=[1, 2, 3, 4, 5] * 8),
        tmp_path / "t.sav",
        variable_value_labels={
            "sick": {1: "well", 2: "ill"},
            "pain": {1: "slight", 2: "bad", 3: "awful", 4: "not asked"},
            "mood": {1: "lowest", 4: "highest", 5: "Don't know"},
        },
        missing_ranges={"pain": [4]},
        variable_measure={"pain": "ordinal"},
    )
    dataset = load_dataset(tmp_path / "t.sav")
    assert dataset.labels == {"sick": ("well", "ill"), "pain": ("slight", "bad", "awful")}
    assert dataset.kinds[2:] == ("binary", "ordinal", "ordinal")
    assert dataset.source["missing"] == {"pain": 10, "mood": 8}


R_FILES = """
set.seed(1)
trial <- data.frame(
  dose = runif(40), site = factor(c(30, 10, 20, NA)), sick = c(TRUE, FALSE, FALSE, FALSE, NA),
  grade = ordered(rep(c("b", "c", "a", "a"), each = 10), c("c", "b", "a")),
  day = as.Date("2020-01-01") + c(1:20, 31:50)
)
saveRDS(trial, "trial.rds")
numbers <- cbind(u = runif(20), v = runif(20))
note <- "no table"
save(trial, note, file = "one.RData", compress = "xz")
save(trial, numbers, file = "two.RData", compress = "bzip2")
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R, which writes these files, is missing")
def test_files_that_r_saved(tmp_path):
    subprocess.run(["Rscript", "-e", R_FILES], cwd=tmp_path, check=True)
    for name in ("trial.rds", "one.RData"):
        dataset = load_dataset(tmp_path / name, time="day")
        assert dataset.kinds == ("continuous", "categorical", "binary", "ordinal")
        assert dataset.labels["grade"] == ("c", "b", "a")
        np.testing.assert_array_equal(dataset.values[:4, 1], [2, 0, 1, np.nan])
        assert dataset.source["missing"] == {"site": 10, "sick": 8}
        assert np.flatnonzero(dataset.previous < 0).tolist() == [0, 20]
        assert "'day' (a date" in load_dataset(tmp_path / name).warnings[1]
    with pytest.raises(InputError, match=r"'trial' and 'numbers'.*--sheet"):
        load_dataset(tmp_path / "two.RData")
    assert load_dataset(tmp_path / "two.RData", sheet="numbers").names == ("u", "v")


def test_an_archive_of_two_tables_needs_a_choice(table, tmp_path):
    write_zip(table, path := tmp_path / "t.zip")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("inner.zip", path.read_bytes())
    with pytest.raises(InputError, match=r"'study/table.csv' and 'inner.zip'.*--sheet"):
        load_dataset(path)
    assert_holds(load_dataset(path, sheet="study/table.csv"), table)
    with pytest.raises(InputError, match="an archive within an archive"):
        load_dataset(path, sheet="inner.zip")


def test_sheets_of_notes_and_hidden_sheets_are_passed_over(table, book, load):
    copy = book.copy_worksheet(book.active)
    copy.title, copy["B6"] = "raw", None
    book.create_sheet("Read me", 0).append(["Collected in", 2024])
    with pytest.raises(InputError, match=r"'Sheet' and 'raw'.*--sheet"):
        load(book)
    with pytest.raises(InputError, match="no sheet 'other'"):
        load(book, sheet="other")
    copy.sheet_state = "hidden"
    assert_holds(load(book), table)
    assert "hides 'raw'" in load(book).warnings[0]
    assert "'score'), the first on row 6 " in load(book, sheet="raw").warnings[0]


def test_hidden_rows_and_columns_are_read_and_named(table, book, load):
    book.active.row_dimensions[7].hidden = book.active.column_dimensions["B"].hidden = True
    dataset = load(book)
    assert_holds(dataset, table)
    assert "1 hidden or filtered row, from row 7" in dataset.warnings[0]
    assert "hides 'score'" in dataset.warnings[1]


def test_a_formula_with_no_saved_value_is_no_missing_cell(table, book, load):
    book.active.append(["=SUM(A2:A41)", "=SUM(B2:B41)", "Total"])
    assert_holds(load(book), table)
    book.active["D1"], book.active["D9"] = "twice", "=2*A9"
    with pytest.raises(InputError, match=r"'twice'.*row 9: the formula has no saved value"):
        load(book)
    assert_holds(load(book, drop_columns="twice"), table)


def test_merged_headings_name_the_columns_and_merged_cells_fill_their_rows(load):
    book = openpyxl.Workbook()
    book.active.append(["arm", "Before", None, "After", None])
    book.active.append([None, "dose", "score", "dose", "score"])
    for row in np.random.default_rng(0).random((20, 4)).tolist():
        book.active.append([None, *row])
    book.active["A3"], book.active["A13"] = "placebo", "drug"
    for cells in ("A1:A2", "B1:C1", "D1:E1", "A3:A12", "A13:A22"):
        book.active.merge_cells(cells)
    dataset = load(book)
    assert dataset.names == ("arm", "Before dose", "Before score", "After dose", "After score")
    assert dataset.values[:, 0].tolist() == [0] * 10 + [1] * 10
