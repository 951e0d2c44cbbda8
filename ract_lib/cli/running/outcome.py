"""What `ract run` prints at the end: the p-values in brief, or the jobs of a dry run."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ract_lib.cli.running.jobs import task_of
from ract_lib.stages.plan import Plan
from ract_lib.storage import read_parquet

_MOST_COMPARISONS_LISTED = 6


def has_current_report(out: Path) -> bool:
    try:
        return (out / "report.html").stat().st_mtime >= (out / "tables/run.json").stat().st_mtime
    except FileNotFoundError:
        return False


def results(plan: Plan) -> Iterator[str]:
    tests = read_parquet(plan.out / "tables" / "tests.parquet")
    for name, rows in tests.groupby("cohort", sort=False):
        label = f"{name} (simulated)" if rows["simulated"].any() else name
        for line in _cohort(rows, plan.config.alpha):
            yield f"{label}: {line}"
    for name, cause in plan.left_out.items():
        yield f"{name}: left out ({cause})"
    if plan.config.quick:
        yield "This was a quick run: its counts are too small to draw conclusions from."
    yield f"Tables: {plan.out / 'tables'}"
    yield f"Report: {plan.out / 'report.html'}"


def jobs_to_run(plan: Plan, tasks: dict[str, int]) -> Iterator[str]:
    yield "Jobs to run:" if tasks else "Nothing to run: the results are up to date."
    yield from (f"{count:6,}  {task}" for task, count in tasks.items())
    if task_of("prepare") in tasks:
        yield "A cohort's tests and power are cut into jobs once it is prepared."
    for name, cause in plan.left_out.items():
        yield f"{name}: left out ({cause})"


def _cohort(rows: pd.DataFrame, alpha: float) -> Iterator[str]:
    comparisons = rows.groupby(["group1", "group2"], sort=False)
    is_scan = rows["gene_set"].nunique() > 1
    if not is_scan and len(comparisons) <= _MOST_COMPARISONS_LISTED:
        for (first, second), found in comparisons:
            pvalues = ", ".join(f"{row.pvalue:.2g} ({row.method})" for row in found.itertuples())
            unadjusted = "unadjusted " if len(comparisons) > 1 else ""
            yield f"{first} against {second}, {unadjusted}p = {pvalues}"
        return
    for method, found in rows.groupby("method", sort=False):
        best = found.sort_values(["pvalue", "effect"], ascending=[True, False]).iloc[0]
        strongest = best["gene_set"] if is_scan else f"{best['group1']} against {best['group2']}"
        yield (
            f"{(found['qvalue'] <= alpha).sum():,} of {len(found):,} tests have q <= {alpha:g} "
            f"({method}); the strongest is {strongest}, p = {best['pvalue']:.2g}"
        )
