# The files that a run must end with.
from ract_lib.pipeline.study import OVERALL
from ract_lib.pipeline.tables.aggregate import listed_images, listed_tables
from ract_lib.report.listing import drawn


def tables(folder, *names):
    return [OUT / folder / f"{name}.{suffix}" for name in names for suffix in ("parquet", "tsv")]


@explained
def results(wildcards):
    """The tables of every cohort and experiment that the config selects."""
    found = []
    for each in (task for task in study().tasks if task.kind not in OVERALL):
        outputs = [*getattr(rules, f"pool_{each.kind}").output]
        if each.kind == "tests":
            outputs += rules.summarise.output
        if each.kind == "tests" and study().config.cohorts[each.name].localise:
            outputs += rules.localise.output
        if each.kind == "tests" and study().config.cohorts[each.name].features.grid:
            outputs += rules.write_images.output
        if each.kind == "power" and each.experiment.power.timing_replicates:
            outputs += rules.time_tests.output
        found += expand(outputs, name=study().folder(section_of(each.kind), each.name))
    return [file for file in found if file.endswith(".parquet")]


def harmonised_tables(wildcards):
    return [
        expand(rules.harmonise.output[0], name=study().folder("cohorts", each.name), method=at)[0]
        for each in study().tasks
        if each.kind == "harmonisation"
        for at in each.experiment.harmonise.methods
    ]


def published_tables(wildcards):
    folder = checkpoints.aggregate.get().output[0]
    return expand(rules.publish_table.output, table=listed_tables(Path(folder)))


def image_folders(wildcards):
    tested = (each.name for each in study().tasks if each.kind == "tests")
    names = [name for name in tested if study().config.cohorts[name].features.grid]
    folders = [study().folder("cohorts", name) for name in names]
    return expand(rules.write_images.output.folder, name=folders)


def published_images(wildcards):
    folder = checkpoints.aggregate.get().output[0]
    return [OUT / file for file in listed_images(Path(folder))]


def published_figures(wildcards):
    folder = checkpoints.write_report.get().output[0]
    return expand(rules.publish_figure.output, figure=drawn(Path(folder)))
