"""Awkward data, and the statistics written as plainly as possible to compare the kernel with."""

from itertools import permutations

import numpy as np

from ract_lib.stats.kernel import random_labellings

DATA_KINDS = [
    "gaussian",
    "times 1e-6",
    "times 1e6",
    "times 1e-60",
    "times 1e60",
    "large means",
    "groups far apart",
    "rank two",
    "strong factor",
    "duplicated rows",
    "dominant feature",
    "outlier",
    "heavy tails",
    "sparse counts",
    "constant feature",
]


def simulate(kind, n1, n2, p, seed=0):
    rng, n = np.random.default_rng(seed), n1 + n2
    rows = rng.normal(size=(n, p))
    match kind.split():
        case ["times", factor]:
            rows *= float(factor)
        case ["large", "means"]:
            rows += 1e6 * rng.normal(size=p)
        case ["groups", "far", "apart"]:
            rows[:n1] += 1e3
        case ["rank", "two"]:
            rows = rng.normal(size=(n, 2)) @ rng.normal(size=(2, p))
        case ["strong", "factor"]:
            rows += 3 * rng.normal(size=(n, 1))
        case ["duplicated", "rows"]:
            rows = rows[np.arange(n) % max(3, n // 3)]
        case ["dominant", "feature"]:
            rows[:, p // 2] *= 1e5
        case ["outlier"]:
            rows[1] *= 1e3
        case ["heavy", "tails"]:
            rows = rng.standard_t(2, size=(n, p))
        case ["sparse", "counts"]:
            rows = rng.poisson(0.15, size=(n, p)) * 0.1
        case ["constant", "feature"]:
            rows[:, 0] = 0.1
        case _:
            assert kind == "gaussian"
    return rows


def some_labellings(n1, n2, count):
    """The observed labelling, then random ones."""
    labels = random_labellings(7, n1, n2, 0, count)
    labels[0] = np.arange(n1 + n2) < n1
    return labels


def plain_matrix(group, matrix):
    covariance = np.atleast_2d(np.cov(group, rowvar=False))
    if matrix == "covariance":
        return covariance
    deviations = np.where(np.ptp(group, axis=0) > 0, np.sqrt(np.diag(covariance)), np.inf)
    return covariance / deviations / deviations[:, None]


def plain_singular_values(rows, labels, matrix):
    difference = plain_matrix(rows[labels], matrix) - plain_matrix(rows[~labels], matrix)
    return np.linalg.svd(difference, compute_uv=False)


def plain_clx(rows, labels):
    difference, variance, mean_square = 0, 0, 0
    for sign, group in ((1, rows[labels]), (-1, rows[~labels])):
        centred = np.where(np.ptp(group, axis=0) > 0, group - group.mean(axis=0), 0)
        products = centred[:, :, None] * centred[:, None, :]
        difference += sign * products.mean(axis=0)
        variance += products.var(axis=0) / len(group)
        mean_square += (products**2).mean(axis=0) / len(group)
    defined = variance > 1e-12 * mean_square
    return np.max(difference[defined] ** 2 / variance[defined], initial=0)


def plain_superdiagonal(rows, labels, q):
    """The U-statistic itself: a mean over all ordered quadruples of each group."""
    p, total, covariances = rows.shape[1], 0, []
    for group in (rows[labels], rows[~labels]):
        i, j, k, m = np.array(list(permutations(range(len(group)), 4))).T
        one, other = group[i] - group[j], group[k] - group[m]
        products = one[:, : p - q] * one[:, q:] * other[:, : p - q] * other[:, q:]
        total += products.sum(axis=1).mean() / 4
        covariances.append(np.diag(plain_matrix(group, "covariance"), q))
    return total - 2 * covariances[0] @ covariances[1]
