"""The cache may go at any time; the run's file list stays, and pins what is fetched again."""

import shutil

from tests.servers.simulated import PROJECTS, SimulatedLung
from tests.workflow.helpers import rules_run, snakemake, write_config


def test_a_deleted_cache_is_fetched_again_only_when_it_is_needed(tmp_path):
    out, cache = tmp_path / "out", tmp_path / "cache"
    with SimulatedLung(files_per_project=7, genes=150).gdc() as gdc:
        config = write_config(
            tmp_path / "config.yaml",
            services={"gdc_url": gdc.url, "kegg_url": gdc.url, "cache_dir": "cache"},
            cohorts={"lung": {"features": {"gdc": {"projects": list(PROJECTS)}}}},
        )

        def prepare():
            return rules_run(snakemake(config, out, "cohorts/lung/prepared.parquet"))

        assert prepare() == ["fetch_gdc", "prepare", "read_tables"]
        (file_list,) = out.glob("sources/gdc/*.tsv")
        pinned = file_list.read_bytes(), file_list.stat().st_mtime_ns
        shutil.rmtree(cache)
        gdc.requests.clear()
        assert prepare() == []
        assert not cache.exists()

        for folder in ("work", "cohorts"):
            shutil.rmtree(out / folder)
        (out / "work/refetched").mkdir(parents=True)
        (out / "work/refetched/lung").touch()  # as a run that was killed leaves it
        assert prepare() == ["prepare", "read_tables", "refetch_gdc"]
        assert len(gdc.paths("/data")) == len(gdc.requests) == 14
        assert (file_list.read_bytes(), file_list.stat().st_mtime_ns) == pinned
