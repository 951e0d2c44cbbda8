"""Keys that say how two groups are tested, and how a cohort's power is estimated."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, model_validator

from ract_lib.config import limits
from ract_lib.config.base import Block, as_list
from ract_lib.config.cohort import Preparation
from ract_lib.config.limits import Replicates, Resamples
from ract_lib.stats.methods import check_shape, statistic_class, tests_trends
from ract_lib.stats.options import (
    METHODS_WITH_A_TAIL,
    Calibration,
    Combine,
    Matrix,
    TestOptions,
    members_of,
    require_tail,
    split_methods,
)


def _method_names(methods: Any) -> list[str]:
    return list(dict.fromkeys("+".join(split_methods(method)) for method in as_list(methods)))


_OneOrMore = (
    Field(min_length=1),
    BeforeValidator(as_list),
    AfterValidator(lambda values: sorted(set(values))),
)
_Grid = (Field(max_length=limits.MAX_GRID), *_OneOrMore)
Cutoff = Annotated[float, Field(gt=0, le=1)]
Level = Annotated[float, Field(ge=1e-12, lt=1)]
GroupSize = Annotated[int, Field(ge=2, le=limits.MAX_GROUP_SIZE)]
Ks = Annotated[list[PositiveInt], *_OneOrMore]
Sizes = Annotated[list[GroupSize], *_Grid]
Cutoffs = Annotated[list[Cutoff], *_Grid]
Levels = Annotated[list[Level], *_Grid]
Strengths = Annotated[list[Annotated[float, Field(ge=0, le=10**6)]], *_Grid]
Methods = Annotated[list[str], Field(min_length=1), BeforeValidator(_method_names)]


class Testing(Block):
    __test__ = False  # not a pytest class, despite its name

    methods: Methods = ["ract"]  # noqa: RUF012
    """Of `auto`, `ract`, `whitened`, `sy`, `lc`, `clx`, `hc`. `ract+clx`, or a list, combines."""
    matrix: Matrix = "covariance"
    """What RACT compares. `spearman` is the correlation of ranks taken within each group."""
    combine: Combine = "min_p"
    """How RACT combines its norms."""
    calibration: Calibration = "exact"
    """`paper` ranks the observed statistic as the paper does, which is slightly liberal."""
    k: Ks | None = None
    """The Ky-Fan norms to use. Default: `min_k` to the K that `variance_cutoff` gives."""
    min_k: PositiveInt = 1
    """The smallest k."""
    variance_cutoff: Cutoff = 0.8
    """K is the fewest components that hold this share of the pooled variance."""

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        self.options(n_resamples=1)
        self._require_ract_for_correlations(self.methods)
        return self

    def _require_ract_for_correlations(self, methods: list[str]) -> None:
        members = map(statistic_class, members_of(methods))
        if self.matrix != "covariance" and not all(each.tests_correlations for each in members):
            raise ValueError("only the method 'ract' can test correlations, alone or as 'auto'")

    def with_trends(self, methods: list[str]) -> list[str]:
        """Those that have a test for a trend."""
        return [
            method
            for method in methods
            if all(tests_trends(member, self.matrix) for member in split_methods(method))
        ]

    @property
    def leading_method(self) -> str:
        """The method whose p-value is the result."""
        return next((name for name in ("auto", "ract") if name in self.methods), self.methods[0])

    def options(self, n_resamples: int, **more: Any) -> TestOptions:
        shared = self.model_dump(include=set(Testing.model_fields) - {"methods"})
        return TestOptions(n_resamples=n_resamples, **shared, **more)

    def require_sizes(self, methods: list[str], n1: int, n2: int, p: int) -> None:
        """Refuse rows and features on which one of the methods is not defined."""
        for method in members_of(methods):
            check_shape(method, n1, n2, p, self.options(n_resamples=1))


class CohortTesting(Testing):
    blocks: dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    """Named lists of features whose own Ky-Fan norms join RACT."""


class Power(Block):
    sizes: Sizes
    """Subjects drawn from each group."""
    replicates: Replicates = 1000
    """Subsamples for each size. Raising it computes only the new ones."""
    n_resamples: Resamples = 1000
    """Permutations for each subsample."""
    methods: Methods | None = None
    """Default: the cohort's."""
    cutoffs: Cutoffs | None = None
    """Variance cutoffs at which RACT is scored. Default: the cohort's."""
    max_k: int | None = Field(None, ge=0)
    """Score each single Ky-Fan(k) up to this k. Default: all."""
    check_null: bool = True
    """Also test two disjoint subsamples of the larger group."""
    rank_at_size: GroupSize | None = None
    """Draw the low-rank approximation at the k that has most power at this size."""
    timing_replicates: int = Field(0, ge=0, le=10_000)
    """Time this many whole RACT tests for each size and cutoff."""

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        limits.require_few_permutations(
            max(self.replicates, self.timing_replicates), self.n_resamples
        )
        if self.rank_at_size is not None and self.rank_at_size not in self.sizes:
            raise ValueError(f"rank_at_size ({self.rank_at_size}) must be one of the sizes")
        return self


class Cohort(CohortTesting, Preparation):
    title: str | None = None
    """The heading in the report. Default: the cohort's name."""
    description: str | None = None
    """A paragraph under that heading."""
    simulated: bool = False
    """Label the data as simulated wherever they show."""
    optional: bool = False
    """If its files are absent, run without it and say so in the report."""
    n_resamples: Resamples | None = None
    """Permutations. Default: 9,999, or as many more as a large family of tests needs."""
    tail: bool = False
    """Also estimate the p-values of `ract` and `whitened` far below the floor. Needs `max_t`."""
    cluster_features: bool = True
    """Order the features of a heat map by clustering, not as in the table."""
    detailed_sets: int = Field(5, ge=0, le=limits.MAX_GRID)
    """How many of a scan's top results get figures."""
    localise: bool = True
    """Find which features and pairs differ, in each result that gets figures."""
    power: Power | None = None
    """Estimate power by subsampling."""

    @model_validator(mode="after")
    def _methods_apply(self) -> Self:
        if self.power and self.power.methods:
            self._require_ract_for_correlations(self.power.methods)
        if self.trend and not self.with_trends(self.methods):
            raise ValueError("a trend needs matrix: covariance, and a method other than sy")
        if self.tail:
            usable = (name for name in self.methods if name in METHODS_WITH_A_TAIL)
            require_tail([next(usable, self.methods[0])], self.combine)
        if self.harmonise and self.matrix == "spearman":
            raise ValueError("harmonise needs matrix: covariance or correlation")
        return self
