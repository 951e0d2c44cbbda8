import gc
import os
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path

from ract_lib.bundle import CONFIGS, ENVIRONMENT, IMPORT_ROOT
from ract_lib.cluster.slurm import mend_slurm_plugin
from ract_lib.config import load_config
from ract_lib.errors import InputError
from ract_lib.stages.cost import Cost, cost_of_report
from ract_lib.cluster.folder_lock import locked, remove_partial_files
from ract_lib.stages.naming import ID_PATTERN
from ract_lib.stages.plan import Plan

# Targets that run one section of the config, with the bundled config that each falls back on.
SECTIONS = {
    "cohorts": "examples",
    "simulations": "paper",
    "null_distributions": "paper",
    "calibration": "calibration",
}


def fail(error):
    """Snakemake would add a traceback to an exception."""
    logger.error(f"Error: {error}")
    sys.exit(1)


def sections_asked_for(overrides):
    """The plan depends on the targets, which Snakemake keeps from a Snakefile and from its jobs."""
    if "sections" in overrides:
        return overrides.pop("sections").split(",")
    if SECTIONS.keys().isdisjoint(sys.argv):
        return []
    from snakemake.cli import get_argument_parser

    targets = get_argument_parser().parse_known_args()[0].targets
    asked = [name for name in SECTIONS if name in targets]
    if asked:
        settings = workflow.config_settings
        settings.config_args = [*settings.config_args, f"sections={','.join(asked)}"]
    return asked


def make_plan():
    """There is no `configfile` directive: it would merge the examples into every other config."""
    overrides = dict(workflow.config_settings.config)
    out = Path(str(overrides.pop("out", "results")))
    if sections := sections_asked_for(overrides):
        overrides["only"] = sections
    bundled = [CONFIGS[SECTIONS[name]] for name in sections or ["cohorts"]]
    *bases, last = map(Path, workflow.overwrite_configfiles or workflow.configfiles or bundled)
    try:
        return Plan(load_config(last, overrides, bases), out)
    except InputError as error:
        fail(error)


def hold_folder():
    """Snakemake's own lock covers its working directory, which `out` need not be."""
    try:
        held.enter_context(locked(OUT))
    except InputError as error:
        fail(error)
    remove_partial_files(OUT)


gc.freeze()  # as in a job; on a cluster, each one also loads this file
mend_slurm_plugin()
plan = make_plan()
held = ExitStack()
OUT = plan.out
WORK = OUT / "work"
LOGS = OUT / "logs"

# Snakemake holds BLAS and Arrow's computing to a job's threads, but not Arrow's reading.
os.environ.update(ARROW_IO_THREADS="1")
# Snakemake pastes this into commands as it is, and hands sys.path to jobs in conda environments.
sys.executable = shlex.quote(sys.executable)
sys.path.append(str(IMPORT_ROOT))


wildcard_constraints:
    id=ID_PATTERN,
    start=r"\d+",
    stop=r"\d+",
    repeats=r"\d+",


def cohort_with(file):
    return lambda wildcards: plan.cohort_with(file, wildcards.id)


def file_of(file, wanted):
    """An input function: the `wanted` file, if any, of the cohort whose `file` is being made."""
    return lambda wildcards: getattr(cohort_with(file)(wildcards), wanted) or []


def study(wildcards):
    return plan.studies[wildcards.id]


def prepared_for(study):
    """Shards are planned from a cohort's size, so asking for it waits for the checkpoint."""
    if study.prepared is None:
        return []
    return checkpoints.prepare.get(id=study.prepared.stem).output[0]


def study_input(wildcards):
    return prepared_for(study(wildcards))


def shards_of(study):
    if study is None:
        return []
    prepared_for(study)
    try:
        return plan.shards(study)
    except InputError as error:
        fail(error)


def analysis(wildcards):
    return plan.analysis_with(wildcards.id)


def experiment_shards(study):
    """An input function for each study, so that none waits for another's cohort."""
    return lambda wildcards: shards_of(study)


def shard_threads(wildcards):
    return plan.shard_threads(study(wildcards)) if is_sized(study(wildcards)) else 1


def is_sized(study):
    return study.prepared is None or study.prepared.exists()


def shard_cost(wildcards):
    if not is_sized(study(wildcards)):
        return Cost()
    return plan.shard_cost(study(wildcards), int(wildcards.stop) - int(wildcards.start))


def timing_cost(wildcards):
    """Each repeat is a whole test at each cutoff."""
    timed = study(wildcards)
    if not is_sized(timed):
        return Cost()
    return plan.shard_cost(timed, int(wildcards.repeats) * len(timed.power.cutoffs or [None]))


def reading_cost(file):
    return lambda wildcards: cohort_with(file)(wildcards).reading_cost


def report_cost(wildcards):
    return cost_of_report(len(plan.studies))


def fixed_cost(seconds, megabytes):
    return lambda wildcards: Cost(seconds, megabytes)


def mem_mb(cost):
    return lambda wildcards, attempt: cost(wildcards).mem_mb(attempt)


def runtime(cost):
    return lambda wildcards, attempt: cost(wildcards).runtime(attempt)
