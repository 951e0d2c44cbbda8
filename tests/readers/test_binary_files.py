"""Parquet and h5ad, which store numbers as numbers."""

import warnings

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ract_lib.errors import InputError
from ract_lib.readers import limits
from tests.readers.helpers import features, rows, samples


def saved(folder, **columns):
    pd.DataFrame(columns).to_parquet(folder / "t.parquet")
    return folder / "t.parquet"


def test_parquet_numbers_keep_every_bit(tmp_path):
    columns = {
        "a": np.array([0.1 + 0.2, 5e-324, -0.0]),
        "b": np.array([0.1, 1e38, 3], "f4"),
        "c": np.array([2**53 + 2, -1, 0]),
    }
    table = features(saved(tmp_path, subject=["s1", "s2", "s3"], **columns))
    assert table.values.to_numpy().tobytes() == np.column_stack([*columns.values()]).tobytes()


def test_parquet_mixes_stored_numbers_with_text(tmp_path):
    path = saved(
        tmp_path,
        subject=[2**60 + 1, 7],
        age=[40.0, None],
        site=["{x}", None],
        a=pd.array([None, 3], "Int64"),
        b=["1.5", "NA"],
    )
    table = features(path)
    np.testing.assert_array_equal(table.values, [[np.nan, 1.5], [3, np.nan]])
    assert table.samples.T.to_dict("list") == {str(2**60 + 1): ["40", "{x}"], "7": [None, None]}
    assert samples(path).table["a"].tolist() == [None, "3"]


def test_parquet_rows_can_describe_the_samples(tmp_path):
    table = features(saved(tmp_path, gene=["A", "age", "B"], s1=[1, 40, 2], s2=[3, 50, 4]))
    assert rows(table) == {"s1": [1, 2], "s2": [3, 4]}
    assert table.samples["age"].tolist() == ["40", "50"]


def test_parquet_made_of_counts_without_a_header(tmp_path):
    saved(tmp_path, **{"A": ["B"], "5": [6]})
    assert rows(features(tmp_path / "{sample}.parquet")) == {"t": [5, 6]}


def test_infinity_in_parquet_is_placed(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column 2 \('a'\): '-inf' is not a finite"):
        features(saved(tmp_path, subject=["s1", "s2"], a=[1, -np.inf]))


@pytest.fixture
def h5ad(tmp_path):
    # anndata before 0.13 cannot write the string type of pandas 3.
    with warnings.catch_warnings(action="ignore"), pd.option_context("future.infer_string", False):
        obs = {
            "group": pd.Categorical(["case", None]),
            "age": pd.array([None, 40], "Int64"),
            "dose": np.array([0.1, 2], "f4"),
        }
        data = anndata.AnnData(
            sparse.csr_matrix([[1.0, 0], [0, 3]]),
            pd.DataFrame(obs, ["007", "s2"]),
            pd.DataFrame({"gene_symbols": ["A", "B"]}, ["a", "b"]),
        )
        data.raw = data
        data[:, :1].copy().write_h5ad(tmp_path / "t.h5ad")
    return tmp_path / "t.h5ad"


def test_h5ad_as_anndata_writes_it(h5ad):
    assert rows(features(h5ad)) == {"007": [1], "s2": [0]}
    table = features(h5ad, layer="raw")
    assert rows(table) == {"007": [1, 0], "s2": [0, 3]}
    assert table.annotation["symbol"].tolist() == ["A", "B"]
    expected = {"007": ["case", None, "0.1"], "s2": [None, "40", "2.0"]}
    assert table.samples.T.to_dict("list") == expected


def test_h5ad_with_nullable_strings_and_the_categories_of_version_0_7(h5ad):
    with h5py.File(h5ad, "r+") as file:
        del file["obs"]
        file["obs/id/values"], file["obs/id/mask"] = ["s1", "s2"], [False, False]
        file["obs/id"].attrs["encoding-type"] = "nullable-string-array"
        file["obs/id"].attrs["encoding-version"] = "0.1.0"
        file["obs/group"], file["obs/__categories/group"] = [1, -1], ["case", "control"]
        file["obs/group"].attrs["categories"] = file["obs/__categories/group"].ref
        file["obs"].attrs.update({"_index": "id", "column-order": ["group"]})
        file["obs"].attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
    assert features(h5ad).samples["group"].to_dict() == {"s1": "control", "s2": None}


def test_damaged_h5ad(h5ad):
    with h5py.File(h5ad, "r+") as file:
        file["X/indices"][0] = 99
    with pytest.raises(InputError, match="is not an intact h5ad file"):
        features(h5ad)


def test_h5ad_that_links_to_another_file_is_refused(h5ad):
    with h5py.File(h5ad.with_name("other.h5"), "w") as other, h5py.File(h5ad, "r+") as file:
        other["X"] = [[1.0], [2.0]]
        del file["X"]
        file["X"] = h5py.ExternalLink(other.filename, "X")
    with pytest.raises(InputError, match="keeps its data in another file"):
        features(h5ad)


def test_h5ad_annotations_are_limited(h5ad, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINES", 1)
    with pytest.raises(InputError, match=r"too large.*2 entries"):
        features(h5ad)
