"""The cache across runs, outages, processes, kills and damage."""

import errno
import fcntl
import shutil
import signal

import pytest

from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.sources import cache
from tests.servers.gdc import RELEASE
from tests.servers.simulated import star_file
from tests.sources.helpers import Run, assert_has_counts, loopback_services, said, start, wait_until


def test_another_run_downloads_only_what_is_new(gdc, run, lung):
    run.fetch(["TCGA-LUAD"])
    run.manifest = run.folder / "elsewhere" / "files.tsv"
    run.fetch()
    assert len(gdc.paths("/data")) == 32
    assert_has_counts(run.fetch(), lung)
    assert len(gdc.paths("/data")) == 32
    assert len(list(run.cache.glob("gdc/genes/*"))) == 1


def test_without_the_network_the_last_search_serves(lung, tmp_path):
    with lung.gdc() as gdc:
        run = Run(gdc.url, tmp_path)
        run.fetch()
    table = run.fetch()
    assert_has_counts(table, lung)
    assert "cannot connect" in said(table.notices)
    assert "the file list cached on" in said(table.notices)
    assert RELEASE in said(table.notices)


def test_an_unfinished_update_leaves_the_complete_list_to_fall_back_on(gdc, run, lung):
    run.fetch()
    new = star_file("TCGA-LUAD", "TCGA-ZD-9999", b"never arrives")
    gdc.files[new.record["file_id"]] = new
    gdc.fail("/data", 500)
    with pytest.raises(InputError, match="TCGA-ZD-9999"):
        run.fetch()
    gdc.fail("/", 503)
    gdc.requests.clear()
    assert_has_counts(run.fetch(retries=10), lung)
    assert gdc.paths() == ["/status"] * 2


def test_offline_sends_nothing(gdc, run, lung):
    with pytest.raises(InputError, match=r"offline is set.*no file list for TCGA-LUSC, TCGA-LUAD"):
        run.fetch(offline=True)
    assert not gdc.requests
    run.fetch()
    gdc.requests.clear()
    assert_has_counts(run.fetch(offline=True), lung)
    run.cached_counts()[0].unlink()
    with pytest.raises(InputError, match="lacks 1 of the 32 files"):
        run.fetch(offline=True)
    assert not gdc.requests


def test_one_servers_list_does_not_stand_in_for_anothers(gdc, run):
    run.fetch()
    with pytest.raises(InputError, match="no file list"):
        Run(f"{gdc.url}/mirror", run.folder).fetch(offline=True)


def test_a_killed_fetch_resumes(gdc, run, lung):
    gdc.fail("/data", "stall", after=10)
    with run.start() as process:
        try:
            wait_until(lambda: len(run.cached_counts()) == 10)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not run.manifest.exists()
    finished = {f"/data/{path.name.split('.')[0]}" for path in run.cached_counts()}
    run.cached_counts()[0].with_name(".half-written.partial").write_bytes(b"PAR1")

    gdc.recover()
    gdc.requests.clear()
    assert_has_counts(run.fetch(), lung)
    assert len(set(gdc.paths("/data"))) == 22
    assert finished.isdisjoint(gdc.paths())
    assert not list(run.cache.rglob("*.partial"))


def test_two_processes_download_each_file_once(gdc, run, lung):
    with cache.writing(run.cache / "gdc"):  # Holds both back until both have searched.
        processes = [run.start(), run.start("second.tsv")]
        wait_until(lambda: len(gdc.paths("/cases")) == 4)
        assert not gdc.paths("/data")
    assert [process.wait(60) for process in processes] == [0, 0]
    assert len(gdc.paths("/data")) == 32
    assert run.manifest.read_text() == run.manifest.with_name("second.tsv").read_text()
    assert_has_counts(run.load(), lung)


@pytest.mark.parametrize("damage", ["truncated", "swapped", "deleted", "genes"])
def test_damage_stops_a_load_and_a_fetch_mends_it(gdc, run, lung, damage):
    run.fetch()
    victim, other, *_ = run.cached_counts()
    if damage == "genes":
        (victim,) = run.cache.glob("gdc/genes/*")
    if damage == "deleted":
        victim.unlink()
    else:
        victim.write_bytes(other.read_bytes() if damage == "swapped" else victim.read_bytes()[:99])
    with pytest.raises(InputError, match=f"cannot supply TCGA.*{victim.name}"):
        run.load()
    gdc.requests.clear()
    assert_has_counts(run.fetch(), lung)
    assert len(gdc.paths("/data")) == 1


def test_no_flipped_bit_changes_what_is_read(run):
    run.fetch(["TCGA-LUAD"])
    path = run.cached_counts()[0]
    intact, (table, about) = path.read_bytes(), cache.read_checked(path)
    noticed = 0
    for place in range(0, len(intact), 3):
        flipped = bytearray(intact)
        flipped[place] ^= 1 << place % 8
        path.write_bytes(flipped)
        try:
            read, read_about = cache.read_checked(path)
        except InputError:
            noticed += 1
        else:
            assert (read.to_pydict(), read_about) == (table.to_pydict(), about)
    assert noticed > 100


def test_a_file_system_without_locks_works(run, lung, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert_has_counts(run.fetch(), lung)


def test_an_unwritable_cache_names_the_setting(run):
    run.cache.write_text("a file in the way")
    with pytest.raises(InputError, match=r"cannot be written.*services\.cache_dir"):
        run.fetch()


def test_a_copied_cache_serves_a_pinned_list_without_loading_httpx(run, tmp_path_factory):
    run.fetch()
    elsewhere = tmp_path_factory.mktemp("other_host")
    shutil.copytree(run.cache, elsewhere / "cache")
    call = (
        "fetch_gdc(GdcSource(projects=['TCGA-LUAD'], manifest=target), services, target)\n"
        "assert len(load_gdc(target, services).values) == 16 and 'httpx' not in sys.modules"
    )
    assert start(call, loopback_services(run.url, elsewhere), run.manifest).wait(60) == 0


def test_where_the_cache_is(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("RACT_CACHE_DIR", str(tmp_path / "variable"))
    assert cache.cache_folder(Services(cache_dir=tmp_path / "key")) == tmp_path / "key"
    assert cache.cache_folder(Services()) == tmp_path / "variable"
    monkeypatch.delenv("RACT_CACHE_DIR")
    assert cache.cache_folder(Services()) == tmp_path / "ract"
