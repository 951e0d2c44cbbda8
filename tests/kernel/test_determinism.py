"""A labelling's result is the same to the bit, however it is asked for."""

import numpy as np
import pytest

from ract_lib.stats.kernel import Entrywise, Spectra
from tests.kernel.helpers import simulate, some_labellings

STATISTICS = ["covariance", "correlation", "clx", "superdiagonals"]


def statistic_of(name, rows, n1, backend):
    """A function of labels, threads and count, on newly prepared data."""
    if name == "clx":
        return lambda labels, count, threads=1: Entrywise(rows, n1, backend).clx(labels, threads)
    if name == "superdiagonals":
        return Entrywise(rows, n1, backend).superdiagonals
    return Spectra(rows, n1, name, backend).singular_values


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("kind", ["gaussian", "dominant feature", "duplicated rows", "outlier"])
@pytest.mark.parametrize(("n1", "n2", "p"), [(11, 11, 37), (25, 14, 21)])
def test_lane_batch_neighbours_and_threads_do_not_matter(backend, name, kind, n1, n2, p):
    evaluate = statistic_of(name, simulate(kind, n1, n2, p), n1, backend)
    labels = some_labellings(n1, n2, 75)
    expected = evaluate(labels, p)
    order = np.random.default_rng(0).permutation(75)
    assert np.array_equal(evaluate(labels[order], p), expected[order])
    assert np.array_equal(evaluate(labels, p, threads=3), expected)
    batches = [evaluate(batch, p) for batch in np.split(labels, [0, 1, 2, 9, 42])]
    assert np.array_equal(np.concatenate(batches), expected)


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("p", [9, 40])
def test_a_split_ties_with_its_complement(backend, name, p):
    evaluate = statistic_of(name, simulate("gaussian", 12, 12, p), 12, backend)
    labels = some_labellings(12, 12, 40)
    assert np.array_equal(evaluate(labels, 9), evaluate(~labels, 9))


@pytest.mark.parametrize("name", ["covariance", "correlation", "superdiagonals"])
def test_count_only_cuts_the_result_short(backend, name):
    evaluate = statistic_of(name, simulate("gaussian", 9, 12, 33), 9, backend)
    labels = some_labellings(9, 12, 20)
    for count in (1, 7, 20):
        assert np.array_equal(evaluate(labels, count), evaluate(labels, 33)[:, :count])
