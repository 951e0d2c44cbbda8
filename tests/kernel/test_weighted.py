import numpy as np
import pytest

from ract_lib.stats.kernel import WeightedSpectra
from tests.kernel.helpers import DATA_KINDS, simulate


def plain_norms(rows, weights):
    centred = rows - rows.mean(axis=0)
    slope = sum(w * np.outer(row, row) for w, row in zip(weights, centred, strict=True))
    return np.linalg.svd(slope / (weights @ weights), compute_uv=False).cumsum()


@pytest.mark.parametrize("kind", DATA_KINDS)
@pytest.mark.parametrize("is_trend", [False, True])
def test_norms_match_a_plain_computation(backend, kind, is_trend):
    rng = np.random.default_rng(0)
    for n, p in [(6, 1), (30, 41), (48, 17), (210, 6)]:
        rows = simulate(kind, n // 2, n // 2, p)
        halves = np.arange(n) < n // 2
        observed = 1e4 * rng.normal(size=n) if is_trend else np.arange(n) % 3 > halves
        expected = np.where(halves, observed[halves].mean(), observed[~halves].mean())
        if is_trend:
            observed, expected = observed - expected, np.zeros(n)
        labels = rng.permuted(np.tile(observed.reshape(2, -1), (9, 1, 1)), axis=2).reshape(9, n)
        spectra = WeightedSpectra(rows, observed, expected, backend)
        found = spectra.singular_values(labels, p)
        wanted = np.array([plain_norms(rows, row - expected) for row in labels])
        rounding = 1e-12 * rows.var(axis=0).sum()
        np.testing.assert_allclose(found.cumsum(axis=1), wanted, rtol=1e-4, atol=rounding)
        np.testing.assert_array_equal(spectra.singular_values(labels[4:], p, threads=2), found[4:])


def test_nearly_equal_pairs_keep_their_precision(backend):
    rng = np.random.default_rng(1)
    rows = np.tile(rng.normal(size=(20, 9)), (2, 1)) + 1e-5 * rng.normal(size=(40, 9))
    labels, expected = np.arange(40) < 20, np.full(40, 0.5)
    found = WeightedSpectra(rows, labels, expected, backend).singular_values(labels[None], 9)
    np.testing.assert_allclose(found[0].cumsum(), plain_norms(rows, labels - 0.5), rtol=1e-6)
