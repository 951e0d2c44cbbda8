import numpy as np
import pytest

from ract_lib import InputError
from ract_lib.cohorts import load_prepared, save_prepared
from tests.cohorts.helpers import assert_same_rows, notices


@pytest.fixture
def sites(study):
    study.sheet["site"] = np.repeat(["north", "south", "west"], 8)
    return study


def test_harmonising_leaves_the_cohort_s_own_rows_and_is_stored(sites, tmp_path):
    cohort = sites(covariates="age", harmonise={"batch": "site"})
    assert_same_rows(cohort, sites(covariates="age"))
    batching = cohort.outline.batching
    assert batching.terms == ("group[b]", "age") and batching.strata == ("a",) * 12 + ("b",) * 12
    ids = [at for group in cohort.groups.values() for at in group.sample_ids]
    assert list(batching.batches) == sites.sheet["site"][ids].tolist()
    save_prepared(cohort, tmp_path / "cohort.parquet")
    stored = load_prepared(tmp_path / "cohort.parquet")
    assert stored.outline == cohort.outline
    np.testing.assert_allclose(stored.unadjusted.values, sites.values.loc[ids])


def test_groups_that_are_the_batches_are_not_kept(sites):
    cohort = sites(covariates="age", harmonise={"batch": "group", "keep": "1"})
    assert (cohort.outline.batching.terms, cohort.outline.batching.strata) == ((), ())
    assert not notices(cohort, "warning")


def test_batches_within_the_groups_draw_a_warning(sites):
    sites.sheet["scanner"] = sites.sheet["group"] + sites.sheet["site"]
    assert "holds one group only" in notices(sites(harmonise={"batch": "scanner"}), "warning")


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        (("site", "east"), {}, "samples.csv.*column 'site'.*fewer in 'east'"),
        (("site", None), {}, "line 5, sample 's03', column 'site'.*the batch is missing"),
        (("age", None), {"keep": "age"}, "sample 's03', column 'age'.*harmonise.keep"),
        (None, {"keep": "age + site"}, r"'site\[south\]' is confounded.*harmonise.keep"),
        (None, {"keep": "pcs(2)"}, "harmonise.keep.*cannot be kept"),
        (None, {"batch": "sight"}, "no column 'sight', which harmonise.batch needs"),
    ],
)
def test_bad_batches_are_refused(sites, cell, keys, message):
    if cell:
        sites.sheet.loc["s03", cell[0]] = cell[1]
    with pytest.raises(InputError, match=message):
        sites(harmonise={"batch": "site"} | keys)
