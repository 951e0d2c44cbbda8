"""Keys for what is fetched: GDC projects, gene sets, and where the services are."""

from pydantic import Field

from ract_lib.config.base import Block, ConfigPath


class Services(Block):
    gdc_url: str = "https://api.gdc.cancer.gov"
    """Base URL of the GDC API."""
    kegg_url: str = "https://rest.kegg.jp"
    """Base URL of the KEGG REST API."""
    cache_dir: ConfigPath | None = None
    """Download cache. Default: `$RACT_CACHE_DIR`, or `ract` in the user's cache folder."""


class GdcSource(Block):
    projects: list[str] = Field(min_length=1)
    """GDC project ids, such as `TCGA-LUAD`."""
    manifest: ConfigPath | None = None
    """The file list that an earlier run saved; pins the files and needs no search."""


class GeneSetSource(Block):
    kegg: str | None = None
    """A KEGG pathway such as `hsa05223`, or `all` to scan every human pathway."""
    path: ConfigPath | None = None
    """A GMT file or a plain list of genes."""
    name: str | None = None
    """The set to take from a GMT file. Without it, every set is scanned."""
    min_size: int = Field(5, ge=1)
    """A scan skips sets with fewer matched genes."""
    max_size: int = Field(500, ge=1)
    """A scan skips sets with more matched genes."""
