"""What went into a cohort's analysis, and what was left out."""

from ract_lib.config.cohort import StudyDesign
from ract_lib.report import wording
from ract_lib.report.blocks import Block, Fold, Notes, Section, Table, Text
from ract_lib.report.plots import samples
from ract_lib.report.run import CohortRun
from ract_lib.report.sections.common import picture
from ract_lib.report.sections.methods_text import design_sentences
from ract_lib.wording import listed

MOST_NAMES = 200
_MOST_REASONS = 12
_NOUNS = {
    "sample": "sample",
    "set_aside": "sample",
    "feature": "feature",
    "gene_set": "gene set",
    "unmatched_gene": "gene-set member",
}


def samples_picture(cohort: CohortRun) -> list[Block]:
    """Nothing for a run that was made before its table existed."""
    scores = cohort.rows("sample_scores")
    if scores.empty:
        return []
    means = "mean in each stratum" if cohort.settings.design.strata else "mean"
    removed = f"{means} and covariates" if cohort.settings.covariates else means
    scaled = ", and its features scaled" if cohort.settings.matrix != "covariance" else ""
    outliers = scores.loc[scores["outlier"], "sample"].tolist()
    caption = (
        f"The first two principal components, with each group's {removed} removed{scaled}. "
        "Groups differ in covariance where their clouds differ in size or shape, here or on "
        "later components. "
    )
    if outliers:
        caption += f"Ringed, as far from their group over all features: {listed(outliers, 20)}."
    else:
        caption += "No sample was flagged as an outlier."
    return [picture(cohort, ["samples"], "The samples", caption, samples.scores, scores)]


def data_section(cohort: CohortRun) -> Section:
    overview = cohort.overview
    blocks: list[Block] = [
        Text(
            f"{overview.samples_analysed:,} of {wording.count(overview.samples_read, 'sample')} "
            f"and {overview.features_analysed:,} of "
            f"{wording.count(overview.features_read, 'feature')} were analysed."
        ),
        _designs(cohort),
        *map(Text, design_sentences(cohort)),
    ]
    for kind in _NOUNS:
        blocks += _left_out(cohort, kind)
    if notes := cohort.notices("note"):
        blocks.append(Notes(notes))
    return Section("Samples and features", blocks)


def _designs(cohort: CohortRun) -> Table:
    adjustment = cohort.settings.adjustment
    rows = [
        [
            group.group,
            f"{group.samples:,}",
            f"{group.rows:,}",
            "nothing" if adjustment == "none" else ", ".join(filter(None, ["mean", group.design])),
        ]
        for group in cohort.rows("groups").itertuples()
    ]
    caption = "BLUS residuals give up one row for each fitted term." if "blus" in adjustment else ""
    if caption and cohort.settings.design != StudyDesign():
        caption = "BLUS residuals give up one subject for each term of each fit."
    return Table(["Group", "#Samples", "#Rows permuted", "Fitted and removed"], rows, caption)


def _left_out(cohort: CohortRun, kind: str) -> list[Block]:
    dropped, noun = cohort.rows("accounting", kind=kind), _NOUNS[kind]
    if dropped.empty:
        return []
    reasons = dropped["reason"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    lists = {
        str(reason): dropped.loc[dropped["reason"] == reason, "name"].tolist()
        for reason in reasons.index[:_MOST_REASONS]
    }
    if len(rare := dropped[~dropped["reason"].isin(list(lists))]):
        lists["other reasons"] = (rare["name"] + " (" + rare["reason"] + ")").tolist()
    fate = {"unmatched_gene": "unmatched", "set_aside": "set aside"}.get(kind, "left out")
    shown = ", ".join if kind == "unmatched_gene" else _capped
    return [
        Fold(f"{wording.count(len(names), noun)} {fate}: {reason}", [Text(shown(names), "quiet")])
        for reason, names in lists.items()
    ]


def _capped(names: list[str]) -> str:
    shown = ", ".join(names[:MOST_NAMES])
    if len(names) <= MOST_NAMES:
        return shown
    return f"{shown}, and {len(names) - MOST_NAMES:,} more. All are in tables/accounting.tsv."
