"""One cohort's section: the result first, then what supports it."""

from ract_lib.report.blocks import Block, Section, Text
from ract_lib.report.run import CohortRun
from ract_lib.report.sections import verdict
from ract_lib.report.sections.accounting import data_section, samples_picture
from ract_lib.report.sections.anatomy import anatomy_sections
from ract_lib.report.sections.comparison import Comparison
from ract_lib.report.sections.family import family_sections
from ract_lib.report.sections.harmonising import harmonising_sections
from ract_lib.report.sections.methods_text import methods_paragraph
from ract_lib.report.sections.overall import omnibus_sections, trend_sections
from ract_lib.report.sections.subsampling import power_sections


def cohort_section(cohort: CohortRun) -> Section:
    description = cohort.settings.description
    blocks: list[Block] = [Text(description, "quiet")] if description else []
    blocks += [
        Text(text, "found" if found else "unclear") for text, found in verdict.of_cohort(cohort)
    ]
    blocks += [Text(warning, "warning") for warning in cohort.notices("warning")]
    blocks += samples_picture(cohort)
    blocks += omnibus_sections(cohort)
    if cohort.is_single:
        comparison = Comparison(cohort, next(cohort.results.itertuples()))
        blocks.append(Section("The difference", comparison.difference()))
        if localised := comparison.where():
            blocks.append(Section("Where it lies", localised))
        blocks.append(Section("The evidence", comparison.evidence()))
    elif len(cohort.results):
        blocks += family_sections(cohort)
    blocks += anatomy_sections(cohort)
    blocks += trend_sections(cohort)
    blocks += harmonising_sections(cohort)
    blocks += power_sections(cohort)
    blocks.append(data_section(cohort))
    blocks.append(Section("Methods text", [Text(methods_paragraph(cohort), "quote")]))
    return Section(cohort.title, blocks, cohort.settings.simulated)
