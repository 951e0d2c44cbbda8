"""Would sequencing depth alone make the groups differ?

The samples' expression profiles are dealt out again at random, and each is counted afresh at the
depth of its new place. Whatever difference remains is the work of depth: a factor that all genes
share, unless the transform scales it away, and the Poisson noise of low counts, which none does.
A gene that one group expresses less is likewise counted less deeply there, and is checked so too.
"""

from collections.abc import Iterator, Mapping
from math import comb
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import Group
from ract_lib.cohorts.scale_factors import median_ratios
from ract_lib.cohorts.screening.nature import evenly
from ract_lib.cohorts.transforms import Transform
from ract_lib.stats.adjustment import design_basis
from ract_lib.wording import listed

FILTER = {"min_count": 50, "min_fraction": 0.8}  # as advised, and measured in benchmarks/counts.py
_RULE = ", ".join(f"{key}: {value}" for key, value in FILTER.items())
_FILTERING = f"filter: {{{_RULE}}}, or a stricter one, leaves them out."

_SHALLOW, _FEW_READS = 30, 1000
_FOR_DEPTH, _INSPECTED, _SETS = 2000, 200, 10  # features, features of a set, and sets of a scan
_DEALS = 12
_WARNING, _NOTE = 0.005, 0.1  # p-values of a difference in the depths' spread or level
_MUCH = 0.3  # of the leading pattern
_DETECTABLE = 0.6  # standard errors
_NOT_DWARFED, _BY_CHANCE = 0.1, 3  # of the variances' mean squared z-score, less what chance gives
_SHIFTED = 16  # an F ratio of the groups' means that chance seldom gives among a set's genes
_LEAST_LEVEL = 0.1  # reads
_PANEL = 500  # features


class _Contrast(NamedTuple):
    """A difference in covariance is the rows' outer products, summed with these weights."""

    weights: np.ndarray
    description: str
    choices: int = 1  # that it was picked from


class _Effect(NamedTuple):
    share: float  # of the leading pattern
    changes_variances: bool


def warn_of_depth(
    source: Measurements,
    transform: Transform,
    choice: FeatureChoice,
    groups: Mapping[str, Group],
    matrix: str,
    ledger: Ledger,
) -> None:
    if (library := transform.library) is None:
        return
    fit = _Fit(source, groups)
    sizes = pd.Series(library.sizes, source.sample_ids)
    usable = _deep_enough(sizes, fit.groups, ledger)
    columns = library.complete[evenly(len(library.complete), _FOR_DEPTH)]
    usable &= np.array([counts.any() for counts in source.samples(columns)])
    if library.negative or usable.sum() <= fit.rank + 2:
        return
    depths = np.ones(len(sizes))
    depths[usable] = median_ratios(source.keep(usable), columns)[0]
    sets = choice.sets()
    inspected = [choice.columns[list(sets[at].columns)] for at in evenly(len(sets), _SETS)]
    dealer = _Dealer(source, transform, fit, depths, usable, matrix)
    for pvalue, contrast in sorted(_uneven(np.log(depths), sizes, usable, fit), key=itemgetter(0)):
        if pvalue > (_NOTE if transform.scales is None else _WARNING):
            break
        effects = [dealer.effect(each, contrast.weights) for each in inspected]
        is_sure = pvalue <= _WARNING
        if found := [e for e in effects if e.share >= _MUCH or (is_sure and e.changes_variances)]:
            where = f" in {len(found)} of {len(effects)} sets examined" * (len(sets) > 1)
            share = max(each.share for each in found)
            say = ledger.warn if is_sure else ledger.note
            say(_advice(contrast, share, where, transform, len(source.library)))
            return
    if len(groups) > 1 and transform.kind != "none":  # unlogged, no filter would help
        _warn_of_levels(dealer, inspected, sizes, ledger)


def _warn_of_levels(
    dealer: "_Dealer", inspected: list[np.ndarray], sizes: pd.Series, ledger: Ledger
) -> None:
    blamed: list[int] = []
    for columns in inspected:
        some = columns[evenly(len(columns), _INSPECTED)]
        if not (folds := np.ptp(np.log(levels := dealer.levels(some)), axis=0)).any():
            continue
        contrast = next(_contrasts(levels[:, folds.argmax()], sizes, dealer.usable, dealer.fit))
        effect = dealer.effect(columns, contrast.weights, levels)
        if effect.share >= _MUCH or effect.changes_variances:
            blamed += some[np.argsort(-folds)[: np.count_nonzero(folds)]].tolist()
    if blamed:
        ledger.warn(
            "Low counts are noisier, and the groups' means differ in such features: "
            f"{listed(map(dealer.source.index.name, dict.fromkeys(blamed)))}. That alone would "
            f"change their variances enough for a test to see; {_FILTERING}"
        )


def _advice(contrast: _Contrast, share: float, where: str, transform: Transform, p: int) -> str:
    outcome = "change the features' variances enough for a test to see"
    if share >= _MUCH:
        outcome = (
            f"give {'up to ' * bool(where)}{min(share, 1):.0%} of the difference's leading pattern"
        )
    return (
        f"Library sizes differ {contrast.description}, and depth alone would {outcome}{where}. "
        + "Transform tmm or vst removes the factor that genes share. " * (transform.scales is None)
        + "Low counts are noisier in a shallow library, whatever the transform; "
        + _FILTERING
        + f" In a table of only {p:,} features, what looks like depth may be biology."
        * (p < _PANEL)
    )


def _deep_enough(sizes: pd.Series, groups: np.ndarray, ledger: Ledger) -> np.ndarray:
    """Which libraries are neither empty nor nearly so. The latter are named."""
    usual = sizes.groupby(groups).transform("median")
    shallow = (sizes > 0) & (sizes < usual / _SHALLOW) & (usual >= _FEW_READS)
    if shallow.any():
        ledger.warn(
            f"Nearly empty, with under 1/{_SHALLOW} of the usual counts in their group: "
            f"{listed(sizes[shallow].sort_values().index)}. select.exclude_ids leaves samples out."
        )
    return np.array(~shallow & (sizes > 0))


class _Fit:
    """The groups' designs, in the order of the table's rows."""

    def __init__(self, source: Measurements, groups: Mapping[str, Group]):
        ids, n = pd.Index(source.sample_ids), len(source.rows)
        self.groups, self.strata = np.full((2, n), "", dtype=object)
        self.variable = np.full(n, np.nan)
        self._bases = []
        for name, group in groups.items():
            rows = ids.get_indexer(pd.Index(group.sample_ids))
            self.groups[rows], self.strata[rows] = name, group.strata or ""
            self.variable[rows] = np.array(group.variable or np.nan, dtype=float)
            strata = self.strata[rows, None] == np.unique(self.strata[rows])
            design = np.column_stack([group.design, strata, np.nan_to_num(self.variable[rows])])
            self._bases.append((rows, design_basis(design, len(rows))))
        self.rank = sum(basis.shape[1] for _, basis in self._bases)

    def residuals(self, values: np.ndarray, standardise: bool = False) -> np.ndarray:
        left = np.empty_like(values)
        for rows, basis in self._bases:
            own = values[rows] - basis @ (basis.T @ values[rows])
            own *= np.sqrt(len(rows) / max(len(rows) - basis.shape[1], 1))
            left[rows] = own / np.maximum(own.std(axis=0), 1e-9) if standardise else own
        return left


def _uneven(
    logs: np.ndarray, sizes: pd.Series, usable: np.ndarray, fit: _Fit
) -> Iterator[tuple[float, _Contrast]]:
    """Comparisons, and the p-value of each for the spread, or for the level, of log depth."""
    from scipy.special import stdtr  # slow to import

    cells = [fit.groups[usable], fit.strata[usable]]
    spread = np.zeros(len(logs))
    spread[usable] = np.abs(logs[usable] - pd.Series(logs[usable]).groupby(cells).transform("mean"))
    for measure in (spread, logs):
        for contrast in _contrasts(measure, sizes, usable, fit):
            weights = contrast.weights[among := contrast.weights != 0]
            if len(weights) < 3:
                continue
            own = _centred(measure[among], fit.strata[among])
            r = abs(weights @ own) / (np.linalg.norm(weights) * np.linalg.norm(own) + 1e-9)
            freedom = len(weights) - 1 - len(set(fit.strata[among]))
            pvalue = 2 * stdtr(freedom, -r * np.sqrt(freedom / (1 - r**2)))
            yield pvalue * contrast.choices, contrast


def _contrasts(
    measure: np.ndarray, sizes: pd.Series, usable: np.ndarray, fit: _Fit
) -> Iterator[_Contrast]:
    """The two groups that lie farthest apart in `measure`, and the trend."""
    means = pd.Series(_centred(measure[usable], fit.strata[usable])).groupby(fit.groups[usable])
    if len(order := means.mean().sort_values().index) > 1:
        pair = [order[-1], order[0]]
        among, weights = usable & np.isin(fit.groups, pair), np.zeros(len(usable))
        weights[among] = _centred(1.0 * (fit.groups[among] == pair[0]), fit.strata[among])
        spans = ((name, sizes[among & (fit.groups == name)]) for name in pair)
        named = " and ".join(
            f"'{name}' ({own.min():,.0f} to {own.max():,.0f})" for name, own in spans
        )
        yield _Contrast(weights, f"between {named}", comb(len(order), 2))
    if (among := usable & ~np.isnan(fit.variable)).any():
        weights = np.zeros(len(usable))
        weights[among] = _centred(fit.variable[among], [fit.groups[among], fit.strata[among]])
        yield _Contrast(weights, "along the trend's variable")


def _centred(values: np.ndarray, within: np.ndarray | list[np.ndarray]) -> np.ndarray:
    return values - pd.Series(values).groupby(within).transform("mean").to_numpy()


class _Dealer(NamedTuple):
    source: Measurements
    transform: Transform
    fit: _Fit
    depths: np.ndarray
    usable: np.ndarray
    matrix: str

    def levels(self, columns: np.ndarray) -> np.ndarray:
        """The usual count in each sample's group; 1 unless it plainly differs, and is low."""
        logs = np.log1p(self.source.take(columns) / self.depths[:, None])
        means = pd.DataFrame(logs).groupby(self.fit.groups).transform("mean").to_numpy()
        between = means.var(axis=0) * len(logs) / (len(set(self.fit.groups)) - 1)
        is_shifted = between > _SHIFTED * (logs - means).var(axis=0)
        usual = np.maximum(np.expm1(means), _LEAST_LEVEL)
        return np.where(is_shifted & (usual.min(axis=0) < FILTER["min_count"]), usual, 1)

    def effect(
        self, columns: np.ndarray, weights: np.ndarray, levels: np.ndarray | float = 1.0
    ) -> _Effect:
        counts = self.source.take(columns[evenly(len(columns), _INSPECTED)])
        values = counts.copy()
        self.transform(values)
        rows = self.fit.residuals(values, self.matrix != "covariance")
        sizes, patterns = np.linalg.eigh((rows.T * weights) @ rows)
        leading = np.abs(sizes).argmax()

        def differences(some: np.ndarray) -> np.ndarray:
            """Along the leading pattern, and then in each feature's variance."""
            own = self.fit.residuals(some)
            tested = own if self.matrix == "covariance" else self.fit.residuals(some, True)
            return weights @ np.column_stack([tested @ patterns[:, leading], own]) ** 2

        # The donors' own values differ by chance alone, so taking them off leaves less noise.
        deals = self._deals(counts, self.depths[:, None] * levels, weights != 0)
        dealt = np.array([differences(new) - differences(values[donors]) for donors, new in deals])
        share = dealt[:, 0].mean() / sizes[leading] if sizes[leading] else 0.0
        squares = self.fit.residuals(values)[weights != 0] ** 2
        errors = np.linalg.norm(weights) * squares.std(axis=0)
        errors[errors == 0] = np.inf
        observed, expected = differences(values)[1:] / errors, dealt[:, 1:] / errors
        mean_square = np.mean(expected.mean(axis=0) ** 2 - expected.var(axis=0, ddof=1) / _DEALS)
        # A test may see the variances move one by one, or all together.
        together = np.linalg.norm(weights) * (squares / errors).sum(axis=1).std()
        is_seen = mean_square * np.sqrt(len(columns) / 2) > _DETECTABLE
        is_seen |= abs(expected.mean(axis=0).sum()) > _DETECTABLE * together
        is_dwarfed = mean_square < _NOT_DWARFED * (np.mean(observed**2) - _BY_CHANCE)
        return _Effect(float(share), bool(is_seen and not is_dwarfed))

    def _deals(
        self, counts: np.ndarray, depths: np.ndarray, compared: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Donors come from one group at a time, since the groups' means may differ."""
        rng, rates = np.random.default_rng(0), counts / depths
        for group in np.resize(np.unique(self.fit.groups[compared]), _DEALS):
            own = np.flatnonzero(self.usable & (self.fit.groups == group))
            donors = rng.choice(own, len(counts))
            new = rng.poisson(np.minimum(rates[donors] * depths, 1e18)).astype(float)
            self.transform(new)
            yield donors, new
