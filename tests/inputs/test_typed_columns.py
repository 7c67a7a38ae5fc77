"""What a file says of its columns: value labels, durations, R's classes and Arrow's types."""

import shutil
import subprocess
from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import xlwt

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset

ROWS = 120
NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 2)), columns=["u", "v"])
OFTEN = {1: "Never", 2: "Rarely", 3: "Sometimes", 4: "Often", 5: "Always"}


@pytest.fixture(params=["sav", "dta"])
def survey(request, tmp_path):
    """Loads a file in which each column takes the values of its labels in turn."""

    def load(labels, **options):
        columns = {name: np.resize([*own], ROWS) for name, own in labels.items()}
        write = getattr(pyreadstat, f"write_{request.param}")
        write(NOISE.assign(**columns), tmp_path / "survey", variable_value_labels=labels)
        return load_dataset(tmp_path / "survey", **options)

    return load


def test_no_answer_is_missing_on_a_scale_that_has_all_its_labels(survey):
    reasons = ["Refused", "8. Don\u2019t know", "Not sure/DK", "Not applicable (no job)"]
    labels = {"q": OFTEN | dict(enumerate(reasons, 6))}
    dataset = survey(labels)
    assert dataset.labels == {"q": tuple(OFTEN.values())}
    np.testing.assert_array_equal(dataset.values[:9, 2], [*range(5), *[np.nan] * 4])
    assert "labelled 'Refused', " in dataset.warnings[1]
    assert len(survey(labels, missing_values=[]).labels["q"]) == 9
    assert survey(labels, drop_columns="q").warnings == ()
    assert len(survey(labels, context="q").condition_names) == 9


@pytest.mark.parametrize(
    "answers",
    [
        ("No missing teeth", "One missing", "Missing teeth"),
        ("Accepted", "Refused"),
        ("Operated", "Refused surgery", "Refuse collector"),
    ],
)
def test_answers_that_only_mention_such_a_word_stay(survey, answers):
    assert survey({"q": dict(enumerate(answers))}).labels == {"q": answers}


def test_a_count_with_a_label_on_zero_keeps_its_zeros(survey):
    dataset = survey({"teeth": {0: "No missing teeth", 1: "", 2: "", 9: "Refused"}})
    np.testing.assert_array_equal(dataset.values[:4, 2], [0, 1, 2, np.nan])


def test_a_repeated_label_costs_neither_labels_nor_values(survey):
    dataset = survey({"q": OFTEN, "job": {1: "Farm", 2: "Other", 3: "Other", 8: "DK"}})
    assert dataset.labels == {"q": tuple(OFTEN.values()), "job": ("Farm", "Other (2)", "Other (3)")}
    assert dataset.source["missing"] == {"job": 30}


HOURS = np.resize([0, 2.5, 23, 24, 25.5, 49, 1500], ROWS)


def write_xlsx(path, style):
    book = openpyxl.Workbook()
    book.active.append(["u", "stay"])
    for row, cells in enumerate(zip(NOISE.u, HOURS / 24, strict=True), 2):
        book.active.append(cells)
        book.active.cell(row, 2).number_format = style
    book.save(path)


def write_xls(path, style):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=style)
    sheet = book.add_sheet("data")
    for row, (u, stay) in enumerate([("u", "stay"), *zip(NOISE.u, HOURS / 24, strict=True)]):
        sheet.write(row, 0, u)
        sheet.write(row, 1, stay, style)
    book.save(path)


def write_ods(path, style):
    if not shutil.which("ssconvert"):
        pytest.skip("Gnumeric, which writes this file, is missing")
    write_xlsx(source := path.with_suffix(".xlsx"), style)
    subprocess.run(["ssconvert", "-T", "Gnumeric_OpenCalc:odf", source, path], check=True)


def write_stat(write):
    table = NOISE.assign(stay=3600 * HOURS)
    return lambda path, style: write(table, path, variable_format={"stay": style})


def write_csv(path, style):
    stay = [style.format(int(h), int(h % 1 * 60), timedelta(hours=h)) for h in HOURS]
    NOISE.assign(stay=stay).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("write", "style"),
    [
        *((w, style) for w in (write_xlsx, write_xls, write_ods) for style in ("[h]:mm", "h:mm")),
        *((write_stat(pyreadstat.write_sav), style) for style in ("TIME11.2", "DTIME11")),
        (write_stat(pyreadstat.write_xport), "TIME8."),
        *((write_csv, style) for style in ("{}:{:02}", "{}:{:02}:00", "{2}")),
    ],
)
def test_durations_keep_their_whole_days(write, style, tmp_path):
    write(tmp_path / "stays", style)
    dataset = load_dataset(tmp_path / "stays", columns=["u", "stay"])
    np.testing.assert_allclose(24 * dataset.values[:, 1], HOURS, atol=1e-6)


def test_times_of_day_count_from_midnight_and_doubtful_ones_are_refused():
    def hours(*cells):
        table = NOISE.assign(t=np.resize(cells, ROWS))
        return 24 * load_dataset(table, columns=["u", "t"]).values[: len(cells), 1]

    np.testing.assert_allclose(hours("12:30 am", "12:30 PM", "1:00pm"), [0.5, 12.5, 13])
    np.testing.assert_allclose(hours("-1:30", "0:00", "-1 day, 23:00"), [-1.5, 0, -1])
    with pytest.raises(InputError, match="cannot read '59:30' as a time"):
        hours("1:02:10", "59:30")


R_FILES = """
set.seed(1)
frame <- function(...) {
  table <- data.frame(u = runif(40), v = runif(40))
  table[names(list(...))] <- list(...)
  table
}
saveRDS(setNames(frame(w = runif(40)), c("u", "v", "u")), "repeated.rds")
saveRDS(frame(
  long = bit64::as.integer64(rep(c("-3", "5000000000", "7", NA), 10)),
  often = haven::labelled_spss(rep(1:8, 5), c(Never = 1, Refused = 4), 5, c(6, 7)),
  word = haven::labelled_spss(rep(c("p", "q", "x", NA, "q"), 8), na_values = "x"),
  site = addNA(factor(rep(c("b", NA, "a", "a", "b", "b", "a", "b"), 5), c("b", "a"))),
  gaps = c(NA, 2, 3, NA, runif(36))
), "classes.rds")
saveRDS(frame(z = scale(runif(40)), m = cbind(a = runif(40), b = runif(40))), "nested.rds")
saveRDS(ts(cbind(u = 1:40 %% 7, v = runif(40)), start = 1990, frequency = 12), "series.rds")
timed <- frame(rest = hms::hms(hours = 30 * (1:40 %% 3)))
hours <- c("1970-01-03 12", NA, "1970-02-01 06", "1971-01-01 00")
timed$when <- strptime(rep(hours, 10), "%F %H")
saveRDS(timed, "timed.rds")
trial <- frame()
square <- function(x) x^2
model <- lm(u ~ v, trial)
compiled <- compiler::cmpfun(square)
save(square, model, trial, compiled, file = "work.RData")
"""


@pytest.fixture(scope="module")
def r_files(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("r"), shutil.which("Rscript")
    if not script or subprocess.run([script, "-e", "library(haven); library(bit64)"]).returncode:
        pytest.skip("R with haven and bit64, which writes these files, is missing")
    subprocess.run([script, "-e", R_FILES], cwd=folder, check=True)
    return folder


def test_repeated_names_in_an_r_file_are_refused_and_not_dropped(r_files):
    with pytest.raises(InputError, match=r"Duplicate column names.*'u'"):
        load_dataset(r_files / "repeated.rds")


def test_r_classes_give_their_values_and_missing_cells(r_files):
    dataset, nan = load_dataset(r_files / "classes.rds", missing_values=["none"]), np.nan
    found = dict(zip(dataset.names, dataset.values[:8].T, strict=True))
    np.testing.assert_array_equal(found["long"][:4], [-3, 5e9, 7, nan])
    np.testing.assert_array_equal(found["often"], [1, 2, 3, nan, nan, nan, nan, 8])
    np.testing.assert_array_equal(found["word"][:4], [0, 1, nan, nan])
    np.testing.assert_array_equal(found["site"][:4], [0, nan, 1, 1])
    np.testing.assert_array_equal(found["gaps"][:4], [nan, 2, 3, nan])
    assert dataset.labels == {"word": ("p", "q"), "site": ("b", "a")}


def test_times_and_durations_of_r(r_files):
    dataset = load_dataset(r_files / "timed.rds", columns=["rest", "when"])
    expected = [[1.25, 2.5, 0, 1.25], [2.5, np.nan, 31.25, 365]]
    np.testing.assert_array_equal(dataset.values[:4].T, expected)


def test_matrices_series_and_workspaces_of_r(r_files):
    nested = load_dataset(r_files / "nested.rds")
    assert nested.names == ("u", "v", "z", "m.a", "m.b")
    assert nested.values[:, 2].std(ddof=1) == pytest.approx(1)
    series = load_dataset(r_files / "series.rds")
    assert (series.names, series.values[5:8, 0].tolist()) == (("u", "v"), [6, 0, 1])
    assert load_dataset(r_files / "work.RData").names == ("u", "v")


@pytest.mark.parametrize("through", [None, "to_parquet", "to_feather"])
def test_arrow_backed_columns(through, tmp_path):
    grade = pa.DictionaryArray.from_arrays([2, 0, 1, None] * 30, ["z", "b", "m"], ordered=True)
    days = [date(2024, 1, 1) + timedelta(row + (row > 49)) for row in range(ROWS)]
    arrow = pa.table({**NOISE, "grade": grade, "day": days})
    source = table = arrow.to_pandas(types_mapper=pd.ArrowDtype)
    if through:
        getattr(table, through)(source := tmp_path / "table")
    dataset = load_dataset(source, time="day")
    assert (dataset.kinds[2], dataset.labels) == ("ordinal", {"grade": ("z", "b", "m")})
    np.testing.assert_array_equal(dataset.values[:4, 2], [2, 0, 1, np.nan])
    assert np.flatnonzero(dataset.previous < 0).tolist() == [0, 50]
    assert all(isinstance(own, pd.ArrowDtype) for own in table.dtypes)


def test_a_factor_of_numbers_stays_one_in_parquet(tmp_path):
    NOISE.assign(site=pd.Categorical([30, 10, 20] * 40)).to_parquet(tmp_path / "table")
    assert load_dataset(tmp_path / "table").kinds[2] == "categorical"
