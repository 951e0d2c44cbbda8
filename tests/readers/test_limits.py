import bz2
import gzip
import subprocess
import sys
import zipfile

import h5py
import nibabel
import openpyxl
import pandas as pd
import pytest

from ract_lib.errors import InputError
from ract_lib.readers import limits
from ract_lib.readers.tabular import text
from tests.readers.helpers import features, write

TABLE = "gene,a,b\n" + "X,1,2\n" * 5000


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)  # sparse: it takes no space
    with pytest.raises(InputError, match=r"too large.*the limit is 8,589,934,592"):
        features(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("limit", "value", "pack", "message"),
    [
        ("MAX_FILE_BYTES", 1000, gzip.compress, "bytes when decompressed"),
        ("MAX_FILE_BYTES", 1000, bz2.compress, "bytes when decompressed"),
        ("FREE_EXPANSION_BYTES", 1000, gzip.compress, "250 times its size"),
        ("MAX_LINES", 1000, bytes, "lines"),
        ("MAX_COLUMNS", 2, bytes, "columns"),
        ("MAX_VALUES", 1000, bytes, "cells"),
    ],
)
def test_limits_on_tables(tmp_path, monkeypatch, limit, value, pack, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"too large.*{message}"):
        features(write(tmp_path / "t.csv", pack(TABLE.encode())))


def test_a_long_line_is_refused_before_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", 100)
    monkeypatch.setattr(limits, "MAX_LINE_CHARACTERS", 1000)
    with pytest.raises(InputError, match="line 2: is too long; the limit is 1,000 characters"):
        features(write(tmp_path / "t.csv", b"a,b\n" + b"1," * 1000 + b"\0"))


def test_a_file_that_cannot_fit_the_memory_is_refused_early(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "memory_allowed", lambda: 10**8)
    with pytest.raises(InputError, match=r"too large: reading it takes over 0\.1 GB"):
        features(write(tmp_path / "t.csv", b"1,2\n" * 2_000_000))


def test_a_small_gzip_of_very_many_lines(tmp_path):
    with pytest.raises(InputError, match=r"too large.*2,500 times its size"):
        features(write(tmp_path / "t.csv.gz", gzip.compress(b"1,2\n" * 2_000_000)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("size", range(8, 14))
def test_lines_do_not_depend_on_where_chunks_end(tmp_path, monkeypatch, encoding, size):
    monkeypatch.setattr(text, "_CHUNK_BYTES", size)
    content = "é,b\r\n1,2\r\r\n\xa0ü\r\r\r3\n" * 5 + "\r"
    lines, notices = text.read_lines(write(tmp_path / "t.csv", content.encode(encoding)))
    assert lines == ["é,b", "1,2", " ü", "", "", "3"] * 5 + ["", ""]
    assert len(notices) == (encoding == "cp1252")


def test_a_sparse_sheet_is_refused_unless_another_is_asked_for(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["CQ1048576"] = "gene", "stray"
    table = book.create_sheet("counts")
    for row in (["gene", "a", "b"], ["X", 1, 2], ["Y", 3, 5]):
        table.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"too large.*from A1 to CQ1048576"):
        features(tmp_path / "t.xlsx")
    assert features(tmp_path / "t.xlsx", sheet="counts").values.to_numpy().sum() == 11


@pytest.mark.parametrize(("rows", "columns", "length"), [(10**6, 90, 1), (10**4, 10, 30_000)])
def test_repeated_cells_of_an_ods(tmp_path, rows, columns, length):
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<table:table table:name="s"><table:table-row table:number-rows-repeated="{rows}">'
            f'<table:table-cell table:number-columns-repeated="{columns}" '
            f'office:value-type="string"><text:p>{"x" * length}</text:p></table:table-cell>'
            "</table:table-row></table:table>",
        )
    with pytest.raises(InputError, match=r"too large.*repeated cells"):
        features(tmp_path / "t.ods")


def test_parquet_is_refused_by_its_footer(tmp_path, monkeypatch):
    pd.DataFrame({"a": range(9)}).to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(limits, "MAX_VALUES", 8)
    with pytest.raises(InputError, match="too large"):
        features(tmp_path / "t.parquet")


def test_workbooks(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "gene", "stray"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"too large.*16,384,000,000 cells"):
        features(tmp_path / "t.xlsx")
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", 100)
    with pytest.raises(InputError, match="bytes when decompressed"):
        features(tmp_path / "t.xlsx")


def test_images_and_h5ad_are_refused_by_their_headers(tmp_path):
    header = nibabel.Nifti1Header()
    header.set_data_shape((2000, 2000, 2000))
    atlas = write(tmp_path / "atlas.nii", header.binaryblock + bytes(4))
    write(tmp_path / "s1.nii", atlas.read_bytes())
    with pytest.raises(InputError, match="8,000,000,000 voxels"):
        features(tmp_path / "{sample}.nii", atlas=atlas)
    with h5py.File(tmp_path / "t.h5ad", "w") as file:
        file.create_dataset("X", (10**5, 10**5), "f4", chunks=True)
    with pytest.raises(InputError, match="10,000,000,000 values"):
        features(tmp_path / "t.h5ad")


def test_format_libraries_load_only_on_use():
    code = "import sys, ract_lib.readers.formats as f; f.formats(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    heavy = {b"anndata", b"nibabel", b"h5py", b"python_calamine", b"scipy.sparse"}
    assert heavy.isdisjoint(loaded.split())
