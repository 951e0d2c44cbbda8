# Cutting an experiment into shards, and what a job asks of a scheduler.
from contextlib import suppress

from snakemake.exceptions import IncompleteCheckpointException

from ract_lib.experiments.base import Cost
from ract_lib.pipeline import shards
from ract_lib.pipeline.jobs.experiments import stored_data
from ract_lib.pipeline.tables import localised


def prepared(kind):
    """Shards are planned from a cohort's size, so asking for it waits for the checkpoint.

    After that its time does not count: a result says from which preparation it was made.
    """

    def file(wildcards):
        if (name := task(kind, wildcards).cohort) is None:
            return []
        return ancient(checkpoints.prepare.get(name=study().folder("cohorts", name)).output[0])

    return file


def planned(kind, wildcards):
    return plan(kind, name_in(kind, wildcards), prepared(kind)(wildcards) or None)


@cache
@explained
def plan(kind, name, prepared_file):
    """Once the experiment is checked: how many units of work it has, and what each costs."""
    asked = study().task(kind, name)
    context = study().checked(asked, prepared_file and stored_data(Path(prepared_file)))
    return asked.experiment.units(context), asked.experiment.cost(context)


def shards_of(kind):
    def files(wildcards):
        (total, each), sharding = planned(kind, wildcards), study().config.sharding
        if total == 0:
            return []
        step = getattr(rules, task(kind, wildcards).experiment.rule)
        pattern, finished = shards_so_far(step, kind, wildcards)
        cuts = shards.cut(total, sharding.units_per_job(each.seconds), finished)
        # The work of a large test is in other shards.
        cost = spread(wildcards).cost if kind == "tests" else lambda at: each.times(len(at))
        return shard_files(pattern, cuts, finished, cost)

    return files


def shard_files(pattern, cuts, finished, cost):
    files = [expand(pattern, start=at.start, stop=at.stop)[0] for at in cuts]
    for file, at in zip(files, cuts):
        shards.expected_seconds.setdefault(file, 0 if at in finished else cost(at).seconds)
    return files


def shards_so_far(step, kind, wildcards, **more):
    """The pattern of a rule's shards, and those that are finished and current."""
    params = {key: get(wildcards) if callable(get) else get for key, get in step.params.items()}
    facts = provenance.made_from(params, {"prepared": prepared(kind)(wildcards)})
    named = {key: value for key, value in wildcards.items() if key not in ("start", "stop")}
    (pattern,) = expand(step.output, **(named | more), allow_missing=True)
    return pattern, shards.finished_shards(Path(pattern).parent, facts)


def first_shards_first(wildcards):
    """So the time left rests on every experiment's pace, and a fault in any shows early."""
    return 0.5 if wildcards.start == "0" else 0


def resources_for(cost):
    """Both double with each retry."""
    estimate = cost if callable(cost) else lambda wildcards: cost
    return {
        "mem_mb": lambda wildcards, attempt: estimate(wildcards).mem_mb(attempt),
        "runtime": lambda wildcards, attempt: estimate(wildcards).runtime(attempt),
    }


def reading_cost(wildcards):
    """Gzip hides a factor of about four, and a number parsed from text is held a few times."""
    sizes = [file.stat().st_size for file in files_of(name_in("cohorts", wildcards), "tables")]
    # Per-sample files are read one at a time, and little of each is kept.
    size = sum(sizes) if len(sizes) <= 3 else 5 * max(sizes) + sum(sizes) // 100
    size += 4 * len(sizes) * voxel_count(name_in("cohorts", wildcards))
    projects = len(gdc.projects) if (gdc := cohort(wildcards).features.gdc) else 0
    return Cost(size / 2e6 + 60 * projects, 20e-6 * size + 1000 * projects)


def shard_cost(kind):
    return lambda wildcards: planned(kind, wildcards)[1].times(
        int(wildcards.stop) - int(wildcards.start)
    )


def timing_cost(wildcards):
    power = cohort(wildcards).power
    with suppress(IncompleteCheckpointException):  # which Snakemake mishandles in a dry run
        _, each = planned("power", wildcards)
        return each.times(power.timing_replicates * len(power.cutoffs or [None]))
    return Cost()


def localising_cost(wildcards):
    settings = cohort(wildcards)
    with suppress(IncompleteCheckpointException):
        data = stored_data(Path(prepared("tests")(wildcards)))
        each = localised.costs(data.outline, settings.n_resamples, settings.detailed_sets)
        return data.cost_with(each)
    return Cost()


def harmonising_cost(wildcards):
    with suppress(IncompleteCheckpointException):
        return planned("harmonisation", wildcards)[1].times(10)
    return Cost()


def report_cost(wildcards):
    return Cost(60 + 10 * len(study().tasks), 500 + 20 * len(study().tasks))


def test_threads(kind):
    """Threads help only an omnibus or trend test that is too long for a job, as it is not cut."""
    longest = lambda: 60 * study().config.sharding.minutes
    return lambda wildcards: 4 if planned(kind, wildcards)[1].seconds > longest() else 1
