"""What `ract run` prints at the end: the p-values in brief, or the jobs of a dry run."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ract_lib.cli.check import quiet_forecast
from ract_lib.config import load_config
from ract_lib.pipeline.study import Study
from ract_lib.report.run import CohortRun, Run
from ract_lib.report.sections.background import has_standing, stated
from ract_lib.wording import printable

_MOST_COMPARISONS_LISTED = 6


def print_results(out: Path, shown_out: Path, warn: Callable[[str], None]) -> None:
    run, lines = Run(out), []
    for name, cohort in run.cohorts.items():
        for warning in cohort.notices("warning"):  # those of jobs that did not run this time
            warn(f"Warning: '{name}': {warning}")
        label = f"{name} (simulated)" if cohort.settings.simulated else name
        lines += [f"{label}: {line}" for line in _cohort(cohort)]
    lines += _left_out(run.left_out)
    if run.config.quick:
        lines.append("This was a quick run: its counts are too small to draw conclusions from.")
    _print([*lines, f"Tables: {shown_out / 'tables'}", f"Report: {shown_out / 'report.html'}"])


def print_jobs(planned: dict[str, int], config: Path) -> None:
    lines = ["Jobs to run:" if planned else "Nothing to run: the results are up to date."]
    lines += [f"{count:6,}  {rule.replace('_', ' ')}" for rule, count in planned.items()]
    if "prepare" in planned:
        lines.append("A cohort's tests and power are cut into jobs once it is prepared.")
    study = Study(load_config(config, {"services": {"offline": True}}))  # so nothing is fetched
    if planned:
        lines.append(str(quiet_forecast(study)))
    _print([*lines, *_left_out(study.left_out)])


def _cohort(cohort: CohortRun) -> Iterator[str]:
    for table in ("omnibus", "trends"):
        if len(tests := cohort.overall(table)):
            best = next(tests.itertuples())
            what = f"trend along {best.variable}" if table == "trends" else "all groups at once"
            if len(tests) > 1:
                found = (tests["qvalue"] <= cohort.alpha).sum()
                what += f", {found:,} of {len(tests):,} sets have q <= {cohort.alpha:g}"
                what += f"; the strongest is {best.gene_set}"
            odd = f"; standing out: {cohort.odd_groups(best)}" if table == "omnibus" else ""
            yield f"{what}, p = {best.pvalue:.2g} ({best.method}){odd}"
    if len(cohort.results):
        yield from _pairs(cohort)
    if cohort.settings.harmonise:
        from ract_lib.report.sections.harmonising import recommendation  # loads matplotlib

        yield f"those tests are of the raw table. {recommendation(cohort)}"


def _pairs(cohort: CohortRun) -> Iterator[str]:
    is_scan = cohort.overview.is_scan
    comparisons = cohort.rows("tests").groupby(["group1", "group2"], sort=False)
    if not is_scan and len(comparisons) <= _MOST_COMPARISONS_LISTED:
        for (first, second), found in comparisons:
            pvalues = ", ".join(f"{row.pvalue:.2g} ({row.method})" for row in found.itertuples())
            unadjusted = "" if cohort.is_single else "unadjusted "
            yield f"{first} against {second}, {unadjusted}p = {pvalues}"
    for method in () if cohort.is_single else cohort.settings.methods:
        best = (results := cohort.results_of(method)).iloc[0]
        strongest = best["gene_set"] if is_scan else f"{best['group1']} against {best['group2']}"
        top = f"the strongest is {strongest}, p = {best['pvalue']:.2g}"
        if has_standing(best):
            top = f"{strongest} ranks first, p = {best['pvalue']:.2g}, {stated(cohort, best)}"
        yield (
            f"{cohort.discoveries_of(method):,} of {len(results):,} tests have "
            f"{cohort.decisive_name} <= {cohort.alpha:g} ({method}); {top}"
        )


def _left_out(causes: dict[str, str]) -> list[str]:
    return [f"{name}: left out ({cause})" for name, cause in causes.items()]


def _print(lines: Iterable[str]) -> None:
    print("\n".join(map(printable, lines)))
