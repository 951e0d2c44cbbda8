"""The job that puts a cohort's results back on the grid of its atlas or mask."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.experiments.questions import QUESTION, questions_in
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.jobs.log import logger
from ract_lib.pipeline.provenance import store_in_folder
from ract_lib.readers.imaging.grid import Grid
from ract_lib.readers.imaging.volumes import Image
from ract_lib.records import where
from ract_lib.report.names import Names
from ract_lib.storage import atomic_path, read_parquet, sha256, write_table
from ract_lib.wording import listed

_COLUMNS = ["cohort", *QUESTION, "metric", "content", "file", "peak", "x", "y", "z"]


def write_images(job: Job) -> None:
    source, (*tables, folder) = FeatureSource(**job.params.reading["features"]), job.outputs
    _require_as_read(source, read_parquet(job.inputs["checksums"][0]))
    loadings = read_parquet(job.inputs["loadings"][0])
    features = read_parquet(file) if (file := job.input("features")) else pd.DataFrame()
    grid, names, rows = Grid.of(source), Names(), []
    for question in questions_in(loadings):
        gene_set, group1, group2 = question
        about = dict(zip(QUESTION, question, strict=True))
        patterns, tests = where(loadings, **about), where(features, **about)
        metrics = grid.by_metric(tested := patterns["feature"].unique())
        if strays := set(tested).difference(*metrics.values()):  # renamed after a set's member
            text = "'%s': The images lack %s, whose place on the grid is not known."
            logger.warning(text, job.params.name, listed(sorted(strays), 3))
        for metric, places in metrics.items():
            stem = names.new([gene_set, group1, "vs", group2, metric])
            for content, values, elsewhere, peak in _contents([*places], patterns, tests):
                path = folder / f"{stem}_{content}.nii.gz"
                _save(grid.image(values.rename(places), elsewhere), path)
                name = f"images/{folder.name}/{path.name}"
                place = grid.place(places[peak]) if peak else [np.nan] * 3
                rows.append([job.params.name, *question, metric, content, name, peak, *place])
    store_in_folder(job.made_from, folder)
    for table in tables:
        write_table(pd.DataFrame(rows, columns=_COLUMNS), table, job.metadata)


def _require_as_read(source: FeatureSource, inputs: pd.DataFrame) -> None:
    for file in filter(None, (source.atlas, source.labels, source.mask)):
        if sha256(file) not in set(inputs["sha256"]):
            raise InputError("changed after the run had started; run again", file)


def _contents(
    shown: list[str], loadings: pd.DataFrame, features: pd.DataFrame
) -> Iterator[tuple[str, pd.Series, float, str]]:
    """Each image's name, values, value where nothing was tested, and strongest feature."""
    yield "tested", pd.Series(1, shown, np.uint8), 0, ""
    for component, own in loadings.set_index("feature").groupby("component"):
        values = own["loading"][shown].astype(np.float32)
        yield f"pattern_{component}", values, 0, str(values.abs().idxmax())
    if len(features):
        features = features.set_index("feature").loc[shown]
        pvalues, peak = features["adjusted_pvalue"], str(features["statistic"].idxmax())
        # In float32, a p-value of 0.05 would lie above 0.05.
        yield "adjusted_p", pvalues, 1, peak
        yield "minus_log10_p", pvalues.rdiv(1).transform("log10").astype(np.float32), 0, peak


def _save(image: Image, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(image.to_bytes(), 6, mtime=0))  # so reruns are identical
