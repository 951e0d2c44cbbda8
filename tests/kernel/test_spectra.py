import tracemalloc

import numpy as np
import pytest

from ract_lib.stats.kernel import Spectra, instruction_sets, reference, use_instruction_set
from tests.kernel.helpers import (
    DATA_KINDS,
    plain_matrix,
    plain_singular_values,
    simulate,
    some_labellings,
)

each_matrix = pytest.mark.parametrize("matrix", ["covariance", "correlation"])


def assert_norms_match(rows, n1, labels, matrix, backend, tolerance):
    found = Spectra(rows, n1, matrix, backend).singular_values(labels, rows.shape[1])
    expected = np.array([plain_singular_values(rows, row, matrix) for row in labels])
    rounding = 1e-13 * np.trace(plain_matrix(rows, matrix))
    np.testing.assert_allclose(found.cumsum(1), expected.cumsum(1), rtol=tolerance, atol=rounding)
    assert (np.diff(found) <= 0).all()


@each_matrix
@pytest.mark.parametrize("kind", DATA_KINDS)
def test_ky_fan_norms_match_a_plain_computation(backend, matrix, kind):
    for n1, n2, p in [(15, 15, 41), (20, 20, 27), (30, 4, 19), (3, 21, 70), (150, 170, 6)]:
        rows, labels = simulate(kind, n1, n2, p), some_labellings(n1, n2, 24)
        assert_norms_match(rows, n1, labels, matrix, backend, 1e-8 if backend == "numpy" else 1e-4)


@each_matrix
def test_every_small_size_and_every_remainder_of_a_vector(backend, matrix):
    tiny = [(n1, n2, p) for n1, n2 in [(2, 2), (2, 3), (4, 2)] for p in range(1, 8)]
    ragged = [(27, 26, p) for p in range(1, 56)] + [(n1, 3, 65) for n1 in range(2, 52)]
    for n1, n2, p in tiny + ragged:
        rows = simulate("gaussian", n1, n2, p, seed=p)
        assert_norms_match(rows, n1, some_labellings(n1, n2, 3), matrix, backend, 1e-4)


@each_matrix
@pytest.mark.parametrize("kind", ["gaussian", "dominant feature", "rank two"])
def test_a_large_matrix_keeps_its_precision(each_build, matrix, kind):
    rows = simulate(kind, 140, 160, 260)
    assert_norms_match(rows, 140, some_labellings(140, 160, 2), matrix, "compiled", 1e-4)


def test_a_dominant_variance_that_cancels_keeps_its_precision(each_build):
    rows = simulate("dominant feature", 30, 30, 3)
    assert_norms_match(rows, 30, some_labellings(30, 30, 1500), "covariance", "compiled", 1e-4)


@each_matrix
@pytest.mark.parametrize("p", [8, 50])
def test_identical_groups_do_not_differ(backend, matrix, p):
    rows = np.tile(simulate("gaussian", 6, 6, p), (2, 1))
    values = Spectra(rows, 12, matrix, backend).singular_values(some_labellings(12, 12, 1), p)
    assert values.max() < 1e-12


@each_matrix
@pytest.mark.parametrize("p", [3, 30])
def test_constant_data_gives_zeros(backend, matrix, p):
    spectra = Spectra(np.full((9, p), 0.3), 4, matrix, backend)
    assert not spectra.singular_values(some_labellings(4, 5, 3), p).any()
    assert not spectra.pooled_variances.any()


@each_matrix
@pytest.mark.parametrize(("n1", "n2", "p"), [(15, 15, 72), (40, 40, 72), (553, 600, 20)])
def test_ordinary_data_never_needs_float64(each_build, monkeypatch, matrix, n1, n2, p):
    """Otherwise a broken kernel would pass the tests above by handing everything back."""
    spectra = Spectra(simulate("gaussian", n1, n2, p), n1, matrix, "compiled")
    monkeypatch.delattr(reference, "singular_values")
    assert (spectra.singular_values(some_labellings(n1, n2, 100), 5) > 0).all()


@each_matrix
@pytest.mark.parametrize("kind", ["gaussian", "large means", "groups far apart"])
@pytest.mark.parametrize("p", [1, 12, 23, 60])
def test_observed_values_and_pooled_variances_are_float64(matrix, kind, p):
    rows, observed = simulate(kind, 13, 10, p), np.arange(23) < 13
    spectra = Spectra(rows, 13, matrix)
    expected = plain_singular_values(rows, observed, matrix)
    found = spectra.exact_singular_values(observed, p)
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-12)
    assert not found[21:].any()
    pooled = np.linalg.eigvalsh(plain_matrix(rows, matrix))[::-1][:22]
    np.testing.assert_allclose(spectra.pooled_variances, pooled, atol=1e-12 * pooled[0])


@each_matrix
def test_many_features_need_no_square_matrix(backend, matrix):
    rows = simulate("gaussian", 10, 10, 20_000)
    tracemalloc.start()
    Spectra(rows, 10, matrix, backend).singular_values(some_labellings(10, 10, 8), 5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * rows.nbytes


@each_matrix
@pytest.mark.parametrize(
    ("kind", "n1", "n2", "p"),
    [
        ("gaussian", 323, 323, 650),
        ("heavy tails", 200, 500, 640),
        ("dominant feature", 70, 587, 660),
        ("rank two", 330, 330, 641),
    ],
)
def test_matrices_that_are_first_reduced_to_bands(monkeypatch, matrix, kind, n1, n2, p):
    """The fifth labelling reuses the first one's lane, in the narrowest build."""
    rows = simulate(kind, n1, n2, p)
    labels = some_labellings(n1, n2, 5 if kind == "gaussian" else 2)
    expected = Spectra(rows, n1, matrix, "numpy").exact_singular_values(labels[-1], p).cumsum()
    if kind == "gaussian":
        monkeypatch.delattr(reference, "singular_values")
    for name in instruction_sets():
        with use_instruction_set(name):
            spectra = Spectra(rows, n1, matrix)
        found = spectra.singular_values(labels, p)[-1]
        np.testing.assert_allclose(found.cumsum(), expected, rtol=1e-4)
        assert np.array_equal(spectra.singular_values(labels[-1:], p)[0], found)


@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
@pytest.mark.parametrize("kind", DATA_KINDS)
@pytest.mark.parametrize(("n1", "n2", "p"), [(128, 128, 41), (400, 150, 53)])
def test_labellings_that_share_their_sums_are_as_precise(each_build, matrix, kind, n1, n2, p):
    rows, labels = simulate(kind, n1, n2, p), some_labellings(n1, n2, 11)
    labels[5] = labels[4]  # which leaves cells empty
    found = Spectra(rows, n1, matrix, may_share=True).singular_values(labels, 10)
    expected = Spectra(rows, n1, matrix, "numpy").singular_values(labels, 10)
    np.testing.assert_allclose(found.cumsum(axis=1), expected.cumsum(axis=1), rtol=1e-4)


def test_sharing_serves_matrices_that_are_reduced_to_bands(each_build):
    rows, labels = simulate("gaussian", 330, 340, 641), some_labellings(330, 340, 5)
    found = Spectra(rows, 330, may_share=True).singular_values(labels, 10)
    np.testing.assert_allclose(found, Spectra(rows, 330).singular_values(labels, 10), rtol=1e-4)
