"""What the tests return."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ract_lib.stats.options import Calibration, Combine, Matrix
from ract_lib.stats.pvalues import combined_statistics

if TYPE_CHECKING:
    import pandas as pd


class SetAside(NamedTuple):
    group: str
    row: Hashable  # its label in a DataFrame, or else its position
    reason: str


class Tail(NamedTuple):
    """An estimate of a permutation p-value, with its 95% interval."""

    pvalue: float
    ci_low: float
    ci_high: float
    is_bound: bool = False  # the search stopped short, so the p-value is at most about this
    labellings: int = 0  # computed besides those of the test itself


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    n_resamples: int
    """Labellings used besides the observed one."""
    exhaustive: bool
    """Whether those were all the splits there are."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the p-value. They are also logged."""
    unused: tuple[SetAside, ...] = ()

    @property
    def set_aside(self) -> "pd.DataFrame":
        """The rows that the design could not use: `group`, `row` and `reason`."""
        return _table(self.unused, SetAside)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Outcome):
    pvalue: float
    statistic: float
    effect: float
    """Null standard deviations between the observed statistic and the null mean."""
    p: int

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of the p-value."""
        return 0.0 if self.exhaustive else sqrt(self.pvalue * (1 - self.pvalue) / self.n_resamples)

    def _describe(self, *details: str) -> str:
        shown = [
            f"pvalue={self.pvalue:.4g}",
            f"statistic={self.statistic:.4g}",
            *details,
            *(f"{key}={getattr(self, key)}" for key in ("n", "n1", "n2") if hasattr(self, key)),
            f"p={self.p}, n_resamples={self.n_resamples}",
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PermutationResult(Result):
    """Of two groups, of which `n1` and `n2` samples were used."""

    n1: int
    n2: int
    tail: Tail | None = None
    """With `tail=True`."""

    @property
    def tail_pvalue(self) -> float | None:
        """An estimate of the p-value that endless permutations would give."""
        return self.tail.pvalue if self.tail else None

    @property
    def tail_interval(self) -> tuple[float, float] | None:
        """At 95%, for Monte Carlo error alone."""
        return (self.tail.ci_low, self.tail.ci_high) if self.tail else None

    def _describe(self, *details: str) -> str:
        if tail := self.tail:
            details = (f"tail_pvalue{'<' if tail.is_bound else '='}{tail.pvalue:.2g}", *details)
        return super()._describe(*details)


@dataclass(frozen=True, eq=False)
class BlockResult:
    """The Ky-Fan norms of one named block of features."""

    pvalue: float
    """For this block alone, not adjusted for the others."""
    ks: np.ndarray
    ky_fan: np.ndarray
    pvalues_by_k: np.ndarray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RactResult(PermutationResult):
    """`statistic` is the smallest p-value over k, or for `max_t` the largest standardised norm."""

    ks: np.ndarray
    ky_fan: np.ndarray
    pvalues_by_k: np.ndarray
    blocks: dict[str, BlockResult]
    matrix: Matrix
    combine: Combine
    calibration: Calibration
    norms: np.ndarray
    """Every labelling's norms, the observed one first: `ks` on all features, then the blocks."""

    @property
    def K(self) -> int:
        return int(self.ks[-1])

    @property
    def null_ky_fan(self) -> np.ndarray:
        return self.norms[1:, : len(self.ks)]

    @property
    def null_distribution(self) -> np.ndarray:
        return combined_statistics(self.norms, self.combine, self.calibration)[1:]

    def __repr__(self) -> str:
        return self._describe(f"K={self.K}", f"matrix={self.matrix!r}", f"combine={self.combine!r}")


@dataclass(frozen=True, eq=False)
class Superdiagonals:
    """HC's results for superdiagonals 0, 1, 2 and so on."""

    statistics: np.ndarray
    pvalues: np.ndarray
    asymptotic_pvalues: np.ndarray


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CovarianceResult(PermutationResult):
    """For HC and for combinations, `statistic` is the smallest of the parts' p-values."""

    method: str
    asymptotic_pvalue: float | None = None
    """None for RACT and for combinations, which have no limiting distribution."""
    ract: RactResult | None = None
    superdiagonals: Superdiagonals | None = None
    parts: tuple["CovarianceResult", ...] = ()
    """Each method of a combination, or of `auto`."""
    driver: str | None = None
    """The part that gave the most evidence."""

    def __repr__(self) -> str:
        details = [f"method={self.method!r}"]
        details += [f"driver={self.driver!r}"] * bool(self.driver)
        if self.asymptotic_pvalue is not None:
            details.append(f"asymptotic_pvalue={self.asymptotic_pvalue:.4g}")
        return self._describe(*details)


class GroupResult(NamedTuple):
    group: Hashable
    n: int
    effect: float
    adjusted_pvalue: float
    stands_out: bool
    step: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OmnibusResult(Result):
    """`statistic` is the largest standardised statistic of any group against the rest."""

    method: str
    n: int
    by_group: tuple[GroupResult, ...]

    @property
    def groups(self) -> "pd.DataFrame":
        """Each group's `adjusted_pvalue`, and whether it `stands_out`.

        `effect` is in null standard deviations, against the groups still in the pool at `step`.
        A group that is too small to test has NaN.
        """
        return _table(self.by_group, GroupResult)

    def __repr__(self) -> str:
        odd = [each.group for each in self.by_group if each.stands_out]
        return self._describe(f"method={self.method!r}", f"stand_out={odd}")


class VarianceBin(NamedTuple):
    low: float
    high: float
    mean: float
    rows: int
    variance: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendResult(Result):
    method: str
    n: int
    K: int | None
    loadings: np.ndarray
    """The pattern of features whose variance changes most, of unit length."""
    slope: float
    """That change for each unit of the variable. Choosing the largest makes it too large."""
    bins: tuple[VarianceBin, ...]

    @property
    def variances(self) -> "pd.DataFrame":
        """The pattern's variance in bins of the variable, with 95% intervals.

        Each subject is scored on a pattern that was chosen without it.
        """
        return _table(self.bins, VarianceBin)

    def __repr__(self) -> str:
        return self._describe(f"method={self.method!r}")


class Interval(NamedTuple):
    """At 95%."""

    estimate: float
    ci_low: float
    ci_high: float


class Feature(NamedTuple):
    feature: Hashable
    statistic: float
    adjusted_pvalue: float
    evidence: str


class Pair(NamedTuple):
    feature1: Hashable
    feature2: Hashable
    difference: float
    statistic: float
    adjusted_pvalue: float
    in_group1: float
    in_group2: float


class PatternVariance(NamedTuple):
    component: int
    group: str
    variance: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalResult(Outcome):
    n1: int
    n2: int
    relative_size: Interval
    """The difference's Frobenius norm over that of the groups' mean matrix, corrected for chance.

    It lies between 0 and 2, and is NaN if a group has under five subjects.
    """
    pairs_tested: int
    untested_variances: tuple[Hashable, ...]
    """Features with one value in most of a group's samples. Only their covariances are tested."""
    by_feature: tuple[Feature, ...]
    by_pair: tuple[Pair, ...]
    by_pattern: tuple[PatternVariance, ...]

    @property
    def features(self) -> "pd.DataFrame":
        """In the columns' order. `evidence` says which entry of its row gave the `statistic`."""
        return _table(self.by_feature, Feature)

    @property
    def pairs(self) -> "pd.DataFrame":
        """The strongest 10,000, the strongest first. `difference` is group 1 less group 2."""
        return _table(self.by_pair, Pair)

    @property
    def variances(self) -> "pd.DataFrame":
        """Each group's variance along the leading patterns, which were chosen on other subjects."""
        return _table(self.by_pattern, PatternVariance)

    def __repr__(self) -> str:
        features, pairs = (
            sum(each.adjusted_pvalue <= 0.05 for each in tests)
            for tests in (self.by_feature, self.by_pair)
        )
        return (
            f"LocalResult({features:,} of {len(self.by_feature):,} features and {pairs:,} of "
            f"{self.pairs_tested:,} pairs at 0.05, relative_size={self.relative_size.estimate:.3g})"
        )


def _table(rows: Sequence[tuple[Any, ...]], kind: Any) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and a test of arrays needs none

    return pd.DataFrame(list(rows), columns=kind._fields)


@dataclass(frozen=True)
class Decision:
    method: str
    rejected: bool
    cutoff: float | None = None  # RACT only
    largest_k: int | None = None  # RACT only
    component: int | None = None  # a single Ky-Fan(k) of RACT, or a single superdiagonal of HC
