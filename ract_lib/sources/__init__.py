"""GDC, KEGG and HGNC. A `fetch_` may use the network and writes a file; a `load_` reads it."""

from ract_lib.sources.gdc import fetch_gdc, load_gdc
from ract_lib.sources.hgnc import fetch_hgnc, load_hgnc
from ract_lib.sources.kegg import fetch_kegg, load_kegg

__all__ = ["fetch_gdc", "fetch_hgnc", "fetch_kegg", "load_gdc", "load_hgnc", "load_kegg"]
