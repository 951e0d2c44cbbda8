# The download cache lies outside the output folder, and may be deleted between runs.
from ract_lib.sources.gdc import is_cached


def lost_counts(wildcards):
    """An input that is absent while the cache lacks files: it is made if the tables are read."""
    return refetch_marks(name_in("cohorts", wildcards)) if workflow.is_main_process else []


@cache
@explained
def refetch_marks(name):
    lists = [file for file in downloads(name)["gdc"] if file.exists()]
    if all(is_cached(file, study().config.services) for file in lists):
        return []
    mark = WORK / "refetched" / study().folder("cohorts", name)
    mark.unlink(missing_ok=True)  # left by a run that was stopped
    return [mark]
