"""Download files into the cache, a few at a time, each checked against its size and MD5."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from functools import partial

from ract_lib.config.services import Services
from ract_lib.errors import ServiceError
from ract_lib.sources.client import Client, Refused, TryAgain
from ract_lib.sources.gdc_counts import CountCache
from ract_lib.sources.gdc_manifest import GdcFile
from ract_lib.sources.progress import download_progress

_HINTS = {
    403: "GDC denies access to this file",
    404: "GDC may have withdrawn or replaced this file; a search without a pinned list would tell",
}


def download(files: Sequence[GdcFile], counts: CountCache, services: Services) -> None:
    """Stop at the first file that cannot be had. Those before it stay in the cache."""
    total_size = sum(int(file.size) for file in files)
    with (
        Client(services.gdc_url, services) as client,
        ThreadPoolExecutor(services.parallel_downloads) as pool,
        download_progress("GDC", len(files), total_size) as advance,
    ):
        try:
            jobs = {pool.submit(_download_one, client, file, counts): file for file in files}
            for job in as_completed(jobs):
                job.result()
                advance(int(jobs[job].size))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            client.cancel()


def _download_one(client: Client, file: GdcFile, counts: CountCache) -> None:
    try:
        body = client.request(f"/data/{file.file_id}", partial(_verified, file))
    except ServiceError as error:
        hint = _HINTS.get(error.status) if isinstance(error, Refused) else None
        raise ServiceError(
            f"cannot download the counts of {file.label}: {error}. "
            f"{hint or 'Finished files are cached, so running again resumes'}."
        ) from None
    counts.add(file, body)


def _verified(file: GdcFile, body: bytes) -> bytes:
    if len(body) != int(file.size):
        raise TryAgain(f"got {len(body):,} bytes where {int(file.size):,} are listed")
    if (md5 := hashlib.md5(body, usedforsecurity=False).hexdigest()) != file.md5:
        raise TryAgain(f"got the MD5 checksum {md5} where {file.md5} is listed")
    return body
