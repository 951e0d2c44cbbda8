"""Put the sections in order, and render them."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ract_lib.report.blocks import Block, Picture, Section, walk
from ract_lib.report.gallery import Drawing, draw_all
from ract_lib.report.names import Names
from ract_lib.report.run import Run
from ract_lib.report.sections import experiments, other, overview, paper
from ract_lib.report.sections.cohort import cohort_section
from ract_lib.storage import write_text


def write_page(run: Run, out: Path, figures: Path, processes: int = 1) -> None:
    blocks = compose(run)
    pictures = [block for block in walk(blocks) if isinstance(block, Picture)]
    drawings = draw_all(pictures, figures, run.config.quick, processes)
    write_text(_render(run, blocks, drawings), out / "report.html")


def compose(run: Run) -> list[Block]:
    cohorts = {name: cohort_section(cohort) for name, cohort in run.cohorts.items()}
    is_paper = run.config.compare_with_paper
    return [
        *overview.cautions(run),
        *overview.summary_sections(run, cohorts),
        *(paper.paper_sections(run) if is_paper else ()),
        *cohorts.values(),
        *experiments.simulation_sections(run, paper.simulations_shown(run) if is_paper else ()),
        *experiments.null_distribution_sections(run, paper.NULL_KS if is_paper else ()),
        *experiments.calibration_sections(run),
        *other.other_sections(run),
        overview.provenance_section(run),
    ]


def _render(run: Run, blocks: Sequence[Block], drawings: dict[int, Drawing]) -> str:
    environment = Environment(
        loader=PackageLoader("ract_lib.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["drawing"] = lambda picture: drawings[id(picture)]
    return environment.get_template("page.jinja").render(
        run=run, blocks=blocks, anchors=_anchors(blocks, (), Names())
    )


def _anchors(blocks: Sequence[Block], parents: Sequence[str], names: Names) -> dict[Section, str]:
    anchors = {}
    for section in (block for block in blocks if isinstance(block, Section)):
        path = [*parents, section.title]
        anchors[section] = names.new(path)
        anchors |= _anchors(section.blocks, path, names)
    return anchors
