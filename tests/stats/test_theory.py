"""Theorem 1 against its formula, written plainly, and against simulation."""

import numpy as np
import pytest

from ract_lib import approximate_power, signal_to_noise
from tests.stats import plain

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
SIGMA1 = np.eye(4) + 0.3
SIGMA2 = SIGMA1 + ROTATION @ np.diag([0.6, -0.3, 0, 0]) @ ROTATION.T


def sample_norms(sigma1, sigma2, n1, n2, count, seed):
    rng, roots = np.random.default_rng(seed), np.linalg.cholesky([sigma1, sigma2])
    draws = (
        [rng.normal(size=(n, 4)) @ root.T for n, root in zip((n1, n2), roots, strict=True)]
        for _ in range(count)
    )
    return np.array([plain.ky_fan(*pair)[:2] for pair in draws])


def test_noise_is_the_theorems():
    theory = signal_to_noise(SIGMA1, SIGMA2, 100, 300)
    left, values, right = np.linalg.svd(SIGMA1 - SIGMA2)
    assert list(theory.ks) == [1, 2]
    np.testing.assert_allclose(theory.signal, values[:2].cumsum())
    for k in theory.ks:
        inner = [left[:, :k].T @ sigma @ right[:k].T for sigma in (SIGMA1, SIGMA2)]
        variance = 2 * (4 * np.trace(inner[0] @ inner[0]) + 4 / 3 * np.trace(inner[1] @ inner[1]))
        assert theory.noise[k - 1] == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize(("c", "second_helps"), [(1, True), (10, False)])
def test_the_papers_example_of_the_trade_off(c, second_helps):
    snr = signal_to_noise(c * np.eye(5), c * np.eye(5) + np.diag([4, 1, 0, 0, 0]), 50, 50).snr
    assert (snr[1] > snr[0]) == second_helps


def test_signal_and_noise_match_simulation():
    theory = signal_to_noise(SIGMA1, SIGMA2, 3000, 6000)
    norms = sample_norms(SIGMA1, SIGMA2, 3000, 6000, 600, seed=1)
    np.testing.assert_allclose(norms.mean(axis=0), theory.signal, rtol=0.03)
    np.testing.assert_allclose(norms.std(axis=0) * np.sqrt(9000), theory.noise, rtol=0.1)


def test_approximate_power_matches_simulation_at_large_n():
    theory = signal_to_noise(SIGMA1, SIGMA2, 5000, 5000)
    thresholds = theory.signal - 0.5 * theory.noise / 100
    simulated = (sample_norms(SIGMA1, SIGMA2, 5000, 5000, 600, seed=2) >= thresholds).mean(axis=0)
    approximate = approximate_power(SIGMA1, SIGMA2, 5000, 5000, thresholds=thresholds)
    np.testing.assert_allclose(approximate, simulated, atol=0.09)


def test_approximate_power_understates_at_small_n():
    pooled = (SIGMA1 + SIGMA2) / 2
    thresholds = np.quantile(sample_norms(pooled, pooled, 300, 300, 1500, seed=3), 0.95, axis=0)
    simulated = (sample_norms(SIGMA1, SIGMA2, 300, 300, 1500, seed=4) >= thresholds).mean(axis=0)
    shortfall = simulated - approximate_power(SIGMA1, SIGMA2, 300, 300, rng=1)
    assert ((shortfall > 0) & (shortfall < 0.4)).all()


@pytest.mark.parametrize(
    ("sigma2", "message"),
    [(SIGMA1, "no signal"), (np.eye(3), "of one size"), (-SIGMA1, "sigma2 is not symmetric and")],
)
def test_bad_matrices(sigma2, message):
    with pytest.raises(ValueError, match=message):
        signal_to_noise(SIGMA1, sigma2, 10, 10)
