"""The job that puts a cohort's results back on the grid of its atlas or mask."""

import gzip
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.experiments.questions import QUESTION
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.jobs.log import logger
from ract_lib.pipeline.provenance import store_in_folder
from ract_lib.readers.imaging.grid import Grid
from ract_lib.readers.imaging.volumes import Image
from ract_lib.records import where
from ract_lib.report.names import Names
from ract_lib.storage import atomic_path, read_parquet, sha256, write_table
from ract_lib.wording import listed

_COLUMNS = ["cohort", *QUESTION, "content", "file", "peak", "x", "y", "z"]


def write_images(job: Job) -> None:
    source, (*tables, folder) = FeatureSource(**job.params.reading["features"]), job.outputs
    _require_as_read(source, read_parquet(job.inputs["checksums"][0]))
    loadings = read_parquet(job.inputs["loadings"][0]).reindex(
        columns=[*QUESTION, "component", "feature", "loading"]
    )
    features = read_parquet(file) if (file := job.input("features")) else pd.DataFrame()
    grid, names, rows = Grid.of(source), Names(), []
    for question, own in loadings.groupby(QUESTION, sort=False):
        # Several maps of each sample, such as FA and MD, put two features in one place.
        if len(strays := own.loc[~own["feature"].isin(grid.features), "feature"].unique()):
            text = "'%s': No images are written, since %s have no place of their own."
            logger.warning(text, job.params.name, listed(strays, 3))
            continue
        about = dict(zip(QUESTION, map(str, question), strict=True))
        stem = names.new([about["gene_set"], about["group1"], "vs", about["group2"]])
        for content, values, elsewhere, peak in _contents(own, where(features, **about)):
            path = folder / f"{stem}_{content}.nii.gz"
            _save(grid.image(values, elsewhere), path)
            name = f"images/{folder.name}/{path.name}"
            place = grid.place(peak) if peak else [np.nan] * 3
            rows.append([job.params.name, *question, content, name, peak, *place])
    store_in_folder(job.made_from, folder)
    for table in tables:
        write_table(pd.DataFrame(rows, columns=_COLUMNS), table, job.metadata)


def _require_as_read(source: FeatureSource, inputs: pd.DataFrame) -> None:
    for file in filter(None, (source.atlas, source.labels, source.mask)):
        if sha256(file) not in set(inputs["sha256"]):
            raise InputError("changed after the run had started; run again", file)


def _contents(
    loadings: pd.DataFrame, features: pd.DataFrame
) -> Iterator[tuple[str, pd.Series, float, str]]:
    """Each image's name, values, value where nothing was tested, and strongest feature."""
    yield "tested", pd.Series(1, loadings["feature"].unique(), np.uint8), 0, ""
    for component, own in loadings.set_index("feature").groupby("component"):
        values = own["loading"].astype(np.float32)
        yield f"pattern_{component}", values, 0, str(values.abs().idxmax())
    if len(features):
        features = features.set_index("feature")
        pvalues, peak = features["adjusted_pvalue"], str(features["statistic"].idxmax())
        # In float32, a p-value of 0.05 would lie above 0.05.
        yield "adjusted_p", pvalues, 1, peak
        yield "minus_log10_p", pvalues.rdiv(1).transform("log10").astype(np.float32), 0, peak


def _save(image: Image, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(image.to_bytes(), 6, mtime=0))  # so reruns are identical
