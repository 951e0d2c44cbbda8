from math import comb

import numpy as np
import pytest
from scipy.stats import chisquare

from ract_lib.errors import InputError
from ract_lib.stats.kernel import extension, random_labellings

SIZES = [(1, 1), (2, 9), (9, 2), (25, 25), (553, 600)]


@pytest.mark.parametrize(("n1", "n2"), SIZES)
def test_each_labelling_has_the_group_sizes_and_ignores_its_batch(n1, n2):
    labels = random_labellings(3, n1, n2, 0, 50)
    assert labels.shape == (50, n1 + n2)
    assert (labels.sum(axis=1) == n1).all()
    assert np.array_equal(random_labellings(3, n1, n2, 17, 41), labels[17:41])


@pytest.mark.parametrize(("n1", "n2"), SIZES)
@pytest.mark.parametrize(("key", "start"), [(0, 0), (2**64 - 1, 10**12)])
def test_the_stream_is_the_same_without_the_extension(monkeypatch, key, start, n1, n2):
    expected = random_labellings(key, n1, n2, start, start + 20)
    monkeypatch.setattr(extension, "native", None)
    assert np.array_equal(random_labellings(key, n1, n2, start, start + 20), expected)


def test_the_stream_has_not_changed():
    drawn = ["".join(map(str, row)) for row in random_labellings(5, 6, 5, 0, 4).astype(int)]
    assert drawn == ["01111001010", "10001011101", "11010100110", "01011110001"]


@pytest.mark.parametrize("along", ["numbers", "keys"])
def test_splits_are_uniform_and_neighbours_independent(along):
    if along == "numbers":
        labels = random_labellings(1, 3, 2, 0, 20_000)
    else:
        labels = np.vstack([random_labellings(key, 3, 2, 0, 1) for key in range(4000)])
    splits = labels @ 2 ** np.arange(5)
    _, pairs = np.unique(splits[::2] * 32 + splits[1::2], return_counts=True)
    assert len(pairs) == comb(5, 3) ** 2
    assert chisquare(pairs).pvalue > 0.001


@pytest.mark.parametrize("arguments", [(-1, 3, 3, 0, 1), (1, 0, 3, 0, 1), (1, 3, 3, 2, 1)])
def test_impossible_requests_are_refused(arguments):
    with pytest.raises(InputError):
        random_labellings(*arguments)
