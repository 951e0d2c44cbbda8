"""Samples that hold nothing, or that repeat another: exactly, nearly, shifted or rescaled."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.screening.nature import evenly
from ract_lib.wording import listed

_INSPECTED = 500  # features
_FEW_FEATURES = 5
_MOSTLY = 0.75  # of the values, equal
_DIMENSIONS = 32
_LANDMARKS = 256  # the samples against which a distance is judged
_CLOSE = 0.2  # of the distance to other neighbours
_CLOSE_BY_CHANCE = 1e-5  # were the samples spread evenly, which they are not
_CHANCE = 1e-3
_BLOCK_CELLS = 1 << 21
_MOST_PAIRS = 8


def warn_of_empty_samples(source: Measurements, ledger: Ledger) -> np.ndarray:
    """Return which samples are zero throughout the table, as sparse data would not be."""
    empty, has_zero = np.ones(len(source.rows), dtype=bool), np.zeros(len(source.rows), dtype=bool)
    for _, block in source.blocks(source.library):
        empty &= ((block == 0) | np.isnan(block)).all(axis=1)
        has_zero |= (block == 0).any(axis=1)
        if not empty.any():
            return empty
    empty &= has_zero
    rest = source.keep(~empty)
    zeros = np.concatenate([(block == 0).sum(axis=0) for _, block in rest.blocks(source.library)])
    log_chance = np.log((zeros + 1) / (len(rest.rows) + 1)).sum()
    empty &= log_chance < np.log(10 * _CHANCE / len(empty))
    if empty.any():
        ledger.warn(
            f"Empty, with a zero for every feature: {listed(source.sample_ids[empty])}. "
            "select.exclude_ids leaves samples out."
        )
    return empty


def warn_of_filled_samples(
    values: np.ndarray, samples: np.ndarray, zeros_are_data: bool, ledger: Ledger
) -> None:
    """Name those that hold one value throughout, where others hold many."""
    filled = (np.ptp(values, axis=1) == 0) & ~(zeros_are_data & (values[:, 0] == 0))
    if filled.any():
        distinct = [len(np.unique(row)) for row in values[evenly(len(values), 50)]]
        if np.median(distinct) >= _FEW_FEATURES:
            ledger.warn(
                f"Nearly empty, with the same value for every feature: {listed(samples[filled])}. "
                "select.exclude_ids leaves samples out."
            )


def warn_of_copies(
    values: np.ndarray, groups: pd.Series, ledger: Ledger, subjects: pd.Series | None = None
) -> None:
    """`values` are untransformed, and `groups` is indexed by sample. A subject's may be alike."""
    varies = np.ptp(values, axis=0) > 0
    # Two samples that share a rare gene's only reads would seem close.
    common = varies & (np.count_nonzero(values, axis=0) > len(values) / 2)
    is_rich = common.sum() >= _FEW_FEATURES  # or else only equal values count
    columns = np.flatnonzero(common if is_rich else varies)
    some = values[:, columns[evenly(len(columns), _INSPECTED)]]
    found: dict[tuple[int, int], bool] = {}
    for view in _views(some):
        nearest, is_close = _neighbours(view, groups.to_numpy())
        is_close &= is_rich
        is_edited = (some == some[nearest]).mean(axis=1) >= _MOSTLY
        for row in np.flatnonzero(is_close | is_edited).tolist():
            pair = min(row, int(nearest[row])), max(row, int(nearest[row]))
            found[pair] = found.get(pair, False) or is_close[row]
    pairs = _beyond_chance(found, some) if found else []
    if subjects is not None:
        pairs = [(a, b) for a, b in pairs if subjects.iloc[a] != subjects.iloc[b]]
    if not pairs:
        return
    texts = []
    for first, second in pairs[:_MOST_PAIRS]:
        alike = (
            "identical" if (values[first] == values[second]).all() else "near or rescaled copies"
        )
        one, other = groups.iloc[[first, second]]
        where = (
            f"both in '{one}'" if one == other else f"in different groups, '{one}' and '{other}'"
        )
        texts.append(f"'{groups.index[first]}' and '{groups.index[second]}' are {alike} ({where})")
    if len(pairs) > len(texts):
        texts.append(f"so are {len(pairs) - len(texts):,} more pairs")
    ledger.warn(
        f"Samples repeat each other, though the test assumes that they are independent: "
        f"{'; '.join(texts)}. select.exclude_ids leaves samples out."
    )


def _views(values: np.ndarray) -> Iterator[np.ndarray]:
    """The samples as points: one that ignores an added constant, one that ignores a factor."""
    if not values.size:
        return
    spans = np.ptp(values, axis=0)
    spread = (values / spans).std(axis=0) * spans  # so that no square overflows
    points = (values - values.mean(axis=0)) / spread
    if values.shape[1] < _FEW_FEATURES:
        yield points
        return
    shift = spread.min() / spread
    shift /= np.linalg.norm(shift)
    yield points - np.outer(points @ shift, shift)
    roots = np.sign(values) * np.sqrt(np.abs(values))  # so that a few large counts do not decide
    roots /= roots.std(axis=0)
    roots /= np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)
    yield roots - roots.mean(axis=0)


def _neighbours(points: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest, and whether it is nearer than chance would put it."""
    n, p = points.shape
    if p > _DIMENSIONS:
        points = points @ np.random.default_rng(0).standard_normal((p, _DIMENSIONS))
    variances, axes = np.linalg.eigh(points.T @ points / n)
    variances = np.maximum(variances, 1e-20)
    # Shrink the strongest directions, along which samples come close by chance.
    points = points @ (axes / np.sqrt(variances + variances.mean()))
    variances = variances / (variances + variances.mean())
    dimensions = variances.sum() ** 2 / (variances**2).sum()

    nearest = _nearest(points.astype(np.float32))
    distances = np.linalg.norm(points - points[nearest], axis=1)
    usual, neighbours = np.zeros(n), np.zeros(n)
    for group in set(groups):  # whose spreads may differ
        own = groups == group
        usual[own], neighbours[own] = _neighbourhoods(points[own])
    limit = np.minimum(
        _CLOSE, (_CLOSE_BY_CHANCE / (n * neighbours)) ** (1 / max(dimensions - 1, 1))
    )
    return nearest, distances <= limit * np.minimum(usual, usual[nearest]) + 1e-9


def _neighbourhoods(points: np.ndarray) -> tuple[np.ndarray, float]:
    """A distance around each point that reaches past a few copies, and how many lie within it."""
    landmarks = points[evenly(len(points), _LANDMARKS)]
    squares = (points**2).sum(axis=1)[:, None] - 2 * points @ landmarks.T
    squares += (landmarks**2).sum(axis=1)
    rank = min(4, len(points) // 2)
    radii = np.sqrt(np.maximum(np.partition(squares, rank, axis=1)[:, rank], 0))
    # Two samples far out in one feature are near only by comparison with their surroundings.
    return np.minimum(radii, np.median(radii)), rank * len(points) / len(landmarks)


def _nearest(points: np.ndarray) -> np.ndarray:
    # With one more coordinate, a single product ranks the distances.
    left = np.column_stack([points, np.ones(len(points), points.dtype)])
    right = np.vstack([points.T, -0.5 * (points**2).sum(axis=1)])
    step, nearest = max(1, _BLOCK_CELLS // len(points)), []
    for start in range(0, len(points), step):
        closeness = left[start : start + step] @ right
        np.fill_diagonal(closeness[:, start:], -np.inf)
        nearest.append(closeness.argmax(axis=1))
    return np.concatenate(nearest)


def _beyond_chance(
    is_close: dict[tuple[int, int], bool], values: np.ndarray
) -> list[tuple[int, int]]:
    """Coarse or sparse values coincide often, so a pair must hold rare ones.

    One that is not close must share them.
    """
    n, pairs = len(values), sorted(is_close)
    (first, second), close = np.transpose(pairs), np.array([is_close[pair] for pair in pairs])
    rarity = np.zeros(len(pairs))
    for column in values.T:
        distinct, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        # On a fine grid, values are rarer than a few samples can show.
        steps = np.ptp(distinct) / np.diff(distinct).min()
        ties = np.maximum(counts[codes[first]], counts[codes[second]])
        chance = np.maximum((ties - 2) / n, min(1, 2 / steps))
        rarity -= np.log(chance) * (close | (codes[first] == codes[second]))
    return [pair for pair, own in zip(pairs, rarity, strict=True) if own > np.log(n * n / _CHANCE)]
