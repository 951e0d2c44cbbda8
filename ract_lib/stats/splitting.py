"""A max-T p-value far below 1 / (B + 1), by multilevel splitting.

The p-value is a product of shares. Each stage keeps its most extreme labellings, and random walks
from those, which may not fall below that level, give the next stage's.
"""

from math import exp, sqrt

import numpy as np

from ract_lib.stats.exchanges import Exchanges, RestrictedLabellings
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.labellings import Labellings, Seed, stream_key
from ract_lib.stats.methods.base import Statistic
from ract_lib.stats.options import require_tail
from ract_lib.stats.permutations import SEQUENTIAL_EXCEEDANCES, Progress
from ract_lib.stats.pvalues import standardiser, tie_threshold
from ract_lib.stats.results import Tail
from ract_lib.stats.walks import Walks

MOST_LABELLINGS = 50_000
_FIRST_STAGE, _BATCH = 10_000, 512
_WALKS = 128
_STEPS = (MOST_LABELLINGS - _FIRST_STAGE) // _WALKS
_KEPT = 0.1
# The depth is not known beforehand, so each stage spends a share of the steps that are left.
_SPENT, _FEWEST_STEPS = 1 / 6, 16
_Z = 1.96


def estimate_tail(
    statistic: Statistic, table: np.ndarray, rng: Seed, progress: Progress | None = None
) -> Tail:
    """`table` holds the statistic's first labellings, however few, the observed one first."""
    require_tail([statistic.name], statistic.combine)
    if plain := _plain(statistic, table):
        return plain
    labellings, given = statistic.labellings, len(table)
    stop = labellings.count if labellings.exhaustive else _FIRST_STAGE
    with single_threaded_blas():
        more = (labellings.batch(at, min(at + _BATCH, stop)) for at in range(given, stop, _BATCH))
        table = np.vstack([table, *map(statistic.evaluate, more)])
        tail = _plain(statistic, table) or _split(statistic, table, rng, progress)
    return tail._replace(labellings=tail.labellings + len(table) - given)


def _plain(statistic: Statistic, table: np.ndarray) -> Tail | None:
    """The permutation p-value, if it is exact or rests on enough labellings."""
    pvalue = statistic.pvalue(table)
    if statistic.labellings.exhaustive and len(table) == statistic.labellings.count:
        return Tail(pvalue, pvalue, pvalue)
    if (count := round(pvalue * len(table))) > SEQUENTIAL_EXCEEDANCES:
        return Tail(pvalue, *_interval(pvalue, (1 - pvalue) / count))
    return None


def _split(statistic: Statistic, table: np.ndarray, rng: Seed, progress: Progress | None) -> Tail:
    labellings, exchanges = statistic.labellings, _exchanges(statistic.labellings)
    # The observed labelling is left out: it would inflate the spreads, the more the smaller B is.
    standardised = standardiser(table[1:])
    target = standardised(tie_threshold(table[0])).max()
    (random,) = np.random.default_rng(stream_key(rng)).spawn(1)
    walks = Walks(lambda at: standardised(statistic.evaluate(at)).max(axis=1), exchanges, random)

    # A stage has a row of scores for each walk. In the first, each labelling is a walk of its own.
    scores, labels = standardised(table[1:]).max(axis=1, keepdims=True), None
    lineage, pvalue, steps_left = _Lineage(len(scores)), 1.0, _STEPS
    while True:
        is_last = steps_left < _FEWEST_STEPS
        level = _level(scores, 2 * _WALKS if labels is None else int(_KEPT * scores.size))
        level = target if is_last and scores.max() >= target else min(level, target)
        kept = scores >= level
        pvalue *= float(kept.mean())
        lineage.add(kept.sum(axis=1))
        if level == target or is_last:
            break
        chosen = _evenly(np.flatnonzero(kept), random)
        lineage.descend_from(chosen // scores.shape[1])
        if labels is None:
            starts = np.vstack([labellings.batch(at + 1, at + 2) for at in chosen.tolist()])
        else:
            starts = labels.reshape(scores.size, -1)[chosen]
        steps = max(int(_SPENT * steps_left), _FEWEST_STEPS)
        labels, scores = walks.above(level, starts, scores.ravel()[chosen], steps)
        steps_left -= steps
        if progress:
            progress(_WALKS * (_STEPS - steps_left), _WALKS * _STEPS)

    floor, is_bound = exchanges.smallest_pvalue, bool(level < target)
    low, high = _interval(pvalue := max(pvalue, floor), lineage.variance)
    low = floor if is_bound else max(low, floor)
    return Tail(pvalue, low, high, is_bound, _WALKS * (_STEPS - steps_left))


class _Lineage:
    """The variance of log p, allowing that walks from one first labelling may err together."""

    def __init__(self, founders: int):
        self._founders, self._errors = np.arange(founders), np.zeros(founders)
        self.variance = 0.0

    def add(self, kept_by_walk: np.ndarray) -> None:
        errors = kept_by_walk / kept_by_walk.sum() - 1 / len(kept_by_walk)
        self._errors += np.bincount(self._founders, errors, len(self._errors))
        by_walks = self.variance + float(errors @ errors)
        # Once few founders are left their errors cancel, and those of the single walks say more.
        self.variance = max(float(self._errors @ self._errors), by_walks)

    def descend_from(self, walks: np.ndarray) -> None:
        self._founders = self._founders[walks]


def _level(scores: np.ndarray, count: int) -> float:
    """The least of the `count` highest scores, or the next one up if that would keep them all."""
    ordered = np.sort(scores, axis=None)
    above_lowest = min(int(ordered.searchsorted(ordered[0], side="right")), len(ordered) - 1)
    return float(ordered[max(len(ordered) - count, above_lowest)])


def _evenly(candidates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One for each walk, by systematic sampling."""
    places = np.arange(_WALKS) * len(candidates) + rng.integers(len(candidates))
    return candidates[places // _WALKS]


def _interval(pvalue: float, variance_of_log: float) -> tuple[float, float]:
    factor = exp(_Z * sqrt(variance_of_log))
    return pvalue / factor, min(1.0, pvalue * factor)


def _exchanges(labellings: Labellings) -> Exchanges:
    if isinstance(labellings, RestrictedLabellings):
        return labellings.exchanges
    rows = np.arange(len(labellings.observed))
    return Exchanges((~labellings.observed).astype(int), (rows[:, None, None],), 0 * rows)
