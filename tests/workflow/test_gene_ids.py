"""A mapping is an input of `prepare`, whether it is downloaded or the user's own."""

from ract_lib.cohorts import load_outline
from tests.servers.hgnc import HgncServer, complete_set, ensembl
from tests.workflow.helpers import rules_run, snakemake, write_cohort, write_config


def test_a_changed_mapping_prepares_its_cohort_again(tmp_path):
    out, cohort, own = tmp_path / "out", write_cohort(tmp_path), tmp_path / "ids.tsv"
    labels = ",".join(map(ensembl, ["EGFR", "ERBB2", "KMT2B", "RIGI", "TP53"]))
    table = tmp_path / "features.csv"
    table.write_text(table.read_text().replace("v,w,x,y,z", labels))
    (tmp_path / "set.txt").write_text("EGFR\nDDX58\nTP53\n")
    own.write_text(complete_set())
    mappings = {"fetched": "hgnc", "own": own.name}
    targets = [f"cohorts/{name}/prepared.parquet" for name in mappings]
    with HgncServer() as hgnc:
        config = write_config(
            tmp_path / "config.yaml",
            services={"hgnc_url": hgnc.url, "cache_dir": "cache"},
            cohorts={
                name: cohort | {"gene_set": {"path": "set.txt", "mapping": mapping}}
                for name, mapping in mappings.items()
            },
        )
        ran = rules_run(snakemake(config, out, *targets))
        assert ran == ["fetch_hgnc", "prepare", "prepare", "read_tables"]
    own.write_text(complete_set().replace("RIGI\t", "NEWER\t"))
    assert rules_run(snakemake(config, out, *targets)) == ["prepare"]
    fetched, changed = (load_outline(out / target).features for target in targets)
    assert (fetched, changed) == (("EGFR", "RIGI", "TP53"), ("EGFR", "NEWER", "TP53"))
