"""Which features and pairs carry one comparison's difference, and how large it is."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Table, Text
from ract_lib.report.plots import pairs as plots
from ract_lib.report.run import CohortRun
from ract_lib.report.sections.common import cross_table, number_cell, pvalue_cell
from ract_lib.stats.step_down import MOST_FEATURES_FOR_PAIRS, MOST_PAIRS

_NAMED = 3
_FEWEST_ROWS, _MOST_ROWS = 5, 20
_FEWEST_PLOTS, _MOST_PLOTS = 3, 6


class Where:
    """It has nothing to say of a comparison that was not localised."""

    def __init__(self, cohort: CohortRun, test: Any):
        self._cohort, self._test = cohort, test
        self._rows = partial(
            cohort.rows, gene_set=test.gene_set, group1=test.group1, group2=test.group2
        )
        self._features, self._pairs = self._rows("features"), self._rows("pairs")

    def sentence(self) -> str:
        if self._features.empty:
            return ""
        features, pairs = self._found(self._features), self._found(self._pairs)
        if features.empty and pairs.empty:
            return " The difference is too diffuse to place: no feature or pair stands out."
        parts = []
        if len(features):
            names = wording.listed(features["feature"].head(_NAMED))
            above_all = ", above all " if len(features) > _NAMED else ": "
            parts.append(f"{wording.count(len(features), 'feature')}{above_all}{names}")
        if len(pairs):
            best, at_least = pairs.iloc[0], "at least " * (len(pairs) == MOST_PAIRS)
            above_all = ", above all " if len(pairs) > 1 else ": "
            parts.append(
                f"{at_least}{wording.count(len(pairs), 'pair')}{above_all}{best['feature1']} with "
                f"{best['feature2']}"
            )
        return f" It shows in {'; and in '.join(parts)}."

    def blocks(self, picture: Callable[..., Block]) -> list[Block]:
        if self._features.empty:
            return []
        size = next(self._rows("effect_sizes").itertuples())
        blocks: list[Block] = [Text(self._counts(size.pairs_tested))]
        blocks += [Text(str(size.warning), "warning")] * bool(size.warning)
        blocks.append(self._features_table())
        if len(found := self._found(self._pairs)):
            shown = plots.drawable(found)
            caption = (
                f"Each line joins two features whose {self._cohort.matrix} differs; a thicker one "
                "has more evidence."
            )
            if len(shown) < len(found):
                caption += f" Only the strongest {len(shown)} of {len(found):,} are drawn."
            blocks.append(picture("network", "Pairs that differ", caption, plots.network, shown))
        if len(self._pairs):
            top = self._pairs.head(_MOST_PLOTS if len(found) > _FEWEST_PLOTS else _FEWEST_PLOTS)
            values = "ranks" if self._cohort.settings.matrix == "spearman" else "values"
            caption = (
                f"Each sample's {values}, after adjustment; the ellipses lie at two standard "
                "deviations. The strongest of many pairs look different by chance too, so go by "
                "the p-values. All are in tables/pairs.tsv."
            )
            data = self._rows("pair_values"), top, self._cohort.alpha
            blocks.append(picture("top_pairs", "The top pairs", caption, plots.scatter, *data))
        return [*blocks, *_size(size), self._variances_table()]

    def _found(self, tests: pd.DataFrame) -> pd.DataFrame:
        return tests[tests["adjusted_pvalue"] <= self._cohort.alpha] if len(tests) else tests

    def _counts(self, pairs_tested: int) -> str:
        cohort, features = self._cohort, self._features
        text = (
            f"With a family-wise error rate of {wording.percent(cohort.alpha)}, a difference is "
            f"found in {len(self._found(features)):,} of {wording.count(len(features), 'feature')}"
        )
        if pairs_tested:
            found = len(self._found(self._pairs))
            text += f", and in {found:,}{' or more' * (found == MOST_PAIRS)} of "
            text += wording.count(pairs_tested, "pair")
        text += "."
        if len(features) > MOST_FEATURES_FOR_PAIRS:
            text += f" Past {MOST_FEATURES_FOR_PAIRS:,} features, pairs are not tested."
        if cohort.settings.matrix == "covariance" and (
            tied := (~features["variance_tested"]).sum()
        ):
            text += (
                f" For {wording.count(tied, 'feature')} with one value in most of a group's "
                "samples, only the covariances are tested, and not the variance."
            )
        if not cohort.is_single:
            text += " That rate allows for neither the other tests nor the choice of this one."
        is_unclear = getattr(self._test, cohort.decisive) > cohort.alpha
        if is_unclear and (len(self._found(features)) or len(self._found(self._pairs))):
            text += " The main test found no clear difference, so take these as leads."
        return text

    def _features_table(self) -> Table:
        count = min(max(len(self._found(self._features)), _FEWEST_ROWS), _MOST_ROWS)
        rows = [
            [
                row.feature,
                row.evidence,
                number_cell(row.statistic, ".1f"),
                pvalue_cell(row.adjusted_pvalue, self._cohort.alpha),
            ]
            for row in self._features.head(count).itertuples()
        ]
        caption = (
            "A feature differs if anything in its row of the matrix does, so one that changed also "
            "brings in those that it correlates with. A component is a principal component of both "
            "groups together. All features are in tables/features.tsv."
        )
        return Table(["Feature", "Strongest evidence", "#|t|", "#Adjusted p"], rows, caption)

    def _variances_table(self) -> Table:
        return cross_table(
            self._rows("pattern_variances"),
            {"component": "Pattern"},
            "group",
            "Variance in {}".format,
            lambda row: Cell(wording.number(row.variance), _between(row, ".3g")),
            "Variance along the leading patterns, with 95% intervals. Each sample is scored on a "
            "pattern chosen without it, so chance alone leaves the groups alike.",
        )


def _size(size: Any) -> list[Block]:
    if pd.isna(size.relative_size):
        return []
    return [
        Text(
            f"Corrected for chance, the difference is {size.relative_size:.2f} times as large as "
            f"the groups' mean matrix (95% interval {_between(size, '.2f')}). A variance that is "
            "doubled in every direction would give 0.67."
        )
    ]


def _between(row: Any, spec: str) -> str:
    return f"{wording.number(row.ci_low, spec)} to {wording.number(row.ci_high, spec)}"
