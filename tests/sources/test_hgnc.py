"""HGNC's table: one download, and never a part of it."""

import pytest

from ract_lib.cohorts import obtain_sets
from ract_lib.config.services import GeneSetSource
from ract_lib.errors import InputError, ServiceError
from ract_lib.sources import fetch_hgnc, load_hgnc
from tests.servers.hgnc import CHANGED, NUMBER, HgncServer, ensembl, entrez
from tests.sources.helpers import loopback_services, said


@pytest.fixture
def hgnc():
    with HgncServer() as server:
        yield server


@pytest.fixture
def fetch(hgnc, tmp_path):
    def fetch(**settings):
        fetch_hgnc(loopback_services(hgnc.url, tmp_path, **settings), tmp_path / "genes.parquet")
        return load_hgnc(tmp_path / "genes.parquet")[0]

    return fetch


def test_only_the_first_use_needs_the_network(hgnc, fetch):
    with pytest.raises(InputError, match="offline is set, but the cache lacks HGNC's table"):
        fetch(offline=True)
    table = fetch()
    assert [gene.symbol for gene in table.genes] == list(NUMBER)
    assert table.genes[3] == (
        "KMT2D",
        entrez("KMT2D"),
        ensembl("KMT2D"),
        ["MLL2", "TNRC21"],
        ["MLL4"],
    )
    assert fetch() == fetch(offline=True) == table
    assert len(hgnc.requests) == 1


@pytest.mark.parametrize("fault", [503, "cut", "short", "half_lines", "last_line", "empty", "html"])
def test_a_spoilt_reply_is_tried_again_and_never_cached(hgnc, fetch, tmp_path, fault):
    hgnc.fail("/", fault, times=4)
    with pytest.raises(ServiceError, match=r"after 3 tries.*a copy of hgnc_complete_set\.txt"):
        fetch()
    assert not list(tmp_path.rglob("*.parquet"))
    assert len(fetch().genes) == len(NUMBER)


def test_a_table_that_lost_a_column_is_refused(hgnc, fetch):
    hgnc.table = hgnc.table.replace("prev_symbol", "renamed")
    with pytest.raises(ServiceError, match="lacks a column"):
        fetch()


def test_a_damaged_cache_file_is_downloaded_again(hgnc, fetch, tmp_path):
    table = fetch()
    (cached,) = tmp_path.glob("cache/hgnc/*/genes.parquet")
    cached.write_bytes(cached.read_bytes()[:100])
    assert fetch() == table
    assert len(hgnc.requests) == 2


def test_it_is_fetched_only_when_asked_for_and_says_its_version(hgnc, tmp_path):
    (path := tmp_path / "set.txt").write_text("EGFR\nTP53\n")
    services = loopback_services(hgnc.url, tmp_path)
    assert obtain_sets(GeneSetSource(path=path), services).mapping is None
    assert not hgnc.requests
    sets = obtain_sets(GeneSetSource(path=path, mapping="HGNC"), services)
    assert f"human genes, last changed on {CHANGED}, downloaded on 2" in said(sets.notices)
