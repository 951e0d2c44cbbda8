import numpy as np
import pandas as pd
import pytest

from tests.cohorts.helpers import dropped, notices, prepared, settings_for


@pytest.fixture
def lung(shared_data):
    folder = shared_data / "tcga_lung"
    return folder / "counts_hsa05223.tsv", folder / "samples.tsv"


def test_the_lung_difference_has_the_paper_s_spectrum(lung):
    cohort = prepared(
        settings_for(*lung, transform="log2p1", covariates="age + sex", adjustment="residuals")
    )
    assert sum(cohort.outline.group_sizes.values()) == 1115
    first, second = (np.cov(group.adjusted.T) for group in cohort.groups.values())
    values = np.linalg.svd(first - second, compute_uv=False)
    shares = 100 * values.cumsum() / values.sum()
    assert shares[[0, 15]].round(1).tolist() == [20.0, 80.8]
    assert "not independent" in notices(cohort, "warning")
    assert "few samples" not in notices(cohort, "warning")


def test_selection_on_the_lung_sheet(lung):
    select = {"sample_types": ["Primary Tumor"], "ffpe": "drop", "one_per_patient": True}
    cohort = prepared(settings_for(*lung, select=select))
    sheet = pd.read_csv(lung[1], sep="\t").sort_values("sample_id")
    wanted = sheet.query("sample_type == 'Primary Tumor' and preservation_method != 'FFPE'")
    kept = {name for group in cohort.groups.values() for name in group.sample_ids}
    assert kept == set(wanted.drop_duplicates("case_id")["sample_id"])
    (warning,) = notices(cohort, "warning").splitlines()
    assert "tails are heavier in 'LUSC'" in warning  # these are raw counts


def test_the_dti_example_loses_a_tract_and_not_its_people(examples):
    folder = examples / "dti_two_site"
    formula = "age + I(age**2) + sex + diagnosis + age:sex + age:diagnosis"
    cohort = prepared(
        settings_for(folder / "fa.csv", folder / "participants.csv", "site", covariates=formula)
    )
    assert list(dropped(cohort, "feature")) == ["Right Arcuate"]
    assert cohort.outline.group_sizes == {"sarica": 42, "weston_havens": 69}
    assert cohort.outline.adjusted_sizes == {"sarica": 35, "weston_havens": 64}
    assert "'diagnosis' is constant in group 'weston_havens'" in notices(cohort)
    assert "'age:diagnosis' is redundant" in notices(cohort)
