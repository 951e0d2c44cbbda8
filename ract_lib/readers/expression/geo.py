"""GEO's series matrix: probes by samples, and the samples' characteristics."""

from dataclasses import replace

from ract_lib.errors import InputError
from ract_lib.readers.formats import Evidence, Format, Request
from ract_lib.readers.samples.sheets import described
from ract_lib.readers.shapes.matrix import samples_in_columns
from ract_lib.readers.tabular import Table
from ract_lib.readers.tabular.series import SeriesTable
from ract_lib.records import FeatureTable


def _read_series(table: Table, request: Request) -> FeatureTable:
    if not isinstance(table, SeriesTable):
        raise table.error("is not a GEO series matrix, whose first lines start with !Series_")
    if table.values is None:
        raise InputError(
            "is a GEO series matrix without values, as is usual for RNA-seq; give the series' "
            "supplementary counts as `features`, and this file as `samples`",
            table.path,
        )
    features = samples_in_columns(table.values, request, 0, ())
    about = described(table, table.column(0), range(1, len(table.header)))
    if unknown := [name for name in features.values.index if name not in about.index]:
        raise table.values.error(f"'{unknown[0]}' is not among those of !Sample_geo_accession")
    return replace(features, samples=about.loc[features.values.index])


GEO = Format(Evidence.SIGNATURE, lambda table, source: isinstance(table, SeriesTable), _read_series)
