"""The harmonisers against R, and the test after them against a plain version of it."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ract_lib import InputError, covariance_test, harmonise, ract_test
from ract_lib.stats import call
from ract_lib.stats.design import Design
from ract_lib.stats.harmonisation import remains
from ract_lib.stats.harmonisation.batches import Batches
from ract_lib.stats.harmonisation.redone import BatchTest, comparable, difference_of
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import TestOptions

FOLDER = Path(__file__).parents[1] / "reference"
METHODS = ["combat", "covbat", "relief"]
every_method = pytest.mark.parametrize("method", METHODS)


def scanned(seed=0, n=40, p=8, turn=0.0, gain=1.0):
    """Two simulated batches with one factor, and their own means and scales."""
    rng = np.random.default_rng(seed)
    first, other = rng.choice([-1, 1], (2, p))
    loadings = first, gain * (np.cos(turn) * first + np.sin(turn) * other)
    rows = (rng.normal(size=(n, 1)) * each + rng.normal(size=(n, p)) for each in loadings)
    return [each * rng.uniform(0.5, 2, p) + rng.normal(0, 3, p) for each in rows]


@pytest.fixture
def study():
    x = pd.DataFrame(np.vstack(scanned(n=15)), [f"s{at}" for at in range(30)], list("abcdefgh"))
    age = pd.DataFrame({"age": np.random.default_rng(1).normal(size=30)}, x.index)
    return x, np.repeat(["north", "south"], 15).astype(object), age


@pytest.fixture
def logged(caplog):
    call.log_once.cache_clear()
    caplog.set_level(logging.WARNING)
    return caplog


@every_method
@pytest.mark.parametrize("name", ["tall", "wide", "fa"])
def test_the_tables_are_those_of_the_r_packages(name, method):
    expected = pd.read_csv(FOLDER / "harmonised.tsv", sep="\t").query("table == @name")
    x = pd.read_csv(FOLDER / f"{name}.tsv", sep="\t", index_col=0).drop(columns="group")
    at = np.arange(len(x))
    covariates = None if name == "wide" else np.column_stack([at, at % 3 == 0])
    found = harmonise(x, expected["batch"].to_numpy(), covariates, method)
    assert found.index.equals(x.index) and found.columns.equals(x.columns)
    np.testing.assert_allclose(found.iloc[:, 0], expected[method], rtol=1e-8)


@every_method
def test_neither_the_order_of_rows_nor_the_units_matter(study, method):
    x, batch, age = (np.array(each) for each in study)
    order, units = np.random.default_rng(0).permutation(len(x)), np.geomspace(1e-6, 1e6, 8)
    moved = harmonise(x[order] * units, batch[order], 1e5 * age[order], method) / units
    np.testing.assert_allclose(moved, harmonise(x, batch, age, method)[order], atol=1e-6)


@every_method
def test_a_feature_that_is_constant_in_a_batch_passes_through(study, method, logged):
    x, batch, age = study
    x.loc[batch == "south", "c"] = 0.1
    found = harmonise(x, batch, age, method)
    assert found["c"].equals(x["c"]) and "Not harmonised" in logged.text and "'c'" in logged.text
    assert np.allclose(found.drop(columns="c"), harmonise(x.drop(columns="c"), batch, age, method))


@every_method
@pytest.mark.parametrize("columns", ["a", "aaaab"])
def test_features_that_repeat_each_other_stay_finite(study, method, columns):
    x, batch, age = study
    assert np.isfinite(harmonise(x[list(columns)].to_numpy(), batch, age, method)).all()


def test_only_a_covariate_that_follows_the_batches_draws_a_warning(study, logged):
    x, batch, age = study
    harmonise(x, batch, age)
    assert not logged.text
    harmonise(x, batch, age.add(5 * (batch == "north"), axis=0))
    assert "of the variance of 'age'" in logged.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, b, c: (x, np.r_[["east"] * 2, b[2:]], c), "3 samples.*fewer in 'east'"),
        (lambda x, b, c: (x, ["one"] * 30, c), "two batches or more"),
        (lambda x, b, c: (x, b, c.assign(coil=b == "north")), "'coil' is confounded"),
        (lambda x, b, c: (x.mask(x == x.iloc[3, 1]), b, c), "NaN in row 's3', column 'b'"),
        (lambda x, b, c: (x, np.r_[[None], b[1:]], c), "batch is missing in row 0"),
        (lambda x, b, c: (x, b[1:], c), "batch has 29 rows"),
        (lambda x, b, c: (x, None, c), "batch must hold"),
        (lambda x, b, c: (0 * x, b, c), "every feature is constant"),
        (lambda x, b, c: (x, b, c, "limma"), "method must be one of"),
    ],
)
def test_what_cannot_be_harmonised_is_refused(study, change, message):
    with pytest.raises(InputError, match=message):
        harmonise(*change(*study))


def test_what_is_left_of_an_effect_is_that_of_plain_regressions(study):
    x, batch, age = (np.array(each) for each in study)
    age, numbers = age + (batch == "north")[:, None], (batch == "south").astype(int)
    x = x + age
    after = harmonise(x, batch, age, "relief")
    design = np.column_stack([age, np.eye(2)[numbers]])
    slopes, squares, *_ = np.linalg.lstsq(design, x, rcond=None)
    errors = np.sqrt(squares / (30 - 3) * np.linalg.inv(design.T @ design)[0, 0])
    before, pooled = slopes[0] / errors, np.polyfit(age[:, 0], after, 1)[0] / errors
    found = remains.of_effects(x, after, Batches(numbers, age - age.mean()))
    assert found["kept"] == pytest.approx([before @ pooled / (before @ before)])
    assert found["shift"] == pytest.approx([np.sqrt(np.mean((pooled - before) ** 2))])


def batch_test(groups, method, n_resamples=19):
    design = Design.of_groups(list("abc")[: len(groups)], [each[:, :0] for each in groups])
    layout = Layout(design, "blus", "covariance", range(len(groups)))
    return BatchTest(np.vstack(groups), layout, TestOptions(n_resamples=n_resamples), method, 1)


@pytest.mark.parametrize("method", ["combat", "covbat"])
def test_each_labelling_is_harmonised_as_a_plain_version_does_it(method):
    groups = scanned(turn=0.5)
    test = batch_test(groups, method)
    plain = Layout(test.layout.design, "blus", "covariance", [0, 1]).adjusted(np.vstack(groups))

    def standardised(rows, labels):
        by_batch = pd.DataFrame(rows).groupby(labels)
        return ((rows - by_batch.transform("mean")) / by_batch.transform("std")).to_numpy()

    for labels, found in zip(test.pool.batch(0, 20), test.table(0, 20), strict=True):
        rows = standardised(test.adjusted.rows, labels)
        if method == "covbat":
            scores, values, axes = np.linalg.svd(rows, full_matrices=False)
            k = np.argmax(np.cumsum(values**2) > 0.95 * np.sum(values**2)) + 1
            within = pd.DataFrame(scores[:, :k]).groupby(labels).transform(lambda s: s - s.mean())
            scores[:, :k] = standardised(scores[:, :k], labels) * within.std(ddof=0).to_numpy()
            rows = standardised(scores * values @ axes, labels)
        rows = rows * np.sqrt(np.mean(plain**2, axis=0) / np.mean(rows**2, axis=0))
        difference = np.cov(rows[labels == 0].T) - np.cov(rows[labels == 1].T)
        norms = np.cumsum(np.linalg.svd(difference, compute_uv=False))[test.ks - 1]
        np.testing.assert_allclose(found[0, :-1], norms, rtol=1e-4)


@pytest.mark.parametrize("method", ["none", *METHODS])
def test_labellings_can_be_cut_anywhere(method):
    test = batch_test([*scanned(), scanned(1)[0]], method)
    np.testing.assert_array_equal(
        np.vstack([test.table(0, 7), test.table(7, 20)]), test.table(0, 20)
    )


@pytest.mark.parametrize("method", ["combat", "covbat"])
def test_shifts_and_scales_are_no_difference_but_a_turned_factor_is(method):
    def rejections(turn, count):
        tests = (
            ract_test(*scanned(seed, p=20, turn=turn), harmonise=method, n_resamples=19, rng=seed)
            for seed in range(count)
        )
        return sum(test.pvalue <= 0.05 for test in tests)

    assert 3 <= rejections(0, 200) <= 18
    assert rejections(0.8, 20) >= 12


def test_the_size_that_remains_is_corrected_for_chance():
    same, turned = (batch_test(scanned(n=150, turn=at), "combat").table(0, 20) for at in (0, 0.8))
    assert difference_of(same) < 0.15 < 0.4 < difference_of(turned)


def test_untrustworthy_pvalues_are_withheld():
    results = {"RELIEF leaves": ract_test(*scanned(), harmonise="relief", n_resamples=9, rng=1)}
    remnant = scanned(n=1000, turn=0.2, gain=4)
    results["CovBat removed"] = ract_test(*remnant, harmonise="covbat", n_resamples=19, rng=1)
    for reason, result in results.items():
        assert np.isnan([result.pvalue, result.statistic, *result.pvalues_by_k]).all()
        assert f"withheld. {reason}" in result.warnings[-1]
    assert not ract_test(*scanned(), harmonise="covbat", n_resamples=19, rng=1).warnings


def test_the_paper_s_ranking_draws_its_warning_after_harmonising_too():
    keys = {"harmonise": "combat", "calibration": "paper", "n_resamples": 99, "rng": 1}
    (warning,) = ract_test(*scanned(turn=1.5), **keys).warnings
    assert "With calibration 'paper'" in warning


@every_method
def test_strata_are_the_batches_of_other_groups(method):
    x, site = np.vstack(scanned()), np.repeat([0, 1], 40)
    ill = np.arange(80) % 5 < 2 + site
    keys = {"strata": (site[ill], site[~ill]), "n_resamples": 99, "rng": 1}
    even = harmonise(x, site, ill, method)
    found = ract_test(x[ill], x[~ill], harmonise=method, **keys)
    np.testing.assert_allclose(found.ky_fan, ract_test(even[ill], even[~ill], **keys).ky_fan)


def test_batches_too_small_to_test_are_left_out():
    batch = np.repeat([0, 1, 2], [20, 5, 20])
    design = Design(list("abc"), batch, np.random.default_rng(0).normal(size=(45, 2)))
    assert comparable(design, "blus", "covariance").among == [0, 2]


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda x: x, {"harmonise": True}, "harmonise must be one of"),
        (lambda x: x, {"method": "auto"}, "by method 'ract'"),
        (lambda x: x, {"adjustment": "none"}, "needs an adjustment"),
        (lambda x: x, {"matrix": "spearman"}, "neither blocks nor"),
        (lambda x: x[:3], {}, "3 rows in each batch"),
        (lambda x: x * (np.arange(8) != 2), {}, "feature 2 is constant in x2.*no scale"),
    ],
)
def test_what_cannot_be_tested_is_refused(change, keys, message):
    x1, x2 = scanned()
    with pytest.raises(InputError, match=message):
        covariance_test(x1, change(x2), **{"harmonise": "covbat", "n_resamples": 9} | keys)
