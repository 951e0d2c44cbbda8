"""The settings of a test, checked once for the library, the CLI and the workflow."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING, ClassVar, Literal, get_args

from ract_lib.errors import InputError

if TYPE_CHECKING:
    from ract_lib.stats.whitening import Refit

Adjustment = Literal["blus", "blus_unweighted", "residuals", "none"]
Matrix = Literal["covariance", "correlation", "spearman"]
MATRIX_NAMES = {
    "covariance": "covariance",
    "correlation": "correlation",
    "spearman": "rank correlation",
}
Combine = Literal["min_p", "max_t"]
Harmoniser = Literal["combat", "covbat", "relief"]
Calibration = Literal["exact", "paper"]
# Each names a file in methods/, loaded on first use so that the config and --help need no NumPy.
METHODS = ("ract", "sy", "lc", "clx", "hc", "whitened", "auto")
METHODS_WITH_A_TAIL = ("ract", "whitened")
CALIBRATED_TO = 0.005  # the lowest level in docs/calibration.md


@dataclass(frozen=True)
class TestOptions:
    """See `ract_test`. `blocks` holds column positions."""

    __test__: ClassVar[bool] = False  # not a pytest class, despite its name

    matrix: Matrix = "covariance"
    combine: Combine = "min_p"
    calibration: Calibration = "exact"
    k: Sequence[int] | None = None
    min_k: int = 1
    variance_cutoff: float = 0.8
    blocks: Mapping[str, Sequence[int]] = field(default_factory=dict)
    n_resamples: int = 9999
    threads: int = 1
    # Set by `validity.suited`:
    uncentred: bool = False  # take the rows' means as zero
    only_ract: bool = False  # RACT stands in for `whitened` and `auto`
    refit: "Refit | None" = field(default=None, compare=False, repr=False)  # for `whitened`

    def __post_init__(self) -> None:
        require_choice("matrix", self.matrix, get_args(Matrix))
        require_choice("combine", self.combine, get_args(Combine))
        require_choice("calibration", self.calibration, get_args(Calibration))
        for name in ("min_k", "n_resamples", "threads"):
            require_count(name, getattr(self, name))
        if not (isinstance(self.variance_cutoff, Real) and 0 < self.variance_cutoff <= 1):
            raise InputError(
                f"variance_cutoff must be above 0 and at most 1, not {self.variance_cutoff!r}"
            )
        if self.k is not None:
            if len(self.k) == 0:
                raise InputError("k is empty: give at least one k, or None to use the cutoff")
            for k in self.k:
                require_count("each k", k)
            if min(self.k) < self.min_k:
                raise InputError(f"k={min(self.k)} is below min_k={self.min_k}")


@dataclass(frozen=True)
class DecisionOptions:
    """See `decide`."""

    alpha: float
    cutoffs: Sequence[float]
    ks: Sequence[int]
    superdiagonals: bool


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_tail(methods: Sequence[str], combine: Combine) -> None:
    """Refuse a test whose p-value `estimate_tail` cannot follow below 1 / (B + 1)."""
    if "+".join(methods) not in METHODS_WITH_A_TAIL:
        raise InputError(
            "tail estimates a max_t p-value of Ky-Fan norms, so it needs method 'ract' or "
            f"'whitened' alone, not {'+'.join(methods)!r}"
        )
    if combine != "max_t":
        raise InputError(
            "tail needs combine 'max_t': min_p's statistic is a rank among the permutations "
            "drawn, so it changes with their number and has no tail beyond them"
        )


def split_methods(method: str | Sequence[str]) -> tuple[str, ...]:
    """The distinct members of `"clx"`, `"ract+clx"` or `["ract", "clx"]`."""
    members = method.split("+") if isinstance(method, str) else method
    if not isinstance(members, Sequence) or len(members) == 0:
        raise InputError(f"method must be a method's name or a list of them, not {method!r}")
    names = [name.strip().lower() if isinstance(name, str) else name for name in members]
    for name in names:
        require_choice("method", name, METHODS)
    return tuple(dict.fromkeys(names))


def whitens(methods: Iterable[str]) -> bool:
    return not {"whitened", "auto"}.isdisjoint(members_of(methods))


def members_of(methods: Iterable[str]) -> tuple[str, ...]:
    """The distinct members of several methods, each of which may be a combination."""
    return tuple(dict.fromkeys(name for method in methods for name in split_methods(method)))
