"""After a kill or a full disk, the same command finishes with the same tables."""

import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.workflow.helpers import (
    RACT,
    TABLES_ONLY,
    finished_files,
    run,
    started,
    tables,
    wait_until,
    write_config,
)

# A job opens its log when its work begins. Power is killed once one of its shards is finished.
STAGES = [
    "logs/read_tables/*.log",
    "logs/prepare/*.log",
    "work/power/*/*.parquet",
    "logs/summarise/*.log",
    "logs/aggregate.log",
    "tables/*.tsv",
    "work/report/*.png",
    "figures/*.png",
]


@pytest.fixture(scope="module")
def battered(reference, tmp_path_factory):
    """A run on one core, in small shards, that is killed with all its jobs at each stage."""
    folder = tmp_path_factory.mktemp("killed")
    config = write_config(folder / "config.yaml", **reference.settings, sharding={"size": 2})
    out, at_kills = folder / "out", []
    command = [*RACT, "run", config, "--out", out, "--cores", 1]
    for stage in STAGES:
        with started(command) as process:
            wait_until(lambda stage=stage: any(out.glob(stage)), process, pause=0.005)
        at_kills.append(finished_files(out))
    assert not (out / "report.html").exists()
    run(command)
    return SimpleNamespace(out=out, at_kills=at_kills)


def test_tables_depend_neither_on_kills_nor_on_cores_nor_on_shard_size(battered, reference):
    shards = [len(list(run.out.glob("work/power/*/*"))) for run in (battered, reference)]
    assert shards == [3, 1]
    assert tables(battered.out) == tables(reference.out)
    assert (battered.out / "report.html").exists()
    assert not list(battered.out.rglob("*.partial"))


def test_no_finished_shard_is_redone(battered):
    assert sum(name.startswith("work/power/") for name in battered.at_kills[2]) == 1
    at_end = finished_files(battered.out)
    for finished in battered.at_kills:
        assert finished.items() <= at_end.items()


@pytest.fixture
def small_disk(tmp_path):
    """4 MB at `path`, for commands that start with `enter`. We reach it as `from_outside`."""
    (path := tmp_path / "disk").mkdir()
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        pytest.skip("a private disk needs unshare and nsenter")
    script = 'mount -t tmpfs -o size=4m none "$0" && echo ready && exec cat'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["unshare", "--mount", "sh", "-c", script, path], **pipes) as holder:
        if (answer := holder.stdout.readline().decode().strip()) != "ready":
            pytest.skip(f"a private disk cannot be mounted here: {answer}")
        yield SimpleNamespace(
            path=path,
            from_outside=Path(f"/proc/{holder.pid}/root{path}"),
            enter=["nsenter", f"--target={holder.pid}", "--mount", f"--wd={Path.cwd()}"],
        )


def test_a_full_disk_is_named_and_costs_no_shard(reference, small_disk, tmp_path):
    out, ballast = small_disk.from_outside / "out", small_disk.from_outside / "ballast"
    for kept in ("work/read", "work/tests", "cohorts"):
        without_power = shutil.ignore_patterns("power*")
        shutil.copytree(reference.out / kept, out / kept, ignore=without_power)
    config = write_config(tmp_path / "config.yaml", **reference.settings, sharding={"size": 3})
    command = [*small_disk.enter, *RACT, "run", config, "--out", small_disk.path / "out", "-c", 1]

    with started([*command, *TABLES_ONLY]) as process:
        wait_until(lambda: any(out.glob("work/power/*/*.parquet")), process)
        while process.poll() is None:  # Snakemake frees a little now and then.
            with suppress(OSError), ballast.open("ab", buffering=0) as file:
                file.write(bytes(2**22))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.01)
        said = process.stderr.read()
    assert process.returncode == 1
    assert "No space left on device" in said
    assert "Traceback" not in said
    assert "No space left on device" in run([*command, *TABLES_ONLY], status=1).stderr

    before = finished_files(out)
    ballast.unlink()
    run([*command, *TABLES_ONLY])
    assert tables(out) == tables(reference.out)
    assert before.items() <= finished_files(out).items()
