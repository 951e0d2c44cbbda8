"""A methods paragraph that follows a cohort's settings."""

import re
from collections.abc import Iterator

import pandas as pd

from ract_lib.cohorts.formula import parse_formula
from ract_lib.report import wording
from ract_lib.report.run import CohortRun
from ract_lib.report.sections import background, harmonising
from ract_lib.stats.methods import statistic_class
from ract_lib.stats.options import members_of

_TRANSFORMS = {
    "log2p1": "Values were transformed as log2(1 + x).",
    "logcpm": "Counts were transformed as log2(1 + counts per million), with library sizes taken "
    "before any gene filter.",
    "tmm": "Counts were transformed as log2(1 + counts per million), with library sizes scaled by "
    "the trimmed mean of M-values (Robinson and Oshlack 2010) before any gene filter.",
    "vst": "Counts were divided by median-of-ratios size factors and variance-stabilised (Anders "
    "and Huber 2010), with both fitted before any gene filter and blind to the groups.",
}


def methods_paragraph(cohort: CohortRun) -> str:
    steps = (
        _data,
        _preparation,
        design_sentences,
        _ract,
        _other_methods,
        _overall,
        _pvalues,
        background.method_sentences,
        _where,
        harmonising.method_sentences,
        _power,
    )
    sentences = [sentence for step in steps for sentence in step(cohort)]
    version, seed = cohort.run.versions["ract"], cohort.run.config.seed
    return " ".join([*sentences, f"Analyses used the RACT pipeline {version} with seed {seed}."])


def _data(cohort: CohortRun) -> Iterator[str]:
    settings, overview, sets = cohort.settings, cohort.overview, cohort.settings.gene_set
    tests = _all_tests(cohort)
    features = wording.count(overview.features_analysed, "feature")
    if overview.is_scan:
        source = "KEGG" if sets is None or sets.path is None else sets.path.name
        sizes = wording.span(tests["p"])
        features = f"{wording.count(overview.gene_sets, 'gene set')} ({source}; {sizes} features)"
    elif sets:
        name = tests["gene_set"].iloc[0]
        features += f" of the {'KEGG pathway' if sets.kegg else 'set'} {name}"
    groups = wording.listed(
        f"{group.group} (n = {group.samples:,})" for group in cohort.rows("groups").itertuples()
    )
    opening = "In simulated data, we" if settings.simulated else "We"
    if len(cohort.groups) == 1:
        samples = wording.count(overview.samples_analysed, "sample")
        yield f"{opening} studied the covariance of {features} in {samples}."
    else:
        yield f"{opening} compared the {cohort.matrix} matrices of {features} between {groups}."
    if len(cohort.groups) > 2 and len(cohort.results):
        reference = cohort.results["group2"].iloc[0] if settings.group.reference else None
        yield f"Each group was compared with {reference or 'every other'}."
    if len(dropped := cohort.rows("accounting", kind="sample")):
        reasons = "; ".join(f"{why}: {n:,}" for why, n in dropped["reason"].value_counts().items())
        yield f"Of {overview.samples_read:,} samples, we excluded {len(dropped):,} ({reasons})."


def _preparation(cohort: CohortRun) -> Iterator[str]:
    settings, rule = cohort.settings, cohort.settings.filter
    if rule.protein_coding:
        yield "Only protein-coding genes were kept."
    if rule.min_count:
        share = wording.percent(rule.min_fraction)
        yield f"Features had to reach {rule.min_count:g} in at least {share} of the samples."
    dropped = cohort.rows("accounting", kind="feature")
    reasons = dropped["reason"] if len(dropped) else pd.Series(dtype=str)
    screened = reasons.str.contains("not a feature|filter[.]|^missing (?!in over)|^constant in '")
    if screened.any():
        counts = "; ".join(f"{why}: {n:,}" for why, n in reasons[screened].value_counts().items())
        yield f"We set aside {wording.count(screened.sum(), 'column')} ({counts})."
    if codes := settings.missing.codes:
        yield f"Values of {wording.listed(f'{code:.10g}' for code in codes)} counted as missing."
    if reasons.str.startswith("missing in over").any():
        share = wording.percent(settings.missing.max_fraction)
        yield f"Features missing in more than {share} of the samples were dropped."
    if settings.transform in _TRANSFORMS:
        yield _TRANSFORMS[settings.transform]
    if count := parse_formula(settings.covariates).components:
        leading = (
            f"{count} leading principal components" if count > 1 else "first principal component"
        )
        yield f"The covariate pcs({count}) is the whole table's {leading}, blind to the groups."
    if settings.matrix == "spearman":
        after = ", after removing the covariates," * bool(settings.covariates)
        yield f"Each feature was{after} replaced by its ranks within each group."
    if settings.adjustment == "none":
        yield "The rows were permuted as given, which assumes that the groups' means are equal."
        return
    fit = f"regressed on {_in_print(settings.covariates)}" if settings.covariates else "centred"
    if cohort.rows("groups")["design"].nunique() > 1:
        fit += " (omitting terms that were constant or redundant in that group)"
    residuals = {
        "blus": (
            "Theil's uncorrelated BLUS residuals were tested, with samples weighted in the fit "
            "where their variances differed by more than chance"
        ),
        "blus_unweighted": "Theil's uncorrelated BLUS residuals were tested",
        "residuals": "the ordinary residuals were tested",
    }[settings.adjustment]
    units = ["group"] * (len(cohort.groups) > 1) + ["stratum"] * bool(settings.design.strata)
    opening = f"Within each {' and '.join(units)}, every" if units else "Every"
    yield f"{opening} feature was {fit}, and {residuals}."


def design_sentences(cohort: CohortRun) -> Iterator[str]:
    design, overview = cohort.settings.design, cohort.overview
    if design.subject:
        paired, single = overview.paired_subjects, overview.subjects - overview.paired_subjects
        fates = [
            f"{paired:,} with samples in several groups were relabelled within themselves"
        ] * bool(paired)
        fates += [f"{single:,} were moved whole, among those with as many samples"] * bool(single)
        yield (
            f"Each of the {wording.count(overview.subjects, 'subject')} had its samples fitted "
            f"side by side; {wording.listed(fates)}."
        )
    if design.strata:
        yield (
            f"Labels were permuted only within strata of {wording.listed(design.strata)} "
            f"({overview.strata:,} in all)."
        )


def _overall(cohort: CohortRun) -> Iterator[str]:
    if len(cohort.rows("omnibus")):
        yield (
            "To test all groups at once, each was set against the rest, and the sum and the "
            "maximum of their standardised statistics were combined. Groups that stood out were "
            "found by step-down max-T, each leaving the pool before the next was tested."
        )
    if len(trends := cohort.rows("trends")):
        within = " within groups" * (len(cohort.groups) > 1)
        yield (
            f"For a trend along {trends['variable'].iloc[0]}, its effect on the means was "
            "removed, the slope of the covariance matrix took the place of a difference, and its "
            f"values were permuted{within}."
        )


def _all_tests(cohort: CohortRun) -> pd.DataFrame:
    """The pairs' tests, or where there are none the others."""
    return next(rows for name in ("tests", "omnibus", "trends") if len(rows := cohort.rows(name)))


def _ract(cohort: CohortRun) -> Iterator[str]:
    settings = cohort.settings
    if {"ract", "auto"}.isdisjoint(members_of(settings.methods)):
        return
    if settings.k:
        ks = f"k = {wording.listed(settings.k)}"
    else:
        found = cohort.rows("tests")["K"].dropna().astype(int)
        largest = f" ({wording.span(found)})" if len(found) else ""
        ks = (
            f"k = {settings.min_k} to K, where K{largest} is the number of principal components "
            f"that hold {wording.percent(settings.variance_cutoff)} of the pooled variance"
        )
        ks += f", or {settings.min_k} if that is more" if settings.min_k > 1 else ""
    yield (
        f"We used rank-adaptive covariance testing (RACT; {wording.PAPER}), which examines the "
        f"Ky-Fan(k) norms of the difference between the two matrices for {ks}."
    )
    if settings.blocks:
        yield f"The norms within the feature blocks {wording.listed(settings.blocks)} were added."
    calibration = settings.calibration if "ract" in settings.methods else "exact"
    yield {
        ("min_p", "exact"): "The norms were combined by their smallest p-value, ranking the "
        "observed and permuted labellings together and breaking ties by the next smallest "
        "(Myllymäki et al. 2017).",
        ("min_p", "paper"): "The norms were combined by their smallest p-value, as in the "
        "original publication.",
        ("max_t", "exact"): "The norms were combined by their maximum, after standardising each "
        "over the observed and permuted labellings.",
        ("max_t", "paper"): "The norms were combined by their maximum, after standardising each "
        "over the permuted labellings.",
    }[settings.combine, calibration]


def _other_methods(cohort: CohortRun) -> Iterator[str]:
    methods = cohort.settings.methods
    members = members_of(methods)
    if "auto" in members and cohort.settings.matrix == "covariance":
        yield (
            "The main test (auto) combined RACT, RACT on ridge-whitened rows and the squared "
            "differences of the variances, by a weighted harmonic mean of their p-values that was "
            "itself ranked among the permutations."
        )
    if others := [_cited(member) for member in members if member not in ("ract", "auto")]:
        also, tests = "also " * (len(others) < len(members)), "tests" if len(others) > 1 else "test"
        yield f"We {also}applied the {tests} {wording.listed(others)}."
    for method in methods:
        if "+" in method:
            names = wording.listed(map(wording.method_name, method.split("+")))
            yield f"{names} were combined into one test by their smallest p-value."


def _pvalues(cohort: CohortRun) -> Iterator[str]:
    tests, labels = _all_tests(cohort), "group labels" if len(cohort.groups) > 1 else "values"
    counts = wording.span(tests["n_resamples"])
    if tests["exhaustive"].all():
        splits = wording.span(tests["n_resamples"] + 1)
        yield f"P-values came from all {splits} possible assignments of the {labels}."
    elif cohort.overview.is_scan:
        yield (
            f"P-values came from {counts} permutations of the {labels}, stopping early for "
            "sets that were plainly null (Besag and Clifford 1991)."
        )
        if "stopped" in tests and len(settled := tests[tests["stopped"] == "small"]):
            yield (
                f"Permuting also stopped after {wording.span(settled['n_resamples'])} for sets "
                "that no permutation rivalled, and the other p-values allow for that look."
            )
    else:
        yield f"P-values came from {counts} permutations of the {labels}."
    if (family := tests["method"].value_counts().max()) > 1:
        rule = "Benjamini and Hochberg's" if cohort.overview.is_scan else "Holm's"
        each = " of each method" if len(cohort.settings.methods) > 1 else ""
        yield f"They were adjusted over {family:,} tests{each} by {rule} procedure."
    yield f"The significance level was {cohort.alpha:g}."


def _where(cohort: CohortRun) -> Iterator[str]:
    if len(sizes := cohort.rows("effect_sizes")):
        tested = "Features, and pairs of features," if sizes["pairs_tested"].any() else "Features"
        yield (
            f"{tested} were tested by step-down max-T on studentised products (Westfall and Young "
            f"1993), with {wording.span(sizes['n_resamples'])} permutations."
        )


def _power(cohort: CohortRun) -> Iterator[str]:
    power, rates = cohort.settings.power, cohort.rows("power", hypothesis="alternative")
    rates = rates if len(rates) else cohort.rows("overall_power")
    if power and len(rates):
        unit = "subjects" if cohort.settings.design.subject else "adjusted rows"
        yield (
            f"Power was estimated from {wording.count(power.replicates, 'random subsample')} of "
            f"{wording.listed(sorted(rates['size'].unique()))} {unit} per group, with "
            f"{power.n_resamples:,} permutations each and 95% Wilson intervals."
        )


def _in_print(formula: str) -> str:
    """Squares and interactions as a paper writes them."""
    if "`" in formula:  # a quoted column's name may hold anything
        return formula
    squared = re.sub(r"I\((\w+) *\*\* *2\)", r"\1²", formula)
    return re.sub(r" *: *", " \N{MULTIPLICATION SIGN} ", squared)


def _cited(method: str) -> str:
    return f"{wording.method_name(method)} ({statistic_class(method).citation})"
