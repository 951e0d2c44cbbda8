"""Agreement with the R packages, on the values stored in tests/reference."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ract_lib import covariance_test, ract_test

FOLDER = Path(__file__).parents[1] / "reference"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
both_matrices = pytest.mark.parametrize("matrix", ["covariance", "correlation"])


@pytest.fixture(params=list(EXPECTED))
def case(request):
    table = pd.read_csv(FOLDER / f"{request.param}.tsv", sep="\t", index_col=0)
    groups = [rows.drop(columns="group") for _, rows in table.groupby("group")]
    return groups, EXPECTED[request.param]


@both_matrices
def test_k_and_norms(case, matrix):
    groups, expected = case
    options = {"adjustment": "none", "matrix": matrix, "n_resamples": 9}
    for cutoff, k in expected[matrix]["K_by_cutoff"].items():
        assert k == ract_test(*groups, variance_cutoff=float(cutoff), **options).K
    norms = ract_test(*groups, **options).ky_fan
    np.testing.assert_allclose(norms, expected[matrix]["ky_fan"], rtol=1e-8)


@both_matrices
@pytest.mark.parametrize("combine", ["min_p", "max_t"])
def test_pvalues_within_monte_carlo_error(case, matrix, combine):
    groups, expected = case
    result = ract_test(
        *groups, adjustment="none", matrix=matrix, combine=combine, calibration="paper", rng=1
    )
    ours = np.append(result.pvalues_by_k, result.pvalue)
    theirs = np.append(expected[matrix]["p_by_k"], expected[matrix][f"p_{combine}"])
    error = np.sqrt(theirs * (1 - theirs) * (1 / 9999 + 1 / 20000))
    assert (np.abs(ours - theirs) < 4 * error).all()


@pytest.mark.parametrize(("method", "tolerance"), [("clx", 1e-8), ("lc", 1e-6)])
def test_clx_and_lc(case, method, tolerance):
    groups, expected = case
    result = covariance_test(*groups, method=method, adjustment="none", n_resamples=9)
    wanted = expected[method.upper()]
    assert result.statistic == pytest.approx(wanted["statistic"], rel=tolerance)
    assert result.asymptotic_pvalue == pytest.approx(wanted["p_asymptotic"], rel=tolerance)


def test_sy_without_the_slip(case):
    groups, expected = case
    result = covariance_test(*groups, method="sy", adjustment="none", n_resamples=9)
    assert result.statistic == pytest.approx(expected["SY"]["Q2_scale_invariant"], rel=1e-6)


def test_hc_without_the_slip(case):
    groups, expected = case
    result = covariance_test(*groups, method="hc", adjustment="none", n_resamples=9)
    np.testing.assert_allclose(
        result.superdiagonals.asymptotic_pvalues,
        expected["HC"]["p_by_superdiagonal_unbiased"],
        rtol=1e-5,
    )
