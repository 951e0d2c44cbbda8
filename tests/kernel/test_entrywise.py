import numpy as np
import pytest

from ract_lib.stats.kernel import Entrywise
from tests.kernel.helpers import (
    DATA_KINDS,
    plain_clx,
    plain_superdiagonal,
    simulate,
    some_labellings,
)

# Equal, nearly equal and unequal groups take different bounds in the compiled search.
SHAPES = [(12, 12, 53), (15, 11, 30), (6, 25, 30), (40, 4, 9), (90, 100, 17)]


@pytest.mark.parametrize("kind", DATA_KINDS)
def test_clx_matches_a_plain_computation(backend, kind):
    for n1, n2, p in [*SHAPES, (2, 2, 3), (2, 7, 5), (5, 3, 1)]:
        rows, labels = simulate(kind, n1, n2, p), some_labellings(n1, n2, 12)
        expected = np.array([plain_clx(rows, row) for row in labels])
        found = Entrywise(rows, n1, backend).clx(labels)
        # M is huge only if its denominator cancels, as with an outlier in a group of two.
        assert (np.abs(found - expected) <= 1e-12 + expected * (1e-6 + 1e-15 * expected)).all()


@pytest.mark.parametrize("kind", ["gaussian", "strong factor", "heavy tails", "sparse counts"])
@pytest.mark.parametrize(("n1", "n2"), [(5, 5), (5, 7), (4, 9), (20, 29)])
def test_the_screen_never_drops_the_largest_entry(each_build, kind, n1, n2):
    rows, labels = simulate(kind, n1, n2, 14), some_labellings(n1, n2, 1000)
    expected = Entrywise(rows, n1, "numpy").clx(labels)
    np.testing.assert_allclose(Entrywise(rows, n1, "compiled").clx(labels), expected, rtol=1e-6)


@pytest.mark.parametrize(("n1", "n2"), [(8, 8), (5, 11)])
def test_clx_searches_every_block(backend, n1, n2):
    rows, labels = simulate("gaussian", n1, n2, 601), some_labellings(n1, n2, 8)
    expected = [plain_clx(rows, row) for row in labels]
    np.testing.assert_allclose(Entrywise(rows, n1, backend).clx(labels), expected, rtol=1e-9)


@pytest.mark.parametrize(("n1", "n2", "p"), [*SHAPES, (7, 7, 300)])
def test_a_threshold_keeps_each_value_on_its_side(each_build, n1, n2, p):
    entries, labels = Entrywise(simulate("gaussian", n1, n2, p), n1), some_labellings(n1, n2, 40)
    exact = entries.clx(labels)
    for threshold in [-1.0, 0.0, exact[0], exact.min(), exact.max(), 1e9]:
        found = entries.clx(labels, threshold=threshold)
        assert np.array_equal(np.sign(found - threshold), np.sign(exact - threshold))


@pytest.mark.parametrize(("n1", "n2", "p"), [(4, 4, 1), (4, 7, 10), (7, 5, 35), (5, 5, 18)])
def test_superdiagonals_are_the_u_statistic(backend, n1, n2, p):
    rows, labels = simulate("gaussian", n1, n2, p) + 5, some_labellings(n1, n2, 3)
    expected = [[plain_superdiagonal(rows, row, q) for q in range(p)] for row in labels]
    found = Entrywise(rows, n1, backend).superdiagonals(labels, p)
    np.testing.assert_allclose(found, expected, atol=1e-10 if backend == "numpy" else 1e-4)


@pytest.mark.parametrize("kind", DATA_KINDS)
def test_compiled_superdiagonals_err_little_beside_their_null_spread(each_build, kind):
    for n1, n2, p in [*SHAPES, (64, 64, 65)]:
        rows, labels = simulate(kind, n1, n2, p), some_labellings(n1, n2, 40)
        expected = Entrywise(rows, n1, "numpy").superdiagonals(labels, p // 2)
        found = Entrywise(rows, n1, "compiled").superdiagonals(labels, p // 2)
        assert (np.abs(found - expected) <= 1e-4 * np.abs(expected).max(axis=0)).all()


@pytest.mark.parametrize("kind", DATA_KINDS)
def test_compiled_superdiagonals_of_the_smallest_groups(each_build, kind):
    rows, labels = simulate(kind, 4, 4, 32), some_labellings(4, 4, 40)
    expected = Entrywise(rows, 4, "numpy").superdiagonals(labels, 16)
    found = Entrywise(rows, 4, "compiled").superdiagonals(labels, 16)
    spreads = np.abs(expected).max(axis=0)  # zero but for rounding, in some sparse data
    assert (np.abs(found - expected) <= 1e-4 * spreads + 1e-14 * spreads.max()).all()


def test_superdiagonals_keep_their_digits_when_equal_groups_lie_far_apart(each_build):
    rows, labels = simulate("gaussian", 20, 20, 30), some_labellings(20, 20, 5)
    rows[labels[2]] += 1000
    expected = Entrywise(rows, 20, "numpy").superdiagonals(labels, 10)
    found = Entrywise(rows, 20, "compiled").superdiagonals(labels, 10)
    np.testing.assert_allclose(found[2], expected[2], atol=1e-4)
