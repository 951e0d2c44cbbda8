# Users' files, and downloads.
import re
import time

from ract_lib.cohorts import Reading
from ract_lib.config.services import HGNC
from ract_lib.pipeline import provenance
from ract_lib.readers.imaging.volumes import in_mask
from ract_lib.storage import identity, sha256


def checksum(file):
    return checksum_of_version(file, identity(file))


@cache
def checksum_of_version(file, _identity):
    return sha256(file)


def as_an_output(file):
    """The name by which some rule makes this file, if one does."""
    names = str(file), os.path.relpath(file)
    return next((name for name in names for step in workflow.rules if step.is_producer(name)), None)


def files_to_come(name):
    """Those that a rule of an importing workflow has yet to make."""
    named = study().config.cohorts[name].named_paths() if IS_MODULE else ()
    return [
        file for file in named if "{" not in str(file) and not file.exists() and as_an_output(file)
    ]


@explained
def files_of(name, role):
    return [] if files_to_come(name) else getattr(study().files(name), role)


def as_input(file):
    """Its time does not count, as the params hold its checksum; but a rule that makes it goes first.

    Left out is what Snakemake would trip on: a path that it takes for wildcards or pastes into a
    cluster's shell command, one that looks like an output of ours, and a file dated in the future.
    """
    if output := as_an_output(file):
        return [] if OUT.resolve() in file.resolve().parents else [local(output)]
    is_plain = re.fullmatch(r"[\w /.,+@=:()-]+", str(file)) and file.stat().st_mtime < time.time()
    return [ancient(str(file))] if is_plain else []


def users_files(role, whose=entry_name()):
    def inputs(wildcards):
        files = files_of(name := whose(wildcards), role) or files_to_come(name)
        return [each for file in files for each in as_input(file)]

    return inputs


def checksums(role, whose=entry_name()):
    @explained
    def of_files(wildcards):
        name = whose(wildcards)
        paths = study().config.cohorts[name].features.paths if role == "tables" else []
        return provenance.checksums({file: checksum(file) for file in files_of(name, role)}, paths)

    return of_files


def grid_files(wildcards):
    source = cohort(wildcards).features
    named = filter(None, (source.atlas, source.labels, source.mask))
    return [each for file in named for each in as_input(file)]


@cache
@explained
def voxel_count(name):
    """Of the features that are voxels, which the files' sizes do not tell."""
    source = study().config.cohorts[name].features
    return int(in_mask(source.mask).sum()) if source.has_voxels and files_of(name, "tables") else 0


def reading(wildcards):
    return Reading.of(cohort(wildcards)).model_dump()


@explained
def tables_as_read(wildcards):
    first = study().first_reader(name_in("cohorts", wildcards))
    return WORK / "read" / f"{study().folder('cohorts', first)}.parquet"


def downloads(name):
    """The files under sources/ that a cohort needs, each named by what was asked, and of whom."""
    settings, services = study().config.cohorts[name], study().config.services
    files = {"gdc": [], "kegg": [], "hgnc": []}
    if gdc := settings.features.gdc:
        pinned = [*map(checksum, files_of(name, "gdc_list"))]
        files["gdc"] = [download("gdc", "_".join(gdc.projects), "tsv", services.gdc_url, pinned)]
    if pathway := settings.gene_set and settings.gene_set.kegg:
        files["kegg"] = [download("kegg", pathway, "parquet", services.kegg_url)]
    if settings.gene_set and settings.gene_set.mapping == HGNC:
        files["hgnc"] = [download("hgnc", "genes", "parquet", services.hgnc_url)]
    return files


def download(service, asked, suffix, *sources):
    stem = f"{re.sub(r'[^A-Za-z0-9]+', '_', asked)[:40]}-{provenance.digest([asked, *sources])}"
    return OUT / "sources" / service / f"{stem}.{suffix}"


def downloaded(service):
    return lambda wildcards: downloads(name_in("cohorts", wildcards))[service]


@explained
def downloader(wildcards):
    """A cohort that asks for this download."""
    for name in (*study().cohorts, *study().config.cohorts):
        if any(file.stem == wildcards.download for file in sum(downloads(name).values(), [])):
            return name
    raise InputError(f"no cohort asks for the download '{wildcards.download}'")


def for_download(get):
    """A param that takes `output`, as such a one never makes Snakemake repeat the job."""
    return lambda wildcards, output: get(wildcards)


def downloaders(get):
    return for_download(lambda wildcards: get(study().config.cohorts[downloader(wildcards)]))
