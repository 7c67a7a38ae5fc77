"""Files as people save them give the clean file's numbers, or a message that names the cause."""

import bz2
import gzip
import io
import json
import lzma
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fritl_bridge.base import files
from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.data.tables import delimited, table


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def with_line(content, position, line):
    lines = content.split("\n")
    return "\n".join([*lines[:position], line, *lines[position:]])


def assert_reads_as(dataset, frame):
    assert dataset.names == tuple(frame.columns)
    np.testing.assert_array_equal(dataset.values, frame.to_numpy(dtype=float))


SPELLINGS = {
    "plain": csv,
    "tabs": lambda f: csv(f, sep="\t"),
    "pipes": lambda f: csv(f, sep="|"),
    "spaces": lambda f: csv(f, sep=" "),
    "aligned": lambda f: re.sub(r"(?m)^|(?<=[0-9]) ", "   ", csv(f, sep=" ")),
    "aligned by tabs": lambda f: re.sub(r"(?<=[0-9]) ", "\t\t", csv(f, sep=" ")),
    "space after comma": lambda f: csv(f).replace(",", ", "),
    "all quoted": lambda f: csv(f, quoting=1),
    "semicolons": lambda f: csv(f, sep=";"),
    "decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "decimal commas and tabs": lambda f: csv(f, sep="\t", decimal=","),
    "decimal commas and spaces": lambda f: csv(f, sep=" ", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "thousands": lambda f: csv(f.assign(count=f["count"].map("{:,}".format))),
    "german thousands": lambda f: csv(
        f.assign(count=[f"{n:,}".replace(",", ".") for n in f["count"]]), sep=";", decimal=","
    ),
    "typeset minus": lambda f: re.sub("(?m)^-", "\u2212", csv(f)),
    "utf-8 mark": lambda f: csv(f).encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "utf-32": lambda f: csv(f).encode("utf-32"),
    "crlf": lambda f: csv(f, lineterminator="\r\n"),
    "cr": lambda f: csv(f, lineterminator="\r"),
    "cr crlf": lambda f: csv(f, lineterminator="\r\r\n"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "bz2": lambda f: bz2.compress(csv(f).encode()),
    "xz": lambda f: lzma.compress(csv(f).encode()),
    "header in a comment": lambda f: "#" + csv(f, sep="\t"),
    "units": lambda f: with_line(csv(f), 1, "cm,kg,n"),
    "units in brackets": lambda f: with_line(csv(f), 1, "[furlong],(stone),"),
    "headings": lambda f: "Body,Body,Blood\n" + csv(f),
    "footnote": lambda f: csv(f) + "\nSource: a survey\n",
    "currency": lambda f: csv(f.assign(count=f["count"].map("${:,}".format))),
    "euros": lambda f: csv(f.assign(count=f["count"].map("{} €".format)), sep=";", decimal=","),
    "unit in each cell": lambda f: csv(f.assign(count=f["count"].map("{} mg".format))),
    "accounting": lambda f: re.sub(r"(?m)^-([^,]*)", r"(\1)", csv(f)),
    "full-width digits": lambda f: csv(f).replace("7", "\uff17"),
    "json records": lambda f: json.dumps(f.to_dict("records")),
    "json lines": lambda f: "\n".join(map(json.dumps, f.to_dict("records"))),
    "json records in an envelope": lambda f: json.dumps({"n": 60, "rows": f.to_dict("records")}),
    **{f"json {o}": lambda f, o=o: json.dumps(f.to_dict(o)) for o in ("list", "split", "index")},
    "title": lambda f: "Results of the 2024 study, wave 2\n\n" + csv(f),
    "padded titles": lambda f: "2024,,\nExported on Monday,,\n,,\n" + csv(f),
    "title above spaces": lambda f: "Results of the 2024 study\n" + csv(f, sep=" "),
    "sep hint": lambda f: "sep=;\n" + csv(f, sep=";"),
    "tetrad marker": lambda f: "/data\n" + csv(f, sep="\t"),
    "comments": lambda f: "# a, b, c\n" + with_line(csv(f), 9, "// 1,2,3") + "# end\n",
    "empty rows": lambda f: "\n" + with_line(with_line(csv(f), 5, ",,"), 1, " ") + "\n,,\n,,",
    "trailing delimiters": lambda f: csv(f).replace("\n", ",\n"),
    "trailing delimiters below the header": lambda f: re.sub(r"(?<=[0-9])\n", ",\n", csv(f)),
    "one trailing delimiter": lambda f: csv(f).rstrip() + ",,\n",
    "pandas index": lambda f: csv(f, index=True),
    "pandas index twice": lambda f: csv(f.reset_index(names="Unnamed: 0"), index=True),
    "write.csv": lambda f: csv(f.rename(index=lambda n: f"#{n}"), index=True, quoting=2),
    "labels like comments": lambda f: csv(f.rename(index=lambda n: f"#{n}"), index=True),
    "write.table": lambda f: csv(f.rename(index=str), sep=" ", index=True, index_label=False),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_same_numbers(spelling, frame, saved):
    assert_reads_as(load_dataset(saved(SPELLINGS[spelling](frame))), frame)


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}, {"sep": " "}])
@pytest.mark.parametrize("title", ["", "Measurements\n"])
def test_a_table_without_a_header_keeps_its_first_row(dialect, title, frame, saved):
    dataset = load_dataset(saved(title + csv(frame, header=False, **dialect)))
    assert_reads_as(dataset, frame.set_axis(["X1", "X2", "X3"], axis=1))
    assert any("line 1 was taken for a title" in note for note in dataset.warnings) == bool(title)


def test_numpy_writes_its_header_as_a_comment(frame, tmp_path):
    np.savetxt(tmp_path / "t.txt", frame, header="a b c")
    assert_reads_as(load_dataset(tmp_path / "t.txt"), frame.set_axis([*"abc"], axis=1))


@pytest.mark.parametrize("index", [False, True])
def test_pandas_numbers_the_columns_of_an_array(index, saved):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)))
    assert_reads_as(load_dataset(saved(csv(frame, index=index))), frame.rename(columns=str))


@pytest.mark.parametrize("names", [["2001", "2005"], ["400", "410", "420"], ["7157", "672", "999"]])
def test_numbers_as_names(names, saved):
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 90, (30, len(names))), columns=names)
    path = saved(csv(frame))
    if names[0] == "7157":
        with pytest.raises(InputError, match=r"line 1.*--header"):
            load_dataset(path)
    else:
        assert_reads_as(load_dataset(path), frame)
    assert_reads_as(load_dataset(path, header=True), frame)
    assert len(load_dataset(path, header=False).values) == 31


def test_a_table_of_labels_alone(saved):
    frame = pd.DataFrame(np.random.default_rng(0).choice(["up", "down"], (30, 3)), columns=[*"abc"])
    dataset = load_dataset(saved("A title\n" + csv(frame)))
    assert (dataset.names, len(dataset.values)) == (("a", "b", "c"), 30)
    assert len(load_dataset(saved(csv(frame, header=False)), header=False).values) == 30


def test_a_legacy_code_page_is_never_guessed_silently(frame, saved):
    dataset = load_dataset(saved(csv(frame).encode("cp1252")))
    assert_reads_as(dataset, frame)
    assert "Windows-1252, giving 'Größe'" in dataset.warnings[0]
    mixed = (
        csv(frame.assign(é=["déjà vu", "Größe"] * 30)).encode().replace("é".encode(), b"\xe9", 2)
    )
    assert load_dataset(saved(mixed)).labels == {"é": ("déjà vu", "Größe")}
    russian = frame.set_axis(["рост", "вес", "число"], axis=1)
    path = saved(csv(russian).encode("cp1251"))
    assert_reads_as(load_dataset(path, encoding="cp1251"), russian)
    with pytest.raises(InputError, match="line 1: this is not utf-8"):
        load_dataset(path, encoding="utf-8")


@pytest.mark.parametrize(("mark", "delimiter"), [(",", "\t"), (".", ";")])
def test_a_mark_that_could_be_for_thousands_needs_the_option(mark, delimiter, saved):
    whole = pd.DataFrame(np.random.default_rng(0).integers(1000, 9999, (30, 2)), columns=[*"ab"])
    path = saved(csv(whole.map(lambda n: f"{n:,}".replace(",", mark)), sep=delimiter))
    with pytest.raises(InputError, match=r"'a'.*line 2.*--decimal"):
        load_dataset(path)
    assert_reads_as(load_dataset(path, decimal=mark), whole / 1000)
    assert_reads_as(load_dataset(path, decimal="," if mark == "." else "."), whole)


def test_a_decimal_comma_far_down_the_file_is_found(saved):
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 99, (500, 2)), columns=[*"ab"])
    dataset = load_dataset(saved(csv(frame, sep=";") + "1,234;0,5\n"))
    assert dataset.values[-1].tolist() == [1.234, 0.5]


@pytest.mark.parametrize("code", ["*", "NA", "", "#N/A", " NA ", "nan", "?"])
def test_missing_codes_are_found_on_their_line(code, frame, saved):
    path = saved("Title\n\n" + with_line(with_line(csv(frame), 7, f"{code},1,2"), 3, ""))
    assert "(1 in 'Größe'), the first on line 11 " in load_dataset(path).warnings[0]
    assert_reads_as(load_dataset(path, drop_missing=True), frame)


def test_a_row_of_missing_codes_is_counted_but_an_empty_row_is_not(frame, saved):
    path = saved(with_line(with_line(csv(frame), 1, "NA,NA,NA"), 5, ",,"))
    assert load_dataset(path, drop_missing=True).source["rows_dropped"] == 1


def test_own_codes_for_missing(frame, saved):
    path = saved(csv(frame) + "-999.0,1,2\n1,lost,2\n")
    assert_reads_as(load_dataset(path, missing_values=[-999, "lost"], drop_missing=True), frame)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: with_line(t, 30, "1,2,3,4"), "line 31 has 4 values.*3 columns"),
        (lambda t: with_line(t, 1, "1,2,3,4"), "line 2 has 4 values"),
        (lambda t: with_line(t, 50, '1,"2,3'), "line 51: a double quote is never closed"),
        (lambda t: with_line(t, 9, "1,<0.1,3"), "'body mass'.*line 10: '<0.1' is not a number"),
        (lambda t: with_line(t, 9, "#DIV/0!,2,3"), "line 10: '#DIV/0!'"),
        (lambda t: with_line(t, 1, "tall,fat,many"), "lines 1 and 2 could both be the header"),
        (lambda t: t + "1,2,50%\n", "'count'.*line 62: the column mixes units"),
        (lambda t: t + "1,2,$5\n1,2,€5\n", "mixes units"),
        (lambda t: t.replace(".", ","), "3 names.*5 values.*decimal commas"),
        (lambda t: t.replace(",", " "), "4 names.*3 values.*double quotes"),
        (lambda t: t.replace("body mass", ""), "Column 2 .* has no name"),
        (lambda t: t.replace("Größe", ""), "Column 1 .* has no name"),
        (lambda t: t.replace("body mass", "count"), "Duplicate column names.*'count'"),
        (lambda t: t.split("\n")[0], "no rows"),
        (lambda t: "", "no rows"),
        (lambda t: b"\x01\x02\0\0", "not a text file"),
        (lambda t: b"\x89PNG\r\n\x1a\n\0\0", "is a picture"),
        (lambda t: b"%PDF-1.7", "is a PDF document"),
        (lambda t: "<html><table>", "is an HTML or XML document"),
        (lambda t: b"\xd0\xcf\x11\xe0\0\0", r"as an \.xls"),
        (lambda t: b"PK\x03\x04 cut short", "as a workbook or zip archive"),
        (lambda t: '[{"a": 1', "as JSON"),
        (lambda t: "$FL2 cut short", "as an SPSS file"),
        (lambda t: b"PAR1\x15 cut short", "as Parquet"),
        (lambda t: gzip.compress(t.encode())[:99], "Cannot read"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(change, message, frame, saved):
    with pytest.raises(InputError, match=message):
        load_dataset(saved(change(csv(frame))))


def test_one_decimal_comma_is_not_mistaken_for_row_names(saved):
    whole = np.random.default_rng(0).permutation(900)[:30]
    with pytest.raises(InputError, match="decimal commas"):
        load_dataset(saved("a,b\n" + "".join(f"{n},{n % 7},{n % 13}\n" for n in whole)))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_spaces_inside_text_cells_are_no_delimiter(delimiter, saved):
    frame = pd.DataFrame(np.random.default_rng(0).integers(0, 20, (30, 2)), columns=[*"ab"])
    path = saved(csv(frame.assign(note="seen 12 Jan 2024 at 1030 hours"), sep=delimiter))
    assert_reads_as(load_dataset(path, drop_columns="note"), frame)


def test_skip_rows_settles_two_possible_headers(frame, saved):
    assert_reads_as(load_dataset(saved("One,two,three\n" + csv(frame)), skip_rows=1), frame)


def test_paths_that_are_no_table(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        load_dataset(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        load_dataset(tmp_path)


def test_open_files(frame):
    assert_reads_as(load_dataset(io.StringIO(csv(frame))), frame)
    assert_reads_as(load_dataset(io.BytesIO(csv(frame).encode("utf-16"))), frame)


def test_the_size_limit_holds_before_and_after_unpacking(frame, saved, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 5000)
    for content in (csv(frame) * 9, gzip.compress((csv(frame) * 9).encode())):
        with pytest.raises(InputError, match="more than the limit"):
            load_dataset(saved(content))


CAPPED = """
import resource, sys
from fritl_bridge import InputError
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.data.tables import delimited, table
table.MAX_CELLS = 20_000_000
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
for path in sys.argv[1:]:
    try:
        load_dataset(path)
    except InputError as error:
        print(error)
"""


def test_files_that_unpack_to_more_than_the_memory_are_refused_from_their_start(saved):
    rows = np.random.default_rng(0).integers(0, 10, (500, 100))
    wide = csv(pd.DataFrame(rows), header=False).encode() * 10
    pieces = {"cells": (wide, 0), "rows": (b"1,2\n", 18), "line": (b"1", 20), "json": (b"[[1]", 18)}
    paths = []
    for name, (piece, doublings) in pieces.items():
        # Members of a gzip file follow one another. Beyond the first 128 there is only rubbish.
        member = gzip.compress(piece * 2**doublings, compresslevel=1 if name == "cells" else 9)
        paths.append(saved(member * 128 + b"rubbish", name))
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    causes = ["cells; the limit", "cells; the limit", "line 1 is longer", "250 times its size"]
    for cause, message in zip(causes, done.stdout.splitlines(), strict=True):
        assert cause in message, done.stderr


def test_a_table_that_cannot_fit_in_memory_is_refused(saved, monkeypatch):
    monkeypatch.setattr(delimited, "memory_limit", lambda: 2**26)
    with pytest.raises(InputError, match="limit on this process's memory"):
        load_dataset(saved("1,2,3,4\n" * 1_200_000))


def test_limits_on_rows_and_columns(frame, saved, monkeypatch):
    with pytest.raises(InputError, match="20,000,001 rows"):
        load_dataset(np.broadcast_to(1.0, (20_000_001, 2)))
    with pytest.raises(InputError, match="100,001 columns"):
        load_dataset(saved("1," * 100_000 + "1\n"))
    with pytest.raises(InputError, match="2,001 variables"):
        load_dataset(np.zeros((2, 2001)))
    with pytest.raises(InputError, match="line 1 is longer than"):
        load_dataset(saved("1" * 2**23))
    monkeypatch.setattr(table, "MAX_ROWS", 50)
    with pytest.raises(InputError, match="60 rows; the limit is 50"):
        load_dataset(saved(csv(frame)))
