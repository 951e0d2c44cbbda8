"""Against a GDC that fails, for a moment or for good."""

import time
from itertools import pairwise

import pytest

from ract_lib.errors import ServiceError
from ract_lib.sources import client
from tests.sources.helpers import assert_has_counts


@pytest.mark.parametrize("how", [429, 500, "cut", "short", "corrupt", "html", "reset"])
def test_passing_failures_are_ridden_out(gdc, run, lung, how):
    for endpoint in ["/data"] if how == "corrupt" else ["/status", "/files", "/cases", "/data"]:
        gdc.fail(endpoint, how, times=2)
    assert_has_counts(run.fetch(), lung)
    assert len(gdc.paths("/data")) == 32 + 2


@pytest.mark.parametrize(
    ("how", "tries", "message"),
    [
        (429, 3, "HTTP 429 Too Many Requests.*gave up after 3 tries"),
        (500, 3, "HTTP 500.*simulated failure"),
        (403, 1, "HTTP 403.*denies access"),
        (404, 1, "withdrawn or replaced"),
        ("cut", 3, "broke off"),
        ("short", 3, "bytes where .* are listed"),
        ("corrupt", 3, "MD5 checksum"),
    ],
)
def test_lasting_failures_are_named_and_lose_nothing(gdc, run, lung, how, tries, message):
    sixth = lung.samples.query("project == 'TCGA-LUSC'").index.sort_values()[5]
    (file_id,) = [i for i, f in gdc.files.items() if sixth in str(f.record)]
    gdc.fail(f"/data/{file_id}", how)
    with pytest.raises(ServiceError, match=f"{sixth}.*{file_id}.*{message}"):
        run.fetch(parallel_downloads=1)
    assert len(gdc.paths(f"/data/{file_id}")) == tries
    assert not run.manifest.exists()
    kept = len(run.cached_counts())
    assert kept >= 5

    gdc.recover()
    gdc.requests.clear()
    assert_has_counts(run.fetch(), lung)
    assert len(gdc.paths("/data")) == 32 - kept


def test_a_stall_times_out_and_is_retried(gdc, run, lung, capsys):
    gdc.fail("/data", "stall", times=1)
    assert_has_counts(run.fetch(timeout_seconds=1), lung)
    assert "no answer for 1 s; trying again" in capsys.readouterr().err


def test_waits_double(gdc, run):
    gdc.fail("/status", 503)
    with pytest.raises(ServiceError, match=r"gave up after 4 tries.*has no file list"):
        run.fetch(retries=3, retry_wait_seconds=0.05)
    gaps = [later.time - earlier.time for earlier, later in pairwise(gdc.requests)]
    assert all(gap >= least for gap, least in zip(gaps, [0.05, 0.1, 0.2], strict=True))


def test_retry_after_is_obeyed_up_to_a_bound(gdc, run, monkeypatch):
    monkeypatch.setattr(client, "_MAX_WAIT_SECONDS", 0.3)
    gdc.fail("/status", 429, times=1, headers={"Retry-After": "86400"})
    run.fetch()
    assert gdc.requests[1].time - gdc.requests[0].time >= 0.3


def test_a_refusal_does_not_wait_for_the_other_downloads_back_off(gdc, run):
    gdc.fail("/data", 500, times=3)
    gdc.fail("/data", 403)
    started = time.monotonic()
    with pytest.raises(ServiceError, match="403"):
        run.fetch(retry_wait_seconds=60)
    assert time.monotonic() - started < 60


def test_an_oversized_reply_is_refused(run, monkeypatch):
    monkeypatch.setattr(client, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(ServiceError, match="over 1,000 bytes"):
        run.fetch()
