import gc
import os
import sys
from contextlib import ExitStack
from functools import wraps
from pathlib import Path

from ract_lib.bundle import ENVIRONMENT, IMPORT_ROOT
from ract_lib.cluster.folder_lock import locked, remove_partial_files
from ract_lib.cluster.slurm import mend_slurm_plugin
from ract_lib.errors import InputError
from ract_lib.pipeline.provenance import code_digest
from ract_lib.pipeline.study import FOLDER_PATTERN

OUT = Path(str(config.get("out", "results")))
WORK = OUT / "work"
LOGS = OUT / "logs"
CODE = code_digest("paper", "report")  # all but these

held = ExitStack()
mend_slurm_plugin()
gc.freeze()  # as in a job; on a cluster, each one also loads this file
# Snakemake holds BLAS and Arrow's computing to a job's threads, but not Arrow's reading.
os.environ.update(ARROW_IO_THREADS="1")
sys.path.append(str(IMPORT_ROOT))  # handed to jobs in conda environments


wildcard_constraints:
    name=FOLDER_PATTERN,
    start=r"\d+",
    stop=r"\d+",


def explained(function):
    """Snakemake would add a traceback to the user's mistake."""

    @wraps(function)
    def call(*arguments):
        try:
            return function(*arguments)
        except (InputError, OSError) as error:
            logger.error(f"Error: {error}")
            sys.exit(1)

    return call


@explained
def hold_folder():
    """Snakemake's own lock covers its working directory, which `out` need not be."""
    held.enter_context(locked(OUT))
    remove_partial_files(OUT)
