from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import ks_2samp

from ract_lib import scenario_covariances
from ract_lib.config import load_config
from ract_lib.experiments import rates
from ract_lib.experiments.base import Context
from ract_lib.experiments.calibration import NullCheck
from ract_lib.experiments.null_distributions import NullDistributions
from ract_lib.experiments.scenarios import populations
from ract_lib.experiments.simulation import Simulation
from ract_lib.experiments.subsamples import Cell
from tests.stats import plain


@pytest.mark.parametrize(("scenario", "changing"), [("S1", 40), ("S2", 20), ("S3", 10)])
@pytest.mark.parametrize("length", ["block", "unit"])
def test_low_rank_scenarios(scenario, changing, length):
    first, second = scenario_covariances(scenario, 0.5, p=40, rank=3, column_length=length, rng=1)
    assert np.linalg.matrix_rank(first - second, tol=1e-10) == 6
    np.testing.assert_allclose((first - second)[changing:], 0, atol=1e-12)
    spike = 0.5 * (changing if length == "block" else 1)
    spectrum = np.linalg.eigvalsh(first[:changing, :changing])
    np.testing.assert_allclose(spectrum, [1] * (changing - 3) + [1 + spike] * 3)


def test_off_diagonal_scenario_is_the_papers():
    expected = np.eye(250)
    expected[:125, :125] = 0.3 + 0.7 * np.eye(125)
    first, second = scenario_covariances("S4", 0.3)
    np.testing.assert_allclose(first, expected)
    expected[:62, 62:125] = expected[62:125, :62] = -0.3
    np.testing.assert_allclose(second, expected)


def test_the_papers_grids_are_positive_definite():
    for each in load_config("paper").simulations.values():
        for matrix in scenario_covariances(each.scenario, max(each.tau2), rank=each.rank, rng=1):
            assert np.linalg.eigvalsh(matrix)[0] > 0.4


def test_samples_have_the_stated_covariance():
    rng = np.random.default_rng(0)
    population, _ = populations("S2", 0.5, 8, 2, "block", rng)
    sampled = np.cov(population.sample(100_000, rng), rowvar=False)
    np.testing.assert_allclose(sampled, population.covariance, atol=0.06)


def test_simulated_power_rises_from_alpha_and_ignores_sharding():
    settings = Simulation(scenario="S1", tau2=[0, 1], p=20, n1=15, n2=15, n_resamples=39)
    whole, *parts = (
        settings.run(Context("s", 1, 0.05), replicates)
        for replicates in (range(200), range(70), range(70, 200))
    )
    table = rates.pool([whole])
    assert table.equals(rates.pool(parts))
    null, strong = table.itertuples()
    assert null.ci_low < 0.05 < null.ci_high
    assert strong.power > 0.95


def test_null_distributions_match_plain_sampling():
    settings = NullDistributions(structures=["ar"], ks=[3], n1=8, n2=12, p=6)
    ours = settings.run(Context("", 1, 0.05), range(1000))["ky_fan"]
    sigma = 0.8 ** np.abs(np.subtract.outer(range(6), range(6)))
    samples = np.random.default_rng(1).multivariate_normal(np.ones(6), sigma, (1000, 20))
    assert ks_2samp(ours, [plain.ky_fan(x[:8], x[8:])[2] for x in samples]).pvalue > 0.01


def test_the_calibration_study_tells_the_default_from_residuals():
    found = []
    for change in ({}, {"adjustment": "residuals"}):
        check = NullCheck(p=60, covariate_effects=True, alphas=0.05, n_resamples=39, **change)
        counts = check.run(Context("c", 1, 0.05), range(200))
        found += rates.pool([counts], "rate").itertuples()
    assert found[0].ci_low < 0.05 < found[0].ci_high
    assert found[1].rate > 0.5


@pytest.mark.parametrize("successes", [0, 3, 50])
def test_wilson(successes):
    z2, share = 1.959963984540054**2 / 50, successes / 50
    ends = np.roots([1 + z2, -2 * share - z2, share**2])  # where the score test is at its limit
    np.testing.assert_allclose(rates.wilson(successes, 50), sorted(ends), atol=1e-12)


@pytest.mark.parametrize("second", ["a", "b"])
def test_subsamples_hold_no_row_twice(second):
    rows, rng = (
        {"a": np.arange(12)[:, None], "b": 20 + np.arange(7)[:, None]},
        np.random.default_rng(0),
    )
    draws = np.array([np.vstack(Cell("a", second, 6).draw(rows, rng))[:, 0] for _ in range(30)])
    assert all(len(set(drawn)) == 12 for drawn in draws)
    assert set(draws[:, :6].ravel()) == set(range(12))
    assert set(draws[:, 6:].ravel()) == set(rows[second][:, 0])


def test_a_calibration_check_of_a_cohort_does_what_its_table_says():
    rows = np.random.default_rng(0).normal(size=(400, 30))
    outline = SimpleNamespace(
        group_sizes={"a": 400}, features=range(30), is_scan=False, is_restricted=False
    )
    cohort = SimpleNamespace(
        outline=outline,
        groups={"a": SimpleNamespace(residuals=rows, design=rows[:, :0])},
        prepared=SimpleNamespace(design=SimpleNamespace(strata=None)),
    )
    keys = {"unequal_variances": True, "covariate_effects": True, "matrix": "correlation"}
    check = NullCheck(cohort="c", n1=200, n2=200, n_resamples=19, **keys)
    context = Context("check", 1, 0.05, cohort)
    first, second = np.split(check._laid_out(context, np.random.default_rng(0))[0], 2)
    assert np.std(np.log2(first.std(axis=0) / second.std(axis=0))) > 0.4
    table = check.pool(context, [check.run(context, [0])])["calibration"]
    assert table["unequal_variances"].all() and not table["covariate_effects"].any()


def test_a_calibration_split_holds_no_sample_twice():
    rows = np.arange(12.0)[:, None]
    outline = SimpleNamespace(group_sizes={"a": 12}, is_scan=False)
    cohort = SimpleNamespace(
        outline=outline, groups={"a": SimpleNamespace(residuals=rows, design=rows)}
    )
    halves = NullCheck(cohort="c", n1=5, n2=7)._split(cohort, np.random.default_rng(0))
    assert sorted(np.vstack([half for half, _ in halves])) == list(rows)
