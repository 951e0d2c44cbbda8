"""A rule's inputs, params and outputs, as the function that does its work sees them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ract_lib.experiments.base import Tables
from ract_lib.pipeline import provenance
from ract_lib.pipeline.jobs.log import job_log
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.storage import write_table


class Job:
    def __init__(self, snakemake: Any):
        self.params, self.wildcards = snakemake.params, snakemake.wildcards
        self.threads: int = snakemake.threads
        self.inputs = {key: provenance.as_paths(files) for key, files in snakemake.input.items()}
        self.outputs = provenance.as_paths(snakemake.output)
        self.made_from = provenance.made_from(snakemake.params, snakemake.input)
        self.metadata = {provenance.KEY: self.made_from}

    def input(self, key: str) -> Path | None:
        return next(iter(self.inputs.get(key, ())), None)

    def write(self, tables: Tables) -> None:
        """Write each output from the table of its name."""
        for file in self.outputs:
            write_table(tables[file.stem], file, self.metadata)


def run(work: Callable[[Job], None], snakemake: Any) -> None:
    with job_log(snakemake.log[0], snakemake.params.get("name")), single_threaded_blas():
        work(Job(snakemake))
