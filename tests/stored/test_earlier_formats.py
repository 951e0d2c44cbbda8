"""Files as each format version wrote them, from simulated data. They must never be rewritten."""

from pathlib import Path

import pandas as pd
import pytest

from ract_lib import storage
from ract_lib.cohorts import load_inputs, load_prepared
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.experiments import rates
from ract_lib.sources import load_gdc

VERSION1 = Path(__file__).with_name("version1")


def test_cohorts_open():
    inputs = load_inputs(VERSION1 / "inputs.parquet")
    assert inputs.features.values.to_numpy().sum() == pytest.approx(3.1493002240011077)
    assert list(inputs.sheet.table["site"].unique()) == ["a", "b"]
    group = load_prepared(VERSION1 / "prepared.parquet").groups["a"]
    assert (group.adjusted**2).sum() == pytest.approx(29.6651302855011)
    assert (group.design.shape, group.design_columns) == ((8, 1), ("age",))


def test_results_open():
    assert list(storage.read_parquet(VERSION1 / "tests.parquet")["pvalue"]) == [0.15]
    power = rates.pool([storage.read_parquet(VERSION1 / "power_shard.parquet")]).iloc[0]
    assert (power["replicates"], power["mean_k"]) == (5, 2)


def test_a_pinned_list_and_its_cache_open():
    table = load_gdc(VERSION1 / "gdc_files.tsv", Services(cache_dir=VERSION1 / "cache"))
    assert table.values.to_numpy().sum() == 560462
    assert list(table.samples["age"]) == ["43", "48", "71"]


def test_each_version_has_its_files():
    for version in range(1, storage.FORMAT_VERSION + 1):
        assert VERSION1.with_name(f"version{version}").is_dir()


def test_a_later_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storage, "FORMAT_VERSION", storage.FORMAT_VERSION + 1)
        storage.write_parquet(pd.DataFrame({"a": [1]}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="upgrade RACT"):
        storage.read_parquet(tmp_path / "a.parquet")
