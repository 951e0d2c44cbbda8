"""What opens the page, and what closes it."""

from typing import Any

import yaml

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Fold, Section, Table, Text
from ract_lib.report.run import CohortRun, Run
from ract_lib.report.sections import verdict
from ract_lib.report.sections.common import pvalue_cell

MOST_CHECKSUMS = 20
_INTRODUCTION = (
    "Two groups can share their averages and still differ in how their features, such as genes or "
    "brain tracts, vary together. Rank-adaptive covariance testing (RACT) breaks the difference "
    "between the groups' covariance matrices into patterns, and asks whether the strongest few "
    "are larger than they are when the group labels are shuffled."
)


def cautions(run: Run) -> list[Block]:
    """What makes this run less than its config describes."""
    blocks: list[Block] = []
    if run.config.quick:
        text = (
            "This is a quick run, with so few permutations and replicates that its numbers mean "
            "little. It shows that the workflow runs; do not report them."
        )
        blocks.append(Text(text, "warning"))
    for name, reason in run.left_out.items():
        title = run.config.cohorts[name].title
        who = f"'{name}' ({title})" if title else f"'{name}'"
        blocks.append(Text(f"The optional cohort {who} was left out. {reason}", "warning"))
    if run.config.only:
        blocks.append(Text(f"This run covers only: {wording.listed(run.config.only)}."))
    return blocks


def summary_sections(run: Run, sections: dict[str, Section]) -> list[Section]:
    if not run.cohorts:
        return []
    rows = [
        _summary_row(cohort, sections[name], table)
        for name, cohort in run.cohorts.items()
        for table in ("omnibus" if len(cohort.rows("omnibus")) else "tests", "trends")
        if len(cohort.rows(table))
    ]
    table = Table(["Cohort", "#p-value", "Result", "Groups (samples)", "#Features"], rows)
    return [Section("Summary", [Text(_INTRODUCTION), table])]


def _summary_row(cohort: CohortRun, section: Section, table: str) -> list[Cell | str]:
    tests = cohort.results if table == "tests" else cohort.overall(table)
    best, groups = next(tests.itertuples()), cohort.rows("groups")
    who = ", ".join(f"{group.group} ({group.samples:,})" for group in groups.itertuples())
    if len(groups) > 4:
        who = f"{len(groups)} groups ({wording.span(groups['samples'])} each)"
    pvalue = pvalue_cell(tests[cohort.decisive].min(), cohort.alpha)
    about = [] if best.method == "ract" else [wording.method_name(best.method)]
    if len(tests) > 1 or cohort.overview.is_scan:
        about.append("smallest q" if cohort.overview.is_scan else "smallest Holm p")
    pvalue.aside = ", ".join(about)
    result = Cell(verdict.in_brief(cohort, table), style=pvalue.style)
    if warnings := cohort.notices("warning"):
        result.aside, result.style = f"⚠ {wording.count(len(warnings), 'warning')}", "flag"
    title = Cell(cohort.title, "Simulated data" * cohort.settings.simulated, link=section)
    return [title, pvalue, result, who, f"{cohort.overview.features_analysed:,}"]


def provenance_section(run: Run) -> Section:
    versions = ", ".join(f"{package} {version}" for package, version in run.versions.items())
    facts = [
        ["Seed", str(run.config.seed)],
        ["Significance level", f"{run.config.alpha:g}"],
        ["Versions", versions],
        ["Kernel", run.kernel],
        ["Tables", "In tables/, as TSV and Parquet: " + ", ".join(run.tables)],
        ["Figures", "In figures/, as PDF and PNG"],
    ]
    changed = run.config.model_dump(mode="json", exclude_defaults=True)
    blocks: list[Block] = [
        Table([], facts),
        Fold("Config: settings that differ from the defaults", [_as_yaml(changed)]),
        Fold("Config: every setting", [_as_yaml(run.config.model_dump(mode="json"))]),
    ]
    if run.cohorts:
        rows = [row for cohort in run.cohorts.values() for row in _checksums(cohort)]
        blocks.append(
            Fold("Input files and checksums", [Table(["Cohort", "File and SHA-256"], rows)])
        )
    return Section("About this run", blocks)


def _checksums(cohort: CohortRun) -> list[list[Cell | str]]:
    files = cohort.rows("inputs")
    rows: list[list[Cell | str]] = [
        [cohort.name, Cell(file.path, file.sha256, "code")]
        for file in files.head(MOST_CHECKSUMS).itertuples()
    ]
    if (more := len(files) - len(rows)) > 0:
        rows.append([cohort.name, f"{more:,} more are in tables/inputs.tsv."])
    return rows


def _as_yaml(settings: dict[str, Any]) -> Text:
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return Text(text, "code")
