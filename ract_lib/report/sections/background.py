"""In words, how a scan's sets compare with random ones."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.run import CohortRun
from ract_lib.stats.background import TABLE_PER_SET, has_room

_NEARLY_ALL = 0.8
_FEWEST_SETS = 5  # of fewer, all may well be special


def has_standing(test: Any) -> bool:
    return pd.notna(getattr(test, "background_pvalue", None))


def stated(cohort: CohortRun, test: Any) -> str:
    return f"background p = {wording.pvalue(test.background_pvalue, cohort.alpha)}"


def of_test(cohort: CohortRun, test: Any) -> str:
    if not has_standing(test):
        return ""
    claim = "differs" if test.background_pvalue <= cohort.alpha else "does not clearly differ"
    return f" It {claim} more than random sets do (unadjusted {stated(cohort, test)})."


def findings(cohort: CohortRun) -> Iterator[str]:
    """What follows the number of discoveries."""
    tests, alpha = cohort.results, cohort.alpha
    differs = tests["qvalue"] <= alpha
    pervasive = differs.groupby([tests["group1"], tests["group2"]]).mean() >= _NEARLY_ALL
    if cohort.overview.gene_sets >= _FEWEST_SETS and pervasive.any():
        where = f" in {pervasive.sum():,} of {len(pervasive):,} pairs" * (len(pervasive) > 1)
        yield f"When nearly every set differs, as here{where}, differing does not make one special."
    if cohort.is_ranked and (compared := tests["background_pvalue"].notna())[differs].any():
        count = int((differs & (tests["background_pvalue"] <= alpha)).sum())
        by_chance = round(alpha * compared.sum())
        chance = f"; chance alone gives about {by_chance:,}, or twice that for real pathways"
        chance *= bool(count and by_chance)
        yield (
            f"Of those that differ, {f'{count:,}' if count else 'none clearly'} "
            f"{'do' if count > 1 else 'does'} so more than random sets (unadjusted background "
            f"p ≤ {alpha:g}{chance})."
        )


def explanation(cohort: CohortRun) -> Iterator[str]:
    if not (features := getattr(cohort.overview, "background_features", 0)):
        return
    if cohort.is_ranked:
        yield (
            "The p-value and q-value ask whether a set differs between the groups at all. The "
            "background p-value asks whether it differs more than random sets of its size do, "
            f"drawn from {features:,} features of the table and matched for expression."
        )
    empty = cohort.results[cohort.results["background_pvalue"].isna()]
    fits = empty["p"].map(lambda size: has_room(size, features)).astype(bool)
    causes = {
        f"a fair one needs a table {TABLE_PER_SET} times the set's size, and this has "
        f"{features:,} usable features": ~fits,
        "too few samples or varying features are left after the adjustment": fits,
    }
    for cause, affected in causes.items():
        if count := int(affected.sum()):
            tests = wording.count(count, "test")
            yield f"There is no background of random sets for {tests}: {cause}."


def method_sentences(cohort: CohortRun) -> Iterator[str]:
    if cohort.is_ranked:
        yield (
            f"Sets were ranked against up to {cohort.settings.background_sets:,} random sets of "
            f"the same size from {cohort.overview.background_features:,} features, matched for "
            "mean expression, by the squared Frobenius distance between the groups' "
            f"{cohort.matrix} matrices of standardised and clipped features, divided by the "
            "matrices' inner product."
        )
