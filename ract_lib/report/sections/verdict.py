"""A cohort's result in plain sentences."""

from typing import Any

from ract_lib.report import wording
from ract_lib.report.run import CohortRun
from ract_lib.report.sections import background, where


def stated_pvalue(cohort: CohortRun, test: Any) -> str:
    stated = f"p = {wording.pvalue(test.pvalue, cohort.alpha)}"
    if test.exhaustive:
        stated += f", from all {test.n_resamples + 1:,} possible splits"
        if floor := getattr(test, "smallest_pvalue", None):
            stated += f", which cannot give less than {wording.pvalue(floor, cohort.alpha)}"
        return stated
    if round(test.pvalue * (test.n_resamples + 1)) == 1:
        permutations = wording.count(test.n_resamples, "permutation")
        stated += f", the smallest that {permutations} can give"
    if getattr(test, "stopped", "") == "small":
        stated += "; that settled it, so permuting stopped"
    return stated


def of_cohort(cohort: CohortRun) -> list[tuple[str, bool]]:
    """Each kind of test's result, and whether it found anything."""
    found = [_of_overall(cohort, "omnibus")] if len(cohort.rows("omnibus")) else []
    found += [(_of_pairs(cohort), bool(cohort.discoveries))] if len(cohort.results) else []
    return found + ([_of_overall(cohort, "trends")] if len(cohort.rows("trends")) else [])


def _of_overall(cohort: CohortRun, table: str) -> tuple[str, bool]:
    tests = cohort.overall(table)
    best, found = next(tests.itertuples()), int((tests["qvalue"] <= cohort.alpha).sum())
    claim = f"differs among the {len(cohort.groups):,} groups"
    if table == "trends":
        claim = f"changes with {best.variable}" + " within the groups" * (len(cohort.groups) > 1)
    evidence = f"{wording.method_name(best.method)} {stated_pvalue(cohort, best)}"
    if cohort.overview.is_scan:
        text = (
            f"In {found:,} of {wording.count(len(tests), 'gene set')} the {cohort.matrix} {claim}, "
            f"at a false discovery rate of {wording.percent(cohort.alpha)}."
        )
        return text + f" The strongest is {best.gene_set} ({evidence})." * bool(found), bool(found)
    subject = f"{cohort.matrix} of the {wording.count(best.p, 'feature')}"
    if not found:
        return f"There is no clear evidence that the {subject} {claim} ({evidence}).", False
    text = f"The {subject} {claim} ({evidence})."
    if table == "omnibus":
        groups = cohort.groups_of(best)
        if not (odd := int(groups["stands_out"].sum())):
            return f"{text} No single group stands out.", True
        if 2 * odd > len(groups):
            return f"{text} {odd} of them stand out, so no majority is alike; see the pairs.", True
        text += f" {cohort.odd_groups(best)} stand{'s' * (odd == 1)} out from the rest."
    return text, True


def _of_pairs(cohort: CohortRun) -> str:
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
    name = cohort.question(best).name
    top = f"The strongest is {name} (unadjusted {stated_pvalue(cohort, best)})."
    if background.has_standing(best):
        top = f"First in rank is {name} ({background.stated(cohort, best)})."
    found = f"{cohort.discoveries:,} of {among} {verb} a difference in {matrix} {level}."
    return " ".join([found, *background.findings(cohort), top])


def of_test(cohort: CohortRun, test: Any) -> str:
    """One of a family is judged by its adjusted p-value."""
    adjusted = getattr(test, cohort.decisive)
    evidence = f"{wording.method_name(test.method)} {stated_pvalue(cohort, test)}"
    if not cohort.is_single:
        evidence += f"; {cohort.decisive_name} = {wording.pvalue(adjusted, cohort.alpha)}"
    subject = f"{cohort.matrix} of the {wording.count(test.p, 'feature')}"
    between = f"between {test.group1} and {test.group2}"
    if adjusted <= cohort.alpha:
        if driver := getattr(test, "driver", ""):  # which the first release's tables lack
            evidence += f"; the most evidence came from {wording.method_name(driver)}"
        more = background.of_test(cohort, test) + where.sentence(cohort.question(test))
        return f"The {subject} differs {between} ({evidence}).{more}"
    return (
        f"There is no clear evidence that the {subject} differs {between} ({evidence}). That does "
        f"not show that the groups are alike: a difference may be too small to detect with "
        f"{test.n1:,} and {test.n2:,} samples."
    )


def in_brief(cohort: CohortRun, table: str) -> str:
    if table != "tests":
        tests = cohort.overall(table)
        best, found = next(tests.itertuples()), (tests["qvalue"] <= cohort.alpha).sum()
        claim = f"Changes with {best.variable}" if table == "trends" else "Groups differ"
        if not found:
            return "No clear evidence" + (f" along {best.variable}" if table == "trends" else "")
        if cohort.overview.is_scan:
            return f"{claim} in {found:,} of {wording.count(len(tests), 'set')}"
        return claim if table == "trends" else f"{claim}; standing out: {cohort.odd_groups(best)}"
    if cohort.is_single:
        differs = f"{cohort.matrix.capitalize()} differs"
        return differs if cohort.discoveries else "No clear evidence"
    what = "pair" if not cohort.overview.is_scan else "set" if len(cohort.groups) == 2 else "test"
    among = wording.count(len(cohort.results), what)
    if not cohort.discoveries:
        return f"No clear evidence in {among}"
    return f"Differs in {cohort.discoveries:,} of {among}"
