import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ract_lib.config.services import GdcSource, Services
from ract_lib.sources import fetch_gdc, load_gdc
from tests.servers.simulated import PROJECTS


def loopback_services(url, folder, **settings):
    """All services get the one server's URL, so that no slip in a test reaches a real one."""
    quick = {"retries": 2, "retry_wait_seconds": 0, "cache_dir": folder / "cache"}
    return Services(gdc_url=url, kegg_url=url, hgnc_url=url, **{**quick, **settings})


class Run:
    """A user's GDC fetch into `folder`, with a cache of its own."""

    def __init__(self, url, folder):
        self.url, self.folder = url, folder
        self.cache = folder / "cache"
        self.manifest = folder / "out" / "files.tsv"

    def fetch(self, projects=PROJECTS, pin=None, **settings):
        source = GdcSource(projects=projects, manifest=pin)
        fetch_gdc(source, loopback_services(self.url, self.folder, **settings), self.manifest)
        return self.load()

    def load(self):
        return load_gdc(self.manifest, loopback_services(self.url, self.folder))

    def start(self, name="files.tsv"):
        call = f"fetch_gdc(GdcSource(projects={PROJECTS}), services, target)"
        return start(call, loopback_services(self.url, self.folder), self.manifest.with_name(name))

    def cached_counts(self):
        return sorted(self.cache.glob("gdc/counts/*/*.parquet"))


def start(call, services, target):
    """Run `call` in a process of its own."""
    script = (
        "import sys, pathlib\n"
        "from ract_lib.config.services import *\n"
        "from ract_lib.sources import *\n"
        "services, target = Services.model_validate_json(sys.argv[1]), pathlib.Path(sys.argv[2])\n"
    )
    command = [sys.executable, "-c", script + call, services.model_dump_json(), target]
    return subprocess.Popen(command, cwd=Path(__file__).parents[2])


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_has_counts(table, lung):
    assert sorted(table.values.index) == sorted(lung.counts.index)
    assert list(table.annotation["symbol"]) == list(lung.genes["gene_name"])
    np.testing.assert_array_equal(table.values, lung.counts.loc[table.values.index])


def said(notices, level=None):
    return "\n".join(notice.text for notice in notices if level in (None, notice.level))
