"""The tests as one would write them in NumPy, to be timed beside the library."""

from collections.abc import Callable

import numpy as np

BATCH = 100


def batched_ract(x1: np.ndarray, x2: np.ndarray, matrix: str, permutations: int) -> float:
    """Rotate onto the principal axes once, then `matmul` and `eigvalsh` on batches of splits."""
    rows, n1 = np.vstack([x1, x2]), len(x1)
    rows -= rows.mean(axis=0)
    correlation = matrix == "correlation"
    u, s, _ = np.linalg.svd(rows / rows.std(axis=0) if correlation else rows, full_matrices=False)
    largest_k = np.searchsorted(np.cumsum(s**2), 0.8 * np.sum(s**2)) + 1
    if not correlation:  # Correlations do not survive a rotation.
        rows = (u * s)[:, : len(rows) - 1]

    orders = _orders(len(rows), permutations)
    norms = []
    for start in range(0, len(orders), BATCH):
        shuffled = rows[orders[start : start + BATCH]]
        for group in shuffled[:, :n1], shuffled[:, n1:]:
            group -= group.mean(axis=1, keepdims=True)
            if correlation:
                group /= np.sqrt(np.einsum("bki,bki->bi", group, group))[:, None]
        if rows.shape[1] > len(rows):
            shuffled = np.linalg.qr(shuffled.mT, mode="r").mT
        first, second = shuffled[:, :n1], shuffled[:, n1:]
        m, n = (1, 1) if correlation else (len(x1) - 1, len(x2) - 1)
        values = np.abs(np.linalg.eigvalsh(first.mT @ first / m - second.mT @ second / n))
        norms.append(np.sort(values, axis=1)[:, ::-1][:, :largest_k].cumsum(axis=1))
    return _min_p(np.concatenate(norms))


def permutation_loop(x1: np.ndarray, x2: np.ndarray, method: str, permutations: int) -> float:
    """One comparator, computed afresh for each permutation."""
    rows, n1 = np.vstack([x1, x2]), len(x1)
    values = []
    for order in _orders(len(rows), permutations):
        first, second = rows[order[:n1]], rows[order[n1:]]
        values.append(STATISTICS[method](first - first.mean(axis=0), second - second.mean(axis=0)))
    return _min_p(np.reshape(values, (len(values), -1)))


def _orders(n: int, permutations: int) -> np.ndarray:
    orders = np.tile(np.arange(n), (permutations + 1, 1))
    orders[1:] = np.random.default_rng(1).permuted(orders[1:], axis=1)
    return orders


def _min_p(table: np.ndarray) -> float:
    best_ranks = (-table).argsort(axis=0).argsort(axis=0).min(axis=1)
    return float(np.mean(best_ranks <= best_ranks[0]))


def _sy(a: np.ndarray, b: np.ndarray) -> float:
    p, total = a.shape[1], len(a) + len(b) - 2
    scatters = a.T @ a, b.T @ b
    pooled = scatters[0] + scatters[1]
    square = pooled @ pooled
    a1 = np.trace(pooled) / (total * p)
    a2 = (np.trace(square) - np.trace(pooled) ** 2 / total) / (p * (total - 1) * (total + 2))
    a3 = np.vdot(square, pooled) / p - 3 * total * (total + 1) * p * a2 * a1 - total * p**2 * a1**3
    a3 /= total * (total**2 + 3 * total + 4)
    a4 = (
        np.vdot(square, square) / p
        - 2 * total * (2 * total**2 + 6 * total + 9) * p * a1 * a3
        - 2 * total * (3 * total + 2) * p**2 * a1**2 * a2
        - total * (2 * total**2 + 5 * total + 7) * p * a2**2
        - total * p**3 * a1**4
    ) / (total * (total**3 + 6 * total**2 + 21 * total + 18))
    ratios, variance = [], 0.0
    for scatter, n in zip(scatters, (len(a) - 1, len(b) - 1), strict=True):
        trace = np.trace(scatter)
        second = (np.vdot(scatter, scatter) - trace**2 / n) / (p * (n - 1) * (n + 2))
        ratios.append(second / (trace / (n * p)) ** 2)
        higher = a2**3 / a1**6 - 2 * a2 * a3 / a1**5 + a4 / a1**4
        variance += 4 / n**2 * (a2**2 / a1**4 + 2 * n / p * higher)
    return (ratios[0] - ratios[1]) ** 2 / variance


def _lc(a: np.ndarray, b: np.ndarray) -> float:
    scatters, squares = (a.T @ a, b.T @ b), []
    for group, scatter in zip((a, b), scatters, strict=True):
        fourth = np.sum(np.einsum("ij,ij->i", group, group) ** 2)
        diagonals = np.trace(scatter) ** 2
        squares.append(_unbiased_square(len(group), np.vdot(scatter, scatter), diagonals, fourth))
    cross = np.vdot(*scatters) / ((len(a) - 1) * (len(b) - 1))
    return (sum(squares) - 2 * cross) / (2 * squares[0] / len(b) + 2 * squares[1] / len(a))


def _clx(a: np.ndarray, b: np.ndarray) -> float:
    s1, s2 = a.T @ a / len(a), b.T @ b / len(b)
    a, b = a * a, b * b
    variance = (a.T @ a / len(a) - s1**2) / len(a) + (b.T @ b / len(b) - s2**2) / len(b)
    return np.max((s1 - s2) ** 2 / variance)


def _hc(a: np.ndarray, b: np.ndarray) -> list[float]:
    scatters = a.T @ a, b.T @ b
    entries = -2 * scatters[0] * scatters[1] / ((len(a) - 1) * (len(b) - 1))
    for group, scatter in zip((a, b), scatters, strict=True):
        squares, diagonals = group * group, np.outer(scatter.diagonal(), scatter.diagonal())
        entries += _unbiased_square(len(group), scatter**2, diagonals, squares.T @ squares)
    return [abs(entries.trace(q)) for q in range(int(a.shape[1] ** 0.7) + 1)]


def _unbiased_square(
    n: int, square: np.ndarray, diagonals: np.ndarray, fourth: np.ndarray
) -> np.ndarray:
    return ((n - 2) * square + diagonals / (n - 1) - n * fourth) / (n * (n - 2) * (n - 3))


STATISTICS: dict[str, Callable] = {"sy": _sy, "lc": _lc, "clx": _clx, "hc": _hc}
