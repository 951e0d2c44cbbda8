import gzip
import struct
import sys

import numpy as np
import pandas as pd
import pytest
import rdata

from ract_lib.errors import InputError
from ract_lib.readers import limits, read_gene_sets
from tests.readers.helpers import features, rows, samples, write

WIDE = pd.DataFrame({"subject": ["s1", "s2"], "CST": [0.1, 0.2], "AF": [0.3, np.nan]})


def for_r(frame):
    """The types that rdata can write."""
    frame = frame.astype({"subject": pd.StringDtype("python")})
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_features_and_sheets(tmp_path, version):
    frame = WIDE.astype({"CST": "float32"}).assign(site=[1, 2], sex=[1, 3])
    labels = {"site": {1: "North", 2: "North"}, "sex": {1: "male"}}
    frame.to_stata(tmp_path / "t.dta", version=version, write_index=False, value_labels=labels)
    np.testing.assert_array_equal(features(tmp_path / "t.dta").values, WIDE[["CST", "AF"]])
    sheet = samples(tmp_path / "t.dta").table
    assert sheet.loc["s2"].tolist() == ["0.2", None, "North", "3"]


def test_long_ids_keep_their_digits(tmp_path):
    pd.DataFrame({"eid": [1234567890123.0], "a": 1}).to_stata(tmp_path / "t", write_index=False)
    assert samples(tmp_path / "t").table.index.tolist() == ["1234567890123"]


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
@pytest.mark.parametrize("file_format", ["xdr", "ascii"])
def test_r_data_frames(tmp_path, compression, file_format):
    frame = WIDE.assign(site=pd.Categorical(["Zürich", None]), age=pd.array([None, 4], "Int32"))
    rdata.write_rds(tmp_path / "t", for_r(frame), compression=compression, file_format=file_format)
    assert samples(tmp_path / "t").table[["site", "age"]].to_dict("list") == {
        "site": ["Zürich", None],
        "age": [None, "4"],
    }
    np.testing.assert_array_equal(features(tmp_path / "t").values, WIDE[["CST", "AF"]])


def test_one_of_several_r_objects(tmp_path):
    counts = pd.DataFrame({"s1": [1.0, 2.0], "s2": [3.0, 4.0]}, pd.Index(["A", "B"], dtype=object))
    path = tmp_path / "t.RData"
    rdata.write_rda(path, {"seed": 1, "dge": {"counts": counts, "logged": counts / 2}})
    with pytest.raises(InputError, match=r"'dge\$counts', 'dge\$logged'; set `sheet`"):
        features(path)
    assert rows(features(path, ["s1"], sheet="counts")) == {"s1": [1, 2], "s2": [3, 4]}


def test_gene_sets_from_an_r_list(tmp_path):
    rdata.write_rds(tmp_path / "t.rds", {"a": np.array(["TP53", "MYC"]), "b": np.array(["BAX"])})
    sets = read_gene_sets(tmp_path / "t.rds")
    assert [(each.name, len(each.genes)) for each in sets] == [("a", 2), ("b", 1)]


def test_r_objects_that_are_no_tables(tmp_path, monkeypatch):
    rdata.write_rds(tmp_path / "t.rds", np.arange(3.0))
    with pytest.raises(InputError, match="without a matrix or data frame"):
        features(tmp_path / "t.rds")
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r"needs rdata: pip install 'ract-pipeline\[r\]'"):
        features(tmp_path / "t.rds")


@pytest.fixture(params=["stata", "r"])
def content(request, tmp_path):
    if request.param == "stata":
        WIDE.to_stata(tmp_path / "t", version=118, write_index=False)
    else:
        rdata.write_rds(tmp_path / "t", for_r(WIDE), compression=None)
    return (tmp_path / "t").read_bytes()


def test_files_that_are_cut_short(tmp_path, content):
    for length in range(40, len(content), len(content) // 20):
        with pytest.raises(InputError, match=r"intact Stata file|R data file that is damaged"):
            features(write(tmp_path / "cut", content[:length]))


def test_files_that_are_too_large(tmp_path, content, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 5)
    with pytest.raises(InputError, match="is too large"):
        features(write(tmp_path / "t.gz", gzip.compress(content)))


def test_a_vast_r_sequence_is_not_expanded(tmp_path):
    header = b"X\n" + struct.pack(">4i", 3, 0x40200, 0x30500, 5) + b"UTF-8"
    name = struct.pack(">5i", 238, 2, 1, 0x40009, 14) + b"compact_intseq" + struct.pack(">i", 254)
    state = struct.pack(">2i3di", 14, 3, 2e9, 1, 1, 254)
    with pytest.raises(InputError, match="is too large"):
        features(write(tmp_path / "t.rds", header + name + state))


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"$FL2@(#) SPSS", "SPSS"), (b"MATLAB 5.0 MAT-file", "MATLAB"), (b"^SERIES = G", "SOFT")],
)
def test_other_programs_files_are_named(tmp_path, start, name):
    with pytest.raises(InputError, match=name):
        samples(write(tmp_path / "t", start))
