"""The tables of experiments that have no section of their own."""

from ract_lib.config.model import EXPERIMENTS
from ract_lib.report.blocks import Section, Table
from ract_lib.report.run import Run

_MOST_ROWS = 200
_WITH_A_SECTION = ("simulations", "null_distributions", "calibration")


def other_sections(run: Run) -> list[Section]:
    sections = []
    for key, experiment in EXPERIMENTS.items():
        tables = [
            Table(
                list(rows), rows.head(_MOST_ROWS).map(str).to_numpy().tolist(), f"tables/{name}.tsv"
            )
            for name in experiment.tables
            if key not in _WITH_A_SECTION and len(rows := run.rows(name))
        ]
        sections += [Section(key.replace("_", " ").capitalize(), tables)] if tables else []
    return sections
