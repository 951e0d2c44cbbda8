"""Gather every cohort's and experiment's tables into those of the whole run."""

import json
import platform
from collections import defaultdict
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ract_lib.config import Config
from ract_lib.paper import compare_with_paper
from ract_lib.pipeline.jobs.job import Job
from ract_lib.pipeline.provenance import store_in_folder, stored
from ract_lib.stats.kernel import instruction_set
from ract_lib.storage import FORMAT_VERSION, read_parquet, write_table, write_text
from ract_lib.version import __version__

# Written even when empty, so that users' scripts can rely on them.
_ALWAYS = {
    "tests": "cohort gene_set group1 group2 method n1 n2 p K pvalue qvalue holm_pvalue effect",
    "power": "cohort method hypothesis size cutoff replicates power ci_low ci_high mean_k",
}
_OPTIONAL = """power power_by_component overall_power timing features pairs pair_values
    effect_sizes pattern_variances images harmonisation harmonisation_effects harmonised_combat
    harmonised_covbat harmonised_relief""".split()  # noqa: SIM905
_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "formulaic", "matplotlib")


def aggregate(job: Job) -> None:
    config, (folder,) = Config.model_validate(job.params.config), job.outputs
    parts = defaultdict(list)
    for file in job.inputs["tables"]:
        if len(table := read_parquet(file)):
            parts[file.stem].append(table)
    tables = {name: pd.concat(some, ignore_index=True) for name, some in parts.items()}
    for name, columns in _ALWAYS.items():
        table = tables.get(name, pd.DataFrame())
        tables[name] = table.reindex(columns=[*dict.fromkeys([*columns.split(), *table.columns])])
    if config.compare_with_paper:
        tables |= compare_with_paper(tables, config)
    for name, table in tables.items():
        for suffix in ("parquet", "tsv"):
            write_table(table, folder / f"{name}.{suffix}")
    record = {
        "format_version": FORMAT_VERSION,
        "tables": sorted(tables),
        "left_out": job.params.left_out,
        "versions": {"ract": __version__, "python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
        "kernel": instruction_set(),
        "config": config.model_dump(mode="json"),
    }
    write_text(json.dumps(record, indent=1) + "\n", folder / "run.json")
    _remove_outdated(folder.parents[1] / "tables", job.inputs["tables"] + job.inputs["harmonised"])
    store_in_folder(job.made_from, folder)


def listed_tables(folder: Path) -> list[str]:
    return json.loads((folder / "run.json").read_bytes())["tables"]


def listed_images(folder: Path) -> list[str]:
    """Their paths from the output folder."""
    table = folder / "images.parquet"
    return read_parquet(table)["file"].tolist() if table.exists() else []


def _remove_outdated(published: Path, current: list[Path]) -> None:
    """Remove the last run's tables and images, and a cohort's that its config no longer makes."""
    with suppress(OSError, ValueError, KeyError):
        images = set(listed_images(published))
        for file in published.parent.glob("images/*/*.nii.gz"):
            if file.relative_to(published.parent).as_posix() in images:
                file.unlink()
    outdated = []
    with suppress(OSError, ValueError):
        outdated += [published / Path(name).name for name in listed_tables(published)]
    for folder in {file.parent for file in current}:
        optional = (folder / f"{name}.parquet" for name in _OPTIONAL)
        outdated += [file for file in optional if file not in current and stored(file)]
    (published / "run.json").unlink(missing_ok=True)
    for file in outdated:
        file.with_suffix(".tsv").unlink(missing_ok=True)
        file.with_suffix(".parquet").unlink(missing_ok=True)
