"""`standard_error` is the spread of the p-value over seeds."""

import numpy as np
import pytest

from ract_lib import covariance_test, ract_test

X1, X2 = np.random.default_rng(0).normal(size=(2, 15, 4))


@pytest.mark.parametrize("n_resamples", [9, 199])
def test_it_is_the_binomial_error_of_the_permutations_drawn(n_resamples):
    result = ract_test(X1, 1.3 * X2, n_resamples=n_resamples, rng=1)
    assert 0 < result.pvalue < 1
    draws = np.arange(n_resamples + 1) < round(result.pvalue * (n_resamples + 1))
    assert result.standard_error == pytest.approx(draws.std() / np.sqrt(n_resamples), rel=1e-12)


def test_it_matches_the_spread_over_seeds():
    results = [covariance_test(X1, X2, "lc", n_resamples=199, rng=seed) for seed in range(400)]
    spread = np.std([result.pvalue for result in results], ddof=1)
    assert np.mean([result.standard_error for result in results]) == pytest.approx(spread, rel=0.12)


def test_it_is_zero_if_all_splits_were_used():
    result = ract_test(X1[:5], X2[:5], rng=1)
    assert result.exhaustive
    assert 0 < result.pvalue < 1
    assert result.standard_error == 0
