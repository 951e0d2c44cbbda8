"""Where two groups' matrices differ, and by how much."""

from collections.abc import Hashable, Sequence
from typing import cast

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats import tails
from ract_lib.stats.analysis import require_variation
from ract_lib.stats.effect_sizes import EffectSizes, standardised
from ract_lib.stats.effects import describe_difference
from ract_lib.stats.exchanges import Relabellings
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.kernel.reference import normalised
from ract_lib.stats.labellings import Seed, stream_key
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import Matrix, TestOptions
from ract_lib.stats.permutations import Progress
from ract_lib.stats.products import Products
from ract_lib.stats.results import Feature, LocalResult, Pair, PatternVariance
from ract_lib.stats.step_down import MOST_FEATURES_FOR_PAIRS, StepDown

_PATTERNS = 3
# The fit spreads a feature's outliers over their group, which then seems to vary more throughout.
# Among thousands of genes that doubles the family-wise error; this much restores it.
_CAUTION = 0.6
_SKEW_FOR_PAIRS = 1.5  # squared skewness; unlike RACT, single entries feel it in large groups too
_MULTIPLY_ADDS_PER_SECOND = 2e10


def cost_of_localising(n: int, p: int, n_resamples: int) -> tuple[float, float]:
    """Rough seconds and megabytes."""
    products = p * (6 + (p if p < 150 else p / 2) * (p <= MOST_FEATURES_FOR_PAIRS))
    work = n_resamples * products * (2 * n + 60) + 150 * n * p * min(n, p)
    return work / _MULTIPLY_ADDS_PER_SECOND, 200 + 8e-6 * n * (14 * p + 5000)


class Localisation:
    """`is_tied` marks the features that were `mostly_tied` before any fit."""

    def __init__(
        self,
        rows: np.ndarray,
        names: Sequence[Hashable],
        is_tied: np.ndarray,
        layout: Layout,
        n_resamples: int,
    ):
        options = TestOptions(cast(Matrix, layout.matrix), n_resamples=n_resamples)
        if options.matrix != "covariance" and rows.shape[1] < 2:
            raise InputError("correlations need at least 2 features, not 1")
        self.names, self.layout, self._options = names, layout, options
        self.adjusted = layout.ready(rows, options)
        require_variation(self.adjusted.rows)
        self._is_tied = is_tied & (layout.adjustment != "none") & (options.matrix == "covariance")
        # Standardising must not blow up the rounding error that a perfect fit leaves.
        # For correlations, the adjustment has seen to that, and has removed the units.
        spread = np.ptp(rows, axis=0) * (options.matrix == "covariance")
        self._varies = np.ptp(self.adjusted.rows, axis=0) > 1e-10 * spread
        self.residuals = layout.weighted_residuals(rows)

    @single_threaded_blas()
    def result(self, rng: Seed, progress: Progress | None = None) -> LocalResult:
        layout, matrix, key = self.layout, self._options.matrix, stream_key(rng)
        rows, names = self.adjusted.rows * self._varies, self.names
        if layout.adjustment == "none":
            rows = rows - rows.mean(axis=0)
        relabellings = Relabellings(layout.exchanges, self._options.n_resamples, key)
        products = Products(rows, layout.exchanges, matrix, self._is_tied)
        fitted = max(group.rank / group.samples for group in self.adjusted.groups)
        caution = 1 + _CAUTION * fitted**0.5 * (layout.adjustment != "none")
        steps = StepDown(products, relabellings, caution)
        by_feature, by_pair = steps.pvalues(progress)
        features = [
            Feature(names[at], score**0.5, pvalue, _evidence(at, partner, names) * (score > 0))
            for at, partner, score, pvalue in _records(*steps.features, by_feature)
        ]
        values = self._entries(steps.pairs.first, steps.pairs.second)
        pairs = [
            Pair(names[i], names[j], first - second, score**0.5, pvalue, first, second)
            for i, j, score, pvalue, first, second in _records(*steps.pairs, by_pair, *values)
        ]
        if layout.adjustment == "none" and matrix != "covariance":
            rows = standardised(rows, layout.exchanges.labels)
        sizes = EffectSizes(rows, layout.exchanges, matrix)
        return LocalResult(
            by_feature=tuple(features),
            by_pair=tuple(pairs),
            pairs_tested=len(names) * (len(names) - 1) // 2 * steps.tests_pairs,
            untested_variances=tuple(names[at] for at in np.flatnonzero(self._is_tied).tolist()),
            relative_size=sizes.relative_size(key),
            by_pattern=self._patterns(sizes),
            n1=layout.samples[0],
            n2=layout.samples[1],
            n_resamples=relabellings.count - 1,
            exhaustive=relabellings.exhaustive,
            warnings=self._skew_warnings(),
        )

    def _skew_warnings(self) -> tuple[str, ...]:
        """Only where the skew is too slight for every test to warn of it."""
        shapes = [group.shape for group in self.adjusted.groups if group.shape]
        is_exact = self.layout.adjustment == "none" or self.layout.matrix == "spearman"
        least = _SKEW_FOR_PAIRS / min(self.layout.sizes)
        if is_exact or tails.skewed(shapes) or not tails.skewed(shapes, least):
            return ()
        return (
            "The features are skewed, so the adjusted p-values of features and pairs can be a "
            "little too small; treat one near the threshold with care.",
        )

    def _entries(self, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
        """Each group's covariance or correlation of these pairs."""
        entries = []
        for rows in self.residuals:
            is_covariance = self._options.matrix == "covariance"
            columns = (
                rows / np.sqrt(len(rows) - 1) if is_covariance else normalised(rows)
            ).T.copy()
            entries.append(np.array([columns[i] @ columns[j] for i, j in _records(first, second)]))
        return entries

    def _patterns(self, sizes: EffectSizes) -> tuple[PatternVariance, ...]:
        first, second = self.residuals
        leading = describe_difference(first, second, self._options.matrix).eigenvalues[:_PATTERNS]
        groups = [self.layout.design.group_names[at] for at in self.layout.among]
        return tuple(
            PatternVariance(component, group, *variance)
            for component, variances in enumerate(sizes.pattern_variances(leading), start=1)
            for group, variance in zip(groups, variances, strict=True)
        )


def _records(*columns: np.ndarray) -> list[tuple]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _evidence(feature: int, partner: int, names: Sequence[Hashable]) -> str:
    if partner == feature:
        return "its variance"
    is_component = partner >= len(names)
    return (
        f"with component {partner - len(names) + 1}" if is_component else f"with {names[partner]}"
    )
