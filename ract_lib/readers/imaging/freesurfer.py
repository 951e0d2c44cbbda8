"""FreeSurfer's stats files of one subject: aseg.stats, lh.aparc.stats and their like."""

from ract_lib.config.inputs import FeatureSource
from ract_lib.errors import InputError
from ract_lib.readers.formats import Evidence, Format, Measurements
from ract_lib.readers.labels import require_unique
from ract_lib.readers.shapes.metrics import choose_metric
from ract_lib.readers.tabular import Table, name_key

# The columns that a measure's usual name stands for. `Mean` is that of a map given to mri_segstats.
_COLUMNS = {
    "thickness": ("ThickAvg",),
    "area": ("SurfArea", "Area_mm2"),
    "volume": ("Volume_mm3", "GrayVol"),
    **dict.fromkeys(("fa", "md", "ad", "rd"), ("Mean",)),
}


def _read_stats(table: Table, source: FeatureSource) -> Measurements:
    names_at = table.measured().require("StructName")
    comments = (text.lstrip("# ").partition(" ") for text in table.preamble)
    stated = {key: value.strip() for key, _, value in comments}
    if stated.get("NRows", "").isdecimal() and len(table.rows) < int(stated["NRows"]):
        cause = f"has {len(table.rows)} structures but states {stated['NRows']}; is it cut short?"
        raise InputError(cause, table.path)
    fields = [name for name in table.header if name not in ("Index", "SegId", "StructName")]
    usual = (name for name in _COLUMNS.get(name_key(source.metric or ""), ()) if name in fields)
    metric = choose_metric(fields, next(usual, source.metric), table)
    names = table.labels(names_at, "name")
    require_unique(names, "structure", table.path, lambda row: table.place(row, names_at))
    if (side := stated.get("hemi", table.path.name.partition(".")[0])) in ("lh", "rh"):
        names = [f"{side}_{name}" for name in names]
    return Measurements(names, metric.values(table), [metric.notice()])


FREESURFER = Format(
    Evidence.SIGNATURE,
    is_sample=lambda table: "StructName" in table.header,
    read_sample=_read_stats,
)
