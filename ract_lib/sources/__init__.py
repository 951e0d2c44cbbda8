"""GDC and KEGG. Each `fetch_` may use the network and writes a file; each `load_` reads it."""

from ract_lib.sources.gdc import fetch_gdc, load_gdc
from ract_lib.sources.kegg import fetch_kegg, load_kegg

__all__ = ["fetch_gdc", "fetch_kegg", "load_gdc", "load_kegg"]
