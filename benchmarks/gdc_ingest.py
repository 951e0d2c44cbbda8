"""A whole GDC ingest of simulated full-size STAR files, beside a pandas.read_csv loop.

    python -m benchmarks.gdc_ingest [--files 1150]

ingest    fetch_gdc into an empty cache (search, download from loopback, size and MD5, parse,
          write Parquet and the file list), then load_gdc.
read_csv  pandas.read_csv of as many files, already on disk and in the page cache, and stacking
          their counts. It downloads, checks and caches nothing.
script    the same loop doing the ingest's job: download each file, check its MD5, read_csv it;
          then write one Parquet file and read it back.
again     fetch_gdc and load_gdc once more, with the cache full.

A few distinct bodies stand for all files; the cache goes by file id, so each is handled in full.
Every side runs in a new process, timed after its imports. The server runs in this one: it is in
the ingest's wall time, and not in its CPU time or memory.
"""

import hashlib
import io
import sys
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from benchmarks.timing import argument_parser, in_new_process, peak_megabytes
from ract_lib.config.services import GdcSource, Services
from ract_lib.sources import fetch_gdc, load_gdc
from tests.servers.gdc import GdcServer
from tests.servers.simulated import case_record, invented_genes, star_body, star_file

PROJECT = "SIMULATED-1"
GENES = 60_659
DISTINCT_BODIES = 8


def simulated_bodies() -> list[bytes]:
    """With the size of real files, and about their share of zeros and of large counts."""
    rng = np.random.default_rng(0)
    genes = invented_genes(GENES)
    means = np.exp(np.where(rng.random(GENES) < 0.28, 7, -0.5) + rng.normal(0, 1.8, GENES))
    return [star_body(genes, rng.poisson(rng.gamma(2, means / 2))) for _ in range(DISTINCT_BODIES)]


def ingest(url: str, folder: Path) -> np.ndarray:
    services = Services(gdc_url=url, kegg_url=url, cache_dir=folder / "cache")
    fetch_gdc(GdcSource(projects=[PROJECT]), services, folder / "files.tsv")
    return load_gdc(folder / "files.tsv", services).values.to_numpy()


def read_csv_loop(paths: list[Path]) -> np.ndarray:
    # Without the copy, each column would keep its whole table alive.
    columns = [pd.read_csv(path, sep="\t", skiprows=1)["unstranded"].copy() for path in paths]
    return np.stack(columns)[:, 4:-1]  # without the totals and the _PAR_Y row


def plain_script(url: str, folder: Path, md5_by_id: dict[str, str]) -> np.ndarray:
    columns = {}
    with httpx.Client(base_url=url, trust_env=False) as client:
        for file_id, md5 in md5_by_id.items():
            body = client.get(f"/data/{file_id}").content
            assert hashlib.md5(body).hexdigest() == md5
            table = pd.read_csv(io.BytesIO(body), sep="\t", skiprows=1)
            columns[file_id] = table["unstranded"].copy()
    pd.DataFrame(columns).to_parquet(folder / "script.parquet")
    return pd.read_parquet(folder / "script.parquet").to_numpy().T[:, 4:-1]


def timed(work, *arguments) -> dict:
    wall, cpu = time.perf_counter(), time.process_time()
    counts = work(*arguments)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_mb = peak_megabytes()
    digest = hashlib.sha256()
    for row in counts:
        digest.update(row.astype(np.int64))
    return {"wall s": wall, "CPU s": cpu, "peak MB": peak_mb, "counts": digest.hexdigest()}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--files", type=int, default=1150)
    count = parser.parse_args().files

    bodies = simulated_bodies()
    md5s = [hashlib.md5(body).hexdigest() for body in bodies]
    body_of = {f"SIM-{number:06}": number % DISTINCT_BODIES for number in range(count)}
    files = [star_file(PROJECT, name, bodies[i], md5=md5s[i]) for name, i in body_of.items()]
    cases = [case_record(PROJECT, name, 60, "female") for name in body_of]
    with tempfile.TemporaryDirectory() as scratch, GdcServer(files, cases) as server:
        folder = Path(scratch)
        for i, body in enumerate(bodies):
            (folder / f"{i}.tsv").write_bytes(body)
        paths = [folder / f"{i}.tsv" for i in body_of.values()]
        md5_by_id = {file.record["file_id"]: file.record["md5sum"] for file in files}
        sides = {
            "ingest": in_new_process(timed, ingest, server.url, folder),
            "read_csv": in_new_process(timed, read_csv_loop, paths),
            "script": in_new_process(timed, plain_script, server.url, folder, md5_by_id),
            "again": in_new_process(timed, ingest, server.url, folder),
        }
        cache_size = sum(path.stat().st_size for path in folder.glob("cache/**/*.parquet"))

    results = pd.DataFrame.from_dict(sides, orient="index")
    if results.pop("counts").nunique() != 1 or len(server.paths("/data")) != 2 * count:
        sys.exit("The sides read different counts, or the ingest downloaded a file twice")
    print(f"{count:,} simulated files of {len(bodies[0]) / 1e6:.2f} MB")
    print(results.round(1).to_string())
    for side in ("read_csv", "script"):
        speed = results.loc[side] / results.loc["ingest"]
        print(
            f"ingest against {side}: {speed['CPU s']:.2f}x by CPU, {speed['wall s']:.2f}x by wall"
        )
    print(f"cache: {cache_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
