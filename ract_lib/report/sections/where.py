"""Which features and pairs carry one comparison's difference, and how large it is."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Table, Text
from ract_lib.report.plots import pairs as plots
from ract_lib.report.run import Question
from ract_lib.report.sections.common import cross_table, number_cell, picture_of, pvalue_cell
from ract_lib.stats.step_down import MOST_FEATURES_FOR_PAIRS, MOST_PAIRS

_NAMED = 3
_FEWEST_ROWS, _MOST_ROWS = 5, 20
_FEWEST_PLOTS, _MOST_PLOTS = 3, 6
_PLOTTED = {"covariance": "values", "correlation": "standardised values", "spearman": "ranks"}


def sentence(question: Question) -> str:
    """Nothing, of a comparison that was not localised."""
    if not (tested := len(question.rows("features"))):
        return ""
    features, pairs = question.found("features"), question.found("pairs")
    if features.empty and pairs.empty:
        if 1 / (question.rows("effect_sizes")["n_resamples"].iloc[0] + 1) > question.cohort.alpha:
            return " Single features were tested with too few permutations to reach this alpha."
        tried = "feature or pair" if len(question.rows("pairs")) else "feature"
        return f" With these samples it is too diffuse to place: no single {tried} stands out."
    parts = []
    if count := len(features):
        every = "all " * (count == tested > _NAMED)
        names = wording.listed(features["feature"].head(_NAMED))
        lead = ", most clearly " if count > _NAMED else ": "
        parts.append(f"{every}{wording.count(count, 'feature')}{lead}{names}")
    if count := len(pairs):
        best, at_least = pairs.iloc[0], "at least " * (count == MOST_PAIRS)
        lead = ", most clearly " if count > 1 else ": "
        parts.append(
            f"{at_least}{wording.count(count, 'pair')}{lead}{best['feature1']} with "
            f"{best['feature2']}"
        )
    return f" It shows in {'; and in '.join(parts)}."


def where_blocks(question: Question) -> list[Block]:
    if (size := next(question.rows("effect_sizes").itertuples(), None)) is None:
        return []
    return [
        Text(_counts(question, size.pairs_tested)),
        *[Text(str(size.warning), "warning")] * bool(size.warning),
        _features_table(question),
        *_pair_pictures(question),
        *_size(size, question.cohort.settings.matrix),
        _variances_table(question),
    ]


def _counts(question: Question, pairs_tested: Any) -> str:
    cohort, features = question.cohort, question.rows("features")
    found, pairs = len(question.found("features")), len(question.found("pairs"))
    text = (
        f"With a family-wise error rate of {wording.percent(cohort.alpha)}, a difference is "
        f"found in {found:,} of {wording.count(len(features), 'feature')}"
    )
    if pairs_tested:
        text += f", and in {pairs:,}{' or more' * (pairs == MOST_PAIRS)} of "
        text += wording.count(pairs_tested, "pair")
    text += "."
    if len(features) > MOST_FEATURES_FOR_PAIRS:
        text += f" Past {MOST_FEATURES_FOR_PAIRS:,} features, pairs are not tested."
    if cohort.settings.matrix == "covariance" and (tied := (~features["variance_tested"]).sum()):
        text += (
            f" For {wording.count(tied, 'feature')} with one value in most of a group's "
            "samples, only the covariances are tested, and not the variance."
        )
    if not cohort.is_single:
        text += " That rate allows for neither the other tests nor the choice of this one."
    if not question.differs and (found or pairs):
        text += " The main test found no clear difference, so take these as leads."
    return text


def _features_table(question: Question) -> Table:
    count = min(max(len(question.found("features")), _FEWEST_ROWS), _MOST_ROWS)
    rows = [
        [
            row.feature,
            row.evidence,
            number_cell(row.statistic, ".1f"),
            pvalue_cell(row.adjusted_pvalue, question.cohort.alpha),
        ]
        for row in question.rows("features").head(count).itertuples()
    ]
    caption = (
        "The strongest features; all are in tables/features.tsv. A feature differs if anything in "
        "its row of the matrix does, so one that changed also brings in those that it correlates "
        "with. A component is a principal component of both groups together."
    )
    return Table(["Feature", "Strongest evidence", "#|t|", "#Adjusted p"], rows, caption)


def _pair_pictures(question: Question) -> Iterator[Block]:
    cohort, test = question.cohort, question.test
    pairs, found = question.rows("pairs"), question.found("pairs")
    if len(found):
        shown = plots.drawable(found)
        caption = (
            f"Each line joins two features whose {cohort.matrix} differs; a thicker one has more "
            "evidence."
        )
        if len(shown) < len(found):
            caption += f" Only the strongest {len(shown)} of {len(found):,} are drawn."
        yield picture_of(question, "network", "Pairs that differ", caption, plots.network, shown)
    if len(pairs):
        top = pairs.head(_MOST_PLOTS if len(found) > _FEWEST_PLOTS else _FEWEST_PLOTS)
        caption = (
            f"Each sample's {_PLOTTED[cohort.settings.matrix]}, after adjustment, with ellipses at "
            f"two standard deviations. A title gives the {cohort.matrix} in {test.group1} against "
            f"{test.group2}. The strongest of many pairs look different by chance too, so go by "
            "the p-values. More are in tables/pairs.tsv."
        )
        data = question.rows("pair_values"), top, cohort.alpha
        yield picture_of(question, "top_pairs", "The top pairs", caption, plots.scatter, *data)


def _variances_table(question: Question) -> Table:
    return cross_table(
        question.rows("pattern_variances"),
        {"component": "Pattern"},
        "group",
        "Variance in {}".format,
        lambda row: Cell(wording.number(row.variance), _between(row, ".3g")),
        "Variance along the leading patterns, with 95% intervals. Each sample is scored on a "
        "pattern chosen without it, so chance alone leaves the groups alike.",
    )


def _size(size: Any, matrix: str) -> list[Block]:
    if pd.isna(size.relative_size):
        return [Text("The groups are too small to estimate the size of the difference.", "quiet")]
    text = (
        f"Corrected for chance, the difference is {size.relative_size:.2f} times as large as the "
        f"groups' mean matrix (95% interval {_between(size, '.2f')}), on a scale from 0 to 2."
    )
    return [Text(text + " Doubling the whole matrix would give 0.67." * (matrix == "covariance"))]


def _between(row: Any, spec: str) -> str:
    return f"{wording.number(row.ci_low, spec)} to {wording.number(row.ci_high, spec)}"
