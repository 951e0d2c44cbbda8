"""TractSeg's Tractometry.csv: a column per tract, from the arcuate fasciculus on."""

from ract_lib.readers.formats import Format
from ract_lib.readers.shapes.single import read_profiles

TRACTSEG = Format(
    is_sample=lambda table: len(table.header) > 1 and table.keys[0] in ("afleft", "afright"),
    read_sample=read_profiles,
)
