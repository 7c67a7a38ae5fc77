"""Which reader a file needs. Its first bytes tell, since extensions lie: many an .xls is text."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.files import check_size, file_label, read_bytes
from fritl_bridge.data.tables import frames, packages
from fritl_bridge.data.tables.delimited import TextLimits, read_delimited
from fritl_bridge.data.tables.json_tables import read_json
from fritl_bridge.data.tables.r_files import read_r
from fritl_bridge.data.tables.table import Table, choose_table, frame_table
from fritl_bridge.data.tables.workbooks import read_other_workbook, read_xlsx
from fritl_bridge.settings import TableOptions

FrameReader = Callable[[bytes, str, TableOptions], pd.DataFrame]

_ZIP, _OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FRAMES: dict[bytes, tuple[str, FrameReader]] = {
    rb"PAR1\x15": ("Parquet", frames.read_parquet),
    rb"ARROW1\0|FEA1\0": ("Feather", frames.read_feather),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": ("a Stata file", frames.read_stata),
    rb"\$FL[23]": ("an SPSS file", frames.read_spss),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("a SAS file", frames.read_sas),
    rb"X\n\0\0\0|RD[XA][23]\n|A\n[23]\n[0-9]{6}\n": ("an R data file", read_r),
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{\]]|\{\s*["}])': ("JSON", read_json),
}
_UNREADABLE = {
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or netCDF file",
    rb"SQLite format 3\0": "an SQLite database",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"(?s).{40,44}SPSS PORT FILE": "an SPSS portable file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table[ >])": "an HTML or XML document",
}
#: What a zip file is, by a member that it has.
_ZIPPED: dict[str, Callable[[bytes, str, TableOptions], Table] | str] = {
    "xl/workbook.xml": read_xlsx,
    "xl/workbook.bin": read_other_workbook,
    "content.xml": read_other_workbook,
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers document",
}
_NO_TABLE = re.compile(r"\..*|(readme|licen[cs]e).*|.*\.(md|pdf|docx?|html?|names)", re.IGNORECASE)


def read_file(source: Any, options: TableOptions, in_archive: bool = False) -> Table:
    label = file_label(source)
    content = read_bytes(source, TextLimits(label, options, _is_delimited))
    if content.startswith(_ZIP) and not (in_archive and _is_archive(content, label)):
        return _read_zip(content, label, options)
    if content.startswith(_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise _unreadable(label, "a password-protected workbook")
        return read_other_workbook(content, label, options)
    for start, (kind, reader) in _FRAMES.items():
        if re.match(start, content):
            with packages.reading(label, kind):
                return frame_table(reader(content, label, options), label, options)
    for start, kind in {**_UNREADABLE, _ZIP: "an archive within an archive"}.items():
        if re.match(start, content):
            raise _unreadable(label, kind)
    return read_delimited(content, label, options)


def _is_delimited(start: bytes) -> bool:
    """Whether a file that starts so is left to the reader of text, and is not packed."""
    others = (_ZIP, _OFFICE, rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ", *_FRAMES, *_UNREADABLE)
    return not any(re.match(pattern, start) for pattern in others)


def _is_archive(content: bytes, label: str) -> bool:
    with packages.reading(label, "a workbook or zip archive"):
        return not _ZIPPED.keys() & zipfile.ZipFile(io.BytesIO(content)).namelist()


def _read_zip(content: bytes, label: str, options: TableOptions) -> Table:
    with packages.reading(label, "a workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(member.file_size for member in archive.infolist()), label, len(content))
        members = [name for name in archive.namelist() if not name.endswith("/")]
        for reader in (_ZIPPED[name] for name in members if name in _ZIPPED):
            if isinstance(reader, str):
                raise _unreadable(label, reader)
            return reader(content, label, options)
        tables = [name for name in members if not _NO_TABLE.fullmatch(PurePosixPath(name).name)]
        # With one table in the archive, `sheet` is for that table.
        wanted = options.sheet if len(tables) != 1 else None
        with archive.open(choose_table(members, tables, wanted, label, "file")) as member:
            member.name = f"{member.name} in {label}"  # type: ignore[misc]
            inner = options if wanted is None else replace(options, sheet=None)
            return read_file(member, inner, in_archive=True)


def _unreadable(label: str, kind: str) -> InputError:
    return InputError(f"{label} is {kind}. Save the table as CSV, .xlsx or Parquet.")
