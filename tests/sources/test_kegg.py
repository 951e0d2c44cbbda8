from itertools import pairwise

import pytest

from ract_lib.errors import InputError, ServiceError
from ract_lib.records import Gene, GeneSet
from ract_lib.sources import cache, fetch_kegg, kegg_rest, load_kegg
from tests.servers.kegg import RELEASE
from tests.servers.simulated import PATHWAY
from tests.sources.helpers import loopback_services, said, start


@pytest.fixture
def kegg(lung, monkeypatch):
    """Without the rate limit, on either side. Processes that a test starts keep to it."""
    monkeypatch.setattr(kegg_rest, "PAUSE_SECONDS", 0)
    with lung.kegg() as server:
        server.rate_limited = False
        yield server


@pytest.fixture
def fetch(kegg, tmp_path):
    def fetch(pathway=PATHWAY, **settings):
        target = tmp_path / "out" / "sets.parquet"
        fetch_kegg(pathway, loopback_services(kegg.url, tmp_path, **settings), target)
        return load_kegg(target)

    return fetch


@pytest.mark.parametrize("old_layout", [False, True])
def test_one_pathway(kegg, fetch, old_layout):
    kegg.old_layout = old_layout
    (pathway,), notices = fetch("path:HSA05223")
    assert (pathway.name, pathway.description) == (PATHWAY, "Simulated pathway")
    assert [gene.name for gene in pathway.genes] == [f"SIM{n}" for n in range(1, 73)]
    assert pathway.genes[0] == Gene("SIM1", "900000001", aliases=("SIM1L", "OLD-SIM1"))
    assert (RELEASE if old_layout else "release of 2000-01-02") in said(notices)
    assert "academic use" in said(notices)


def test_all_pathways_come_from_the_same_download(kegg, fetch):
    fetch()
    sets, _ = fetch("all")
    assert len(kegg.requests) == 5
    assert {s.name: len(s.genes) for s in sets} == {PATHWAY: 72, "hsa99901": 20, "hsa99902": 31}
    assert sets[1].description == "Simulated pathway - a quiet one"
    assert sets[2].genes[-1] == Gene("900000151", "900000151")


@pytest.mark.parametrize(
    ("pathway", "message"),
    [
        ("hsa00001", "no pathway hsa00001 with genes in KEGG release"),
        ("zzz05223", "HTTP 400.*'zzz' is a KEGG organism code"),
        ("../hsa05223", "neither a KEGG pathway id"),
    ],
)
def test_an_unknown_pathway_is_an_error(fetch, tmp_path, pathway, message):
    with pytest.raises(InputError, match=message):
        fetch(pathway)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("endpoint", ["/list/pathway", "/link", "/list/hsa"])
@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("empty", "is empty"),
        ("cut", "broke off"),
        ("short", "cut off"),
        ("html", "not a KEGG table"),
        (500, "HTTP 500"),
        (403, "KEGG blocks"),
    ],
)
def test_a_bad_reply_is_an_error_and_is_not_cached(kegg, fetch, tmp_path, endpoint, how, message):
    kegg.fail(endpoint, how)
    with pytest.raises(ServiceError, match=message):
        fetch()
    assert len(kegg.paths(endpoint)) == (1 if how == 403 else 3)
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.parametrize("endpoint", ["/list/pathway", "/link/hsa/pathway", "/list/hsa"])
@pytest.mark.parametrize("how", ["half_lines", "last_line"])
def test_a_list_cut_at_a_line_s_end_is_an_error(kegg, fetch, tmp_path, endpoint, how):
    kegg.fail(endpoint, how)
    with pytest.raises(ServiceError, match="is cut short"):
        fetch()
    assert not list(tmp_path.rglob("*.parquet"))
    kegg.recover()
    kegg.fail(endpoint, how, times=1)
    assert [len(each.genes) for each in fetch("all")[0]] == [72, 20, 31]


def test_links_cut_between_two_pathways(kegg, fetch):
    kegg.pathways["hsa99903"] = ("One gene", ["900000001"])
    kegg.fail("/link/hsa/pathway", "last_line")
    with pytest.raises(ServiceError, match="hsa99903 has 0 genes in it, but 1"):
        fetch()


def as_an_earlier_version_saved(path, change):
    members, about = cache.read_checked(path)
    del about["is_whole"]
    rows = [changed for row in members.to_pylist() if (changed := change(row))]
    cache.write_checked(members.from_pylist(rows, members.schema), path, about)


@pytest.mark.parametrize(
    ("pathway", "change", "warns"),
    [
        (PATHWAY, lambda row: row, False),
        (PATHWAY, lambda row: row | {"symbols": []} if row["gene"] > "900000036" else row, True),
        (PATHWAY, lambda row: row if row["pathway"] == PATHWAY else row | {"gene": ""}, True),
        ("hsa99902", lambda row: row["gene"] < "900000140" and row, True),
    ],
)
def test_an_unchecked_cache_is_renewed_or_else_doubted(fetch, tmp_path, pathway, change, warns):
    whole, _ = fetch(pathway)
    as_an_earlier_version_saved(*tmp_path.glob("cache/kegg/*/hsa.parquet"), change)
    assert ("may be cut short" in said(fetch(pathway, offline=True)[1], "warning")) == warns
    sets, notices = fetch(pathway)
    assert (sets, said(notices, "warning")) == (whole, "")


def test_an_unchecked_list_in_an_output_folder_is_doubted(fetch, tmp_path):
    fetch()
    as_an_earlier_version_saved(saved := tmp_path / "out" / "sets.parquet", lambda row: row)
    assert "may be cut short" in said(load_kegg(saved)[1], "warning")


def test_a_pathway_without_genes_is_an_error_alone_and_empty_in_a_scan(kegg, fetch):
    kegg.pathways["hsa99903"] = ("Nothing", [])
    assert fetch("all")[0][-1] == GeneSet("hsa99903", "Nothing", ())
    with pytest.raises(InputError, match="no pathway hsa99903 with genes"):
        fetch("hsa99903")


def test_passing_failures_are_ridden_out(kegg, fetch):
    kegg.fail("/link", 429, times=1)
    kegg.fail("/link", "stall", times=1)
    kegg.fail("/info", 400)
    (pathway,), notices = fetch(timeout_seconds=0.5)
    assert len(pathway.genes) == 72
    assert "unknown release" in said(notices)


def test_an_old_download_is_renewed_or_else_used(kegg, fetch):
    sets, _ = fetch()
    kegg.updated = "2001/01/01"
    assert "release of 2001-01-01" in said(fetch(kegg_max_age_days=0)[1])
    kegg.fail("/", "reset")
    stale_sets, notices = fetch(kegg_max_age_days=0)
    assert stale_sets == sets
    assert "cached pathways were used" in said(notices)


def test_offline_sends_nothing(kegg, fetch):
    with pytest.raises(InputError, match="offline is set"):
        fetch(offline=True)
    assert not kegg.requests
    assert fetch() == fetch(offline=True, kegg_max_age_days=0)
    assert len(kegg.requests) == 5


def test_a_damaged_cache_file_is_replaced(kegg, fetch, tmp_path):
    sets, _ = fetch()
    (cached,) = tmp_path.glob("cache/kegg/*/hsa.parquet")
    cached.write_bytes(cached.read_bytes()[:-1])
    assert fetch()[0] == sets
    assert len(kegg.requests) == 10


def test_processes_that_share_a_cache_share_the_rate_limit(kegg, tmp_path):
    kegg.rate_limited = True
    kegg.fail("/link", 500, times=1)
    services = loopback_services(kegg.url, tmp_path, kegg_max_age_days=0)
    call = "fetch_kegg('all', services, target)"
    processes = [start(call, services, tmp_path / name) for name in "ab"]
    assert [process.wait(60) for process in processes] == [0, 0]
    assert len(kegg.requests) == 11
    assert min(b.time - a.time for a, b in pairwise(kegg.requests)) > 1 / 3
