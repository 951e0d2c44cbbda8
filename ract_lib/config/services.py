"""Keys for what is fetched: GDC projects, gene sets, and where the services are."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from ract_lib.config.base import Block, ConfigPath
from ract_lib.config.limits import MAX_GRID

ALL_PATHWAYS = "all"
HGNC = "hgnc"


def _base_url(url: str) -> str:
    parts = urlsplit(url)
    usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    if not usable or re.search(r"[\s?#]", url):
        raise ValueError(
            f"'{url}' is not a base URL; write it as https://host or https://host/path"
        )
    if "@" in parts.netloc:
        raise ValueError("a base URL must not hold a password, since the report shows the config")
    return url.rstrip("/")


def _project_id(text: str) -> str:
    project = text.strip().upper()
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9_.-]{0,99}", project):
        raise ValueError(f"'{text}' is not a GDC project id, such as TCGA-LUAD")
    return project


def pathway_id(text: str) -> str:
    """Return `all`, or the bare lower-case id of one organism's KEGG pathway."""
    pathway = text.strip().lower().removeprefix("path:")
    if reference := re.fullmatch(r"(?:map|ko|ec|rn)(\d{5})", pathway):
        raise ValueError(
            f"'{text}' is a reference pathway, which lists no genes; "
            f"the human one is hsa{reference[1]}"
        )
    if pathway != ALL_PATHWAYS and not re.fullmatch(r"[a-z]{3,4}[0-9]{5}", pathway):
        raise ValueError(f"'{text}' is neither a KEGG pathway id, such as hsa05223, nor 'all'")
    return pathway


class Services(Block):
    gdc_url: Annotated[str, AfterValidator(_base_url)] = "https://api.gdc.cancer.gov"
    """Base URL of the GDC API."""
    kegg_url: Annotated[str, AfterValidator(_base_url)] = "https://rest.kegg.jp"
    """Base URL of the KEGG REST API."""
    hgnc_url: Annotated[str, AfterValidator(_base_url)] = (
        "https://storage.googleapis.com/public-download-files/hgnc"
    )
    """Base URL of HGNC's files."""
    cache_dir: ConfigPath | None = None
    """Download cache. Default: `$RACT_CACHE_DIR`, or `ract` in the user's cache folder."""
    offline: bool = False
    """Send no request: use the cache, and stop if something is not in it."""
    parallel_downloads: int = Field(4, ge=1, le=16)
    """How many GDC files are downloaded at a time."""
    timeout_seconds: float = Field(60, gt=0, le=3600)
    """How long a server may stay silent before the request counts as failed."""
    retries: int = Field(5, ge=0, le=20)
    """How often a request that failed for a passing reason is sent again."""
    retry_wait_seconds: float = Field(1, ge=0, le=60)
    """The wait before the first retry. It doubles each time, up to a minute."""
    kegg_max_age_days: float = Field(30, ge=0)
    """Cached KEGG pathways older than this are downloaded again, if KEGG can be reached."""


class GdcSource(Block):
    projects: list[Annotated[str, AfterValidator(_project_id)]] = Field(
        min_length=1, max_length=MAX_GRID
    )
    """GDC project ids, such as `TCGA-LUAD`."""
    manifest: ConfigPath | None = None
    """The file list that an earlier run saved; pins the files and needs no search."""

    @field_validator("projects")
    @classmethod
    def _each_project_once(cls, projects: list[str]) -> list[str]:
        for project in projects:
            if projects.count(project) > 1:
                raise ValueError(f"{project} is listed twice")
        return projects


class GeneSetSource(Block):
    kegg: Annotated[str, AfterValidator(pathway_id)] | None = None
    """A KEGG pathway such as `hsa05223`, or `all` to scan every human pathway."""
    path: ConfigPath | None = None
    """A list of genes, or sets as GMT, GMX, JSON or a long table."""
    name: str | None = None
    """The set to take from a file of several. Without it, every set is scanned."""
    mapping: Literal["hgnc"] | ConfigPath | None = Field(None, union_mode="left_to_right")
    """Match symbols, previous symbols, Entrez and Ensembl ids through `hgnc`, or a table's path."""
    min_size: int = Field(5, ge=1)
    """A scan skips sets with fewer matched genes."""
    max_size: int = Field(500, ge=1)
    """A scan skips sets with more matched genes."""

    @field_validator("mapping", mode="before")
    @classmethod
    def _hgnc_or_a_path(cls, given: Any) -> Any:
        if not isinstance(given, str | Path | None) or given == "":
            raise ValueError(f"give '{HGNC}', or the path of a table")
        return HGNC if isinstance(given, str) and given.strip().lower() == HGNC else given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.kegg is None) == (self.path is None):
            raise ValueError("give exactly one of 'kegg' and 'path'")
        if self.kegg is not None and self.name is not None:
            raise ValueError("'name' picks a set from a file; give the pathway's id as 'kegg'")
        if self.min_size > self.max_size:
            raise ValueError(f"min_size ({self.min_size}) is above max_size ({self.max_size})")
        return self

    @property
    def is_kegg_scan(self) -> bool:
        """Whether all of KEGG is asked for. A file shows only when read whether it is a scan."""
        return self.kegg == ALL_PATHWAYS
