import bz2
import gzip
import subprocess
import sys

import h5py
import nibabel
import openpyxl
import pandas as pd
import pytest

from ract_lib.errors import InputError
from ract_lib.readers import limits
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
