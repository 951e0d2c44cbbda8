"""The job that draws the report, and takes away the published one that it outdates."""

from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.provenance import store_in_folder
from ract_lib.report.listing import remove_drawn
from ract_lib.report.page import write_page
from ract_lib.report.run import Run


def draw_report(job: Job) -> None:
    (tables,), (folder,) = job.inputs["tables"], job.outputs
    write_page(Run(tables.parent), folder, folder, job.threads)
    out = folder.parents[1]
    (out / "report.html").unlink(missing_ok=True)
    remove_drawn(out / "figures")
    store_in_folder(job.made_from, folder)
