"""The formats that `features.format` can name."""

from typing import TYPE_CHECKING, Literal

# Each format's name, and where its `readers.formats.Format` is. Nothing is imported from here.
FEATURE_FORMATS = {
    "matrix": "ract_lib.readers.shapes.matrix:MATRIX",
    "qsirecon": "ract_lib.readers.imaging.qsirecon:QSIRECON",  # a long table, so tried first
    "long": "ract_lib.readers.shapes.long:LONG",
    "xena": "ract_lib.readers.expression.matrices:XENA",
    "cbioportal": "ract_lib.readers.expression.matrices:CBIOPORTAL",
    "featurecounts": "ract_lib.readers.expression.matrices:FEATURECOUNTS",
    "gct": "ract_lib.readers.expression.gct:GCT",
    "h5ad": "ract_lib.readers.expression.h5ad:H5AD",
    "gdc_download": "ract_lib.readers.expression.gdc_download:GDC_DOWNLOAD",
    "star": "ract_lib.readers.expression.counts:STAR",
    "htseq": "ract_lib.readers.expression.counts:HTSEQ",
    "salmon": "ract_lib.readers.expression.matrices:SALMON",
    "enigma": "ract_lib.readers.imaging.enigma:ENIGMA",
    "slicerdmri": "ract_lib.readers.imaging.slicer:SLICERDMRI",
    "wma": "ract_lib.readers.imaging.slicer:WMA",
    "afq": "ract_lib.readers.shapes.long:LONG",
    "tractseg": "ract_lib.readers.imaging.tractseg:TRACTSEG",
    "nifti": "ract_lib.readers.imaging.nifti:NIFTI",
    "geo": "ract_lib.readers.expression.geo:GEO",
    "firehose": "ract_lib.readers.expression.firehose:FIREHOSE",
    "freesurfer": "ract_lib.readers.imaging.freesurfer:FREESURFER",
    "dsi_studio": "ract_lib.readers.imaging.dsi_studio:DSI_STUDIO",
}
if TYPE_CHECKING:
    FeatureFormat = str
else:
    FeatureFormat = Literal[*FEATURE_FORMATS]
