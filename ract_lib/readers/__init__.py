"""Users' files in, labelled tables out. docs/formats.md lists the formats."""

from ract_lib.readers.features import feature_files, read_features
from ract_lib.readers.samples.reading import read_samples, sample_files
from ract_lib.readers.sets.gene_sets import read_gene_sets

__all__ = ["feature_files", "read_features", "read_gene_sets", "read_samples", "sample_files"]
