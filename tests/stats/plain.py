"""Every statistic written straight from its definition, slowly, sharing no code with ract_lib."""

from itertools import combinations, permutations

import numpy as np


def ky_fan(x1, x2, matrix="covariance"):
    estimate = np.cov if matrix == "covariance" else np.corrcoef
    difference = np.atleast_2d(estimate(x1, rowvar=False) - estimate(x2, rowvar=False))
    return np.cumsum(np.linalg.svd(difference, compute_uv=False))


def over_all_splits(statistic, x1, x2):
    """One row per split, the observed one first."""
    rows = np.vstack([x1, x2])
    return np.array(
        [
            np.atleast_1d(statistic(rows[list(first)], np.delete(rows, first, axis=0)))
            for first in combinations(range(len(rows)), len(x1))
        ]
    )


def at_least(values, value):
    return int(np.sum(values >= value - 1e-10 * abs(value)))


def exact_min_p(table):
    """Every labelling's p-value, by the order of its sorted ranks."""
    profiles = [sorted(at_least(table[:, k], row[k]) for k in range(len(row))) for row in table]
    return np.array([sum(other <= own for other in profiles) for own in profiles]) / len(table)


def paper_min_p(table):
    observed, null = table[0], table[1:]
    ks, total = range(len(observed)), len(null)
    smallest = min((1 + at_least(null[:, k], observed[k])) / (total + 1) for k in ks)
    permuted = [min(at_least(null[:, k], row[k]) / total for k in ks) for row in null]
    return (1 + sum(value <= smallest for value in permuted)) / (total + 1)


def max_t(table, calibration):
    null = table if calibration == "exact" else table[1:]
    largest = ((table - null.mean(axis=0)) / null.std(axis=0, ddof=1)).max(axis=1)
    return at_least(largest, largest[0]) / len(table)


def blus(rows, design, kept):
    """Of all orthonormal bases of the residual space, the nearest to the kept rows' own axes."""
    annihilator = np.eye(len(rows)) - design @ np.linalg.pinv(design)
    left, _, right = np.linalg.svd(annihilator[:, kept], full_matrices=False)
    return (left @ right).T @ rows


def sample_scales(rows, design, kept):
    """Three rounds of weighted least squares, each variance shrunk towards the median."""
    cosines = [
        a @ b / np.sqrt((a @ a) * (b @ b)) for a, b in combinations(blus(rows, design, kept), 2)
    ]
    gaussian_spread = 2 * max(np.mean(np.square(cosines)), 1 / rows.shape[1])
    variances = np.ones(len(rows))
    for _ in range(3):
        weighted = design.T / variances
        hat = design @ np.linalg.solve(weighted @ design, weighted)
        found = ((rows - hat @ rows) ** 2).sum(axis=1) / (1 - np.diag(hat))
        found /= found.mean()
        chance = gaussian_spread / found.var(ddof=1)
        variances = (1 - chance) * found + chance * np.quantile(found, 0.5, method="higher")
    return np.sqrt(variances)


def whitened_blus(groups, designs, kept):
    """Each variance is multiplied by its row's squared length under the others' ridge scatter."""

    def residuals(rows, design):
        return rows - design @ np.linalg.pinv(design) @ rows

    def ridge_scatter(rows):
        ridge = np.sum(rows**2) / np.linalg.matrix_rank(rows, 1e-6)
        return rows.T @ rows + ridge * np.eye(rows.shape[1])

    def whiten(rows):
        return rows @ np.linalg.cholesky(np.linalg.inv(ridge_scatter(rows)))

    def fitted(scales):
        fits = zip(groups, designs, scales, kept, strict=True)
        return np.vstack([s[at] * blus(rows / s, design / s, at) for rows, design, s, at in fits])

    groups = np.array(groups) / np.vstack(list(map(residuals, groups, designs))).std(axis=0)
    scales, gaussian_spread = np.ones((*groups.shape[:2], 1)), None
    for _ in range(8):
        rows = np.vstack(list(map(residuals, groups / scales, designs / scales)))
        free = [np.diag(residuals(np.eye(len(x)), x)) for x in designs / scales]
        rows, total = rows / np.sqrt(np.concatenate(free))[:, None], ridge_scatter(rows)
        lengths = np.array([x @ np.linalg.solve(total - np.outer(x, x), x) for x in rows])
        if gaussian_spread is None:
            pairs = combinations(whiten(fitted(scales)), 2)
            overlap = np.mean([(a @ b) ** 2 / (a @ a) / (b @ b) for a, b in pairs])
            gaussian_spread = 2 * overlap / np.mean(1 / (1 + lengths)) ** 2
        found = scales**2 * lengths.reshape(scales.shape)
        found /= found.mean(axis=1, keepdims=True)
        chance = gaussian_spread / found.var(axis=1, ddof=1).mean()
        medians = np.quantile(found, 0.5, axis=1, keepdims=True, method="higher")
        scales = np.sqrt((1 - chance) * found + chance * medians)
    return whiten(fitted(scales))


def clx(x1, x2):
    moments = []
    for x in (x1, x2):
        products = np.array([np.outer(row, row) for row in x - x.mean(axis=0)])
        moments.append((products.mean(axis=0), products.var(axis=0) / len(x)))
    (s1, v1), (s2, v2) = moments
    p = x1.shape[1]
    return ((s1 - s2) ** 2 / (v1 + v2)).max() - 4 * np.log(p) + np.log(np.log(p))


def squared_entries(x):
    """The U-statistic for each entry of the covariance matrix, squared."""
    return np.mean(
        [np.outer(a - b, a - b) * np.outer(c - d, c - d) / 4 for a, b, c, d in permutations(x, 4)],
        axis=0,
    )


def squared_differences(x1, x2):
    cross = np.cov(x1, rowvar=False) * np.cov(x2, rowvar=False)
    return squared_entries(x1) + squared_entries(x2) - 2 * cross


def lc(x1, x2):
    deviation = 2 * squared_entries(x1).sum() / len(x2) + 2 * squared_entries(x2).sum() / len(x1)
    return squared_differences(x1, x2).sum() / deviation


def hc(x1, x2):
    entries = squared_differences(x1, x2)
    return np.abs([np.trace(entries, q) for q in range(int(len(entries) ** 0.7) + 1)])


def sy(x1, x2):
    p = x1.shape[1]
    freedoms = [len(x) - 1 for x in (x1, x2)]
    scatters = [np.cov(x, rowvar=False) * (len(x) - 1) for x in (x1, x2)]

    def first_two(v, n):
        second = (np.trace(v @ v) - np.trace(v) ** 2 / n) / (p * (n - 1) * (n + 2))
        return np.trace(v) / (n * p), second

    v, n = sum(scatters), sum(freedoms)
    a1, a2 = first_two(v, n)
    a3 = np.trace(v @ v @ v) / p - 3 * n * (n + 1) * p * a2 * a1 - n * p**2 * a1**3
    a3 /= n * (n**2 + 3 * n + 4)
    c = n * np.array([n**3 + 6 * n**2 + 21 * n + 18, 4 * n**2 + 12 * n + 18, 6 * n + 4])
    a4 = np.trace(v @ v @ v @ v) / p - p * c[1] * a1 * a3 - p**2 * c[2] * a1**2 * a2
    a4 = (a4 - p * n * (2 * n**2 + 5 * n + 7) * a2**2 - n * p**3 * a1**4) / c[0]
    bend = a2**3 / a1**6 - 2 * a2 * a3 / a1**5 + a4 / a1**4
    variance = sum(4 / m**2 * (a2**2 / a1**4 + 2 * m / p * bend) for m in freedoms)
    gammas = [b2 / b1**2 for b1, b2 in map(first_two, scatters, freedoms)]
    return (gammas[0] - gammas[1]) ** 2 / variance
