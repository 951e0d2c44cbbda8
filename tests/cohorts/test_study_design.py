import numpy as np
import pytest

from ract_lib.cohorts import load_prepared, save_prepared
from ract_lib.errors import InputError
from ract_lib.experiments.full_tests import floor_warnings
from ract_lib.stats.effects import describe_difference
from tests.cohorts.helpers import dropped, notices, simulated


def test_the_warning_about_repeated_people_names_the_key_that_ends_it(study):
    study.sheet["patient"] = [f"p{at // 2}" for at in range(24)]
    assert "design.subject (or --subject) to 'patient'" in notices(study(), "warning")
    for name in ("patient", "auto"):
        cohort = study(design={"subject": name})
        assert "not independent" not in notices(cohort, "warning")
        assert cohort.outline.pairs["a", "b"].floor == 2 / 2**11
    assert "not independent" in notices(study(design={"subject": "sample"}), "warning")


def test_a_stratum_with_one_group_is_reported_and_survives_storage(study, tmp_path):
    study.sheet["site"] = ["x"] * 10 + ["y"] * 10 + ["z", "y"] * 2
    study.sheet.loc["s03", "age"] = None
    cohort = study(design={"strata": "site"}, trend={"column": "age"})
    assert list(dropped(cohort, "sample")) == ["s20", "s22"]
    assert "no value of the variable" in dropped(cohort, "set_aside")["s03"]
    assert "one group only" in notices(cohort, "warning")
    assert cohort.outline.group_sizes == {"a": 10, "b": 12}
    assert cohort.outline.samples_read == 24
    save_prepared(cohort, tmp_path / "prepared.parquet")
    loaded = load_prepared(tmp_path / "prepared.parquet")
    assert loaded.outline == cohort.outline
    assert loaded.layout(()).set_aside == cohort.layout(()).set_aside


def test_pairs_of_groups_that_never_meet_are_left_out(study):
    study.values, study.sheet = simulated(48)
    study.sheet["group"] = np.repeat(["a", "b", "b", "c"], 12)
    study.sheet["site"] = np.repeat(["x", "y"], 24)
    cohort = study(design={"strata": "site"})
    assert cohort.outline.comparisons == (("a", "b"), ("b", "c"))
    assert "'a against c'" in notices(cohort, "warning")


def test_too_few_labellings_are_reported(study):
    study.values, study.sheet = simulated(10)
    study.sheet["patient"] = np.arange(10) // 2
    (warning,) = floor_warnings(study(design={"subject": "patient"}).outline, 0.05, None)
    assert "so few labellings" in warning and "below 0.12" in warning


@pytest.fixture
def uneven(study):
    study.values, study.sheet = simulated(600, 4)
    is_second = (np.arange(600) % 10 < 2) ^ (study.sheet["group"] == "b")
    study.sheet["scanner"] = np.where(is_second, "new", "old")
    study.values[:] = 9 + np.random.default_rng(0).normal(size=(600, 4))
    return study


def test_uneven_scanners_warn_only_if_they_differ_and_are_no_strata(uneven):
    assert notices(uneven(), "warning") == ""
    uneven.values[uneven.sheet["scanner"] == "new"] *= 1.5
    assert "--strata) to 'scanner'" in notices(uneven(covariates="scanner"), "warning")
    assert notices(uneven(design={"strata": "scanner"}), "warning") == ""


def test_the_difference_that_is_drawn_leaves_out_that_of_the_strata(uneven):
    uneven.values[uneven.sheet["scanner"] == "new"] *= 2
    cohort = uneven(design={"strata": "scanner"})
    rows = cohort.layout(["a", "b"]).weighted_residuals(cohort.sample_rows(cohort.outline.sets[0]))
    ignoring = [group.residuals for group in cohort.groups.values()]
    assert describe_difference(*ignoring, "covariance").eigenvalues.mean() < -1.5
    assert abs(describe_difference(*rows, "covariance").eigenvalues.mean()) < 0.4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"design": {"subject": "patient"}},
            "line 5, sample 's03', column 'patient': the subject id is missing",
        ),
        ({"design": {"strata": "group"}}, "column 'group': every stratum holds one group only"),
        ({"design": {"strata": "sight"}}, "no column 'sight', which design.strata needs"),
        (
            {"trend": {"column": "dose"}},
            "column 'dose': the trend's variable has only one value, 5",
        ),
        ({"trend": {"column": "sex"}}, "a trend needs numbers"),
    ],
)
def test_bad_input(study, keys, message):
    study.sheet["patient"], study.sheet["dose"] = [f"p{at // 2}" for at in range(24)], 5
    study.sheet.loc["s03", "patient"] = None
    with pytest.raises(InputError, match=message):
        study(**keys)
