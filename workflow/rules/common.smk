import sys
from pathlib import Path

from ract_lib.config import load_config
from ract_lib.errors import InputError
from ract_lib.stages.cost import Cost
from ract_lib.stages.naming import ID_PATTERN
from ract_lib.stages.plan import Plan


def make_plan():
    """There is no `configfile` directive: it would merge the examples into every other config."""
    *bases, last = map(Path, workflow.config_settings.configfiles or ["examples"])
    overrides = dict(workflow.config_settings.config)
    out = Path(str(overrides.pop("out", "results")))
    try:
        return Plan(load_config(last, overrides, bases), out)
    except InputError as error:
        sys.exit(f"Error: {error}")


plan = make_plan()
OUT = plan.out
WORK = OUT / "work"
LOGS = OUT / "logs"
ENVIRONMENT = Path(workflow.snakefile).parents[2] / "envs" / "environment.yaml"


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
    return plan.shards(study)


def analysis(wildcards):
    return plan.analysis_with(wildcards.id)


def experiment_shards(kind=None):
    return lambda wildcards: [
        shard
        for study in plan.experiments
        if kind in (None, study.kind)
        for shard in shards_of(study)
    ]


def shard_threads(wildcards):
    return plan.shard_threads(study(wildcards)) if is_sized(study(wildcards)) else 1


def is_sized(study):
    return study.prepared is None or study.prepared.exists()


def shard_cost(wildcards):
    if not is_sized(study(wildcards)):
        return Cost()
    return plan.shard_cost(study(wildcards), int(wildcards.stop) - int(wildcards.start))


def reading_cost(file):
    return lambda wildcards: cohort_with(file)(wildcards).reading_cost


def fixed_cost(seconds, megabytes):
    return lambda wildcards: Cost(seconds, megabytes)


def mem_mb(cost):
    return lambda wildcards, attempt: cost(wildcards).mem_mb(attempt)


def runtime(cost):
    return lambda wildcards, attempt: cost(wildcards).runtime(attempt)
