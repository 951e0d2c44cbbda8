"""A cohort's result in plain sentences."""

from typing import Any

from ract_lib.report import wording
from ract_lib.report.run import CohortRun
from ract_lib.stats.labellings import smallest_pvalue


def stated_pvalue(cohort: CohortRun, test: Any) -> str:
    stated = f"p = {wording.pvalue(test.pvalue, cohort.alpha)}"
    if test.exhaustive:
        rows = cohort.rows("groups").set_index("group")["rows"]
        floor = smallest_pvalue(int(rows[test.group1]), int(rows[test.group2]))
        return (
            f"{stated}, from all {test.n_resamples + 1:,} possible splits, which cannot give less "
            f"than {wording.pvalue(floor, cohort.alpha)}"
        )
    if round(test.pvalue * (test.n_resamples + 1)) == 1:
        permutations = wording.count(test.n_resamples, "permutation")
        return f"{stated}, the smallest that {permutations} can give"
    return stated


def of_cohort(cohort: CohortRun) -> str:
    best = next(cohort.results.itertuples())
    if cohort.is_single:
        return of_test(cohort, best)
    matrix, tests = cohort.matrix, len(cohort.results)
    level = f"after Holm's adjustment (p ≤ {cohort.alpha:g})"
    among = f"{wording.count(tests, 'pair')} of groups"
    if cohort.overview.is_scan:
        level = f"at a false discovery rate of {wording.percent(cohort.alpha)}"
        among = wording.count(cohort.overview.gene_sets, "gene set")
        if len(cohort.groups) > 2:
            among = f"{tests:,} tests ({among} in each pair of groups)"
        else:
            matrix += f" between {best.group1} and {best.group2}"
    if not cohort.discoveries:
        return (
            f"None of the {among} gives clear evidence of a difference in {matrix} {level}. "
            "That does not show that the groups are alike: a difference may be too small to "
            "detect with these samples."
        )
    verb = "shows" if cohort.discoveries == 1 else "show"
    return (
        f"{cohort.discoveries:,} of {among} {verb} a difference in {matrix} {level}. The "
        f"strongest is {question_name(cohort, best)} (unadjusted "
        f"{stated_pvalue(cohort, best)})."
    )


def of_test(cohort: CohortRun, test: Any) -> str:
    """One of a family is judged by its adjusted p-value."""
    adjusted = getattr(test, cohort.decisive)
    evidence = f"{wording.method_name(test.method)} {stated_pvalue(cohort, test)}"
    if not cohort.is_single:
        evidence += f"; {cohort.decisive_name} = {wording.pvalue(adjusted, cohort.alpha)}"
    subject = f"{cohort.matrix} of the {wording.count(test.p, 'feature')}"
    between = f"between {test.group1} and {test.group2}"
    if adjusted <= cohort.alpha:
        return f"The {subject} differs {between} ({evidence})."
    return (
        f"There is no clear evidence that the {subject} differs {between} ({evidence}). That does "
        f"not show that the groups are alike: a difference may be too small to detect with "
        f"{test.n1:,} and {test.n2:,} samples."
    )


def in_brief(cohort: CohortRun) -> str:
    if cohort.is_single:
        differs = f"{cohort.matrix.capitalize()} differs"
        return differs if cohort.discoveries else "No clear evidence"
    what = "pair" if not cohort.overview.is_scan else "set" if len(cohort.groups) == 2 else "test"
    among = wording.count(len(cohort.results), what)
    if not cohort.discoveries:
        return f"No clear evidence in {among}"
    return f"Differs in {cohort.discoveries:,} of {among}"


def question_parts(cohort: CohortRun, test: Any) -> list[str]:
    """What sets this test apart from the cohort's others."""
    parts = [test.gene_set] if cohort.overview.is_scan else []
    return parts + ([f"{test.group1} against {test.group2}"] if len(cohort.groups) > 2 else [])


def question_name(cohort: CohortRun, test: Any) -> str:
    return ", ".join(question_parts(cohort, test))
