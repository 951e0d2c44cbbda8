import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ract_lib import cohorts
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.records import FeatureTable
from ract_lib.storage import sha256


def test_a_prepared_cohort_comes_back_exactly(study, tmp_path):
    study.sheet.loc["s00", "age"] = None
    gene_set = {"path": study.gmt(one="G0 G1 NONE", two="G1 G2", small="G3"), "min_size": 2}
    cohort = study(covariates="age + sex", gene_set=gene_set)
    cohorts.save_prepared(cohort, path := tmp_path / "prepared.parquet")
    loaded = cohorts.load_prepared(path)
    assert loaded.outline == cohorts.load_outline(path) == cohort.outline
    for name, group in cohort.groups.items():
        np.testing.assert_equal(vars(loaded.groups[name]), vars(group))
    with pytest.raises(InputError, match="is not a cohort's inputs file"):
        cohorts.load_inputs(path)


def test_stored_inputs_prepare_alike_and_keep_their_places(study, tmp_path):
    study.sheet.loc["s00", "sex"] = None
    study.sheet.loc["s07", "age"] = "old"
    settings = study.settings(covariates="sex", transform="logcpm")
    inputs = cohorts.read_inputs(settings, Services())
    assert inputs.files[0].sha256 == sha256(settings.features.path)
    cohorts.save_inputs(inputs, path := tmp_path / "inputs.parquet")
    loaded = cohorts.load_inputs(path)
    fresh, stored = (cohorts.prepare(settings, each, None) for each in (inputs, loaded))
    assert stored.outline == fresh.outline
    np.testing.assert_array_equal(stored.groups["a"].adjusted, fresh.groups["a"].adjusted)
    with pytest.raises(InputError, match="line 9"):
        cohorts.prepare(study.settings(covariates="age"), loaded, None)


@pytest.mark.parametrize("order", ["C", "F"])
def test_counts_keep_their_type_across_row_groups(tmp_path, order):
    counts = np.arange(1100 * 1000, dtype=np.int32).reshape((1100, 1000), order=order)
    values = pd.DataFrame(counts, copy=False).rename(index=str, columns=str)
    annotation = pd.DataFrame({"symbol": [None, *values.columns[1:]]}, values.columns, dtype=object)
    inputs = cohorts.Inputs(FeatureTable(values, "gdc", annotation))
    cohorts.save_inputs(inputs, path := tmp_path / "inputs.parquet")
    loaded = cohorts.load_inputs(path).features
    pd.testing.assert_frame_equal(loaded.values, values)
    pd.testing.assert_frame_equal(loaded.annotation, annotation)
    assert replace(loaded, values=None, annotation=None) == FeatureTable(None, "gdc")


def test_the_read_key_holds_only_what_reading_depends_on(study):
    def key(**keys):
        return json.dumps(cohorts.read_key(study.settings(**keys)))

    base = key(covariates="age + sex")
    assert base == key(covariates="sex * I(age^2)", transform="log2p1", select={"ffpe": "drop"})
    assert base != key(covariates="age")
    gdc = {"gdc": {"projects": ["TCGA-LUAD"]}}
    assert key(features=gdc) == key(features=gdc, covariates="age")
