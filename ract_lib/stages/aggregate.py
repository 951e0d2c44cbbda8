"""Gather every cohort's and experiment's tables under `tables/`."""

import json
import platform
from collections import defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ract_lib.experiments import calibration, null_distributions, rates, simulation
from ract_lib.paper import compare_with_paper
from ract_lib.stages.plan import Plan
from ract_lib.stages.studies import Calibrated, Simulated, Study
from ract_lib.stats.kernel import instruction_set
from ract_lib.storage import (
    FORMAT_VERSION,
    is_ours,
    read_parquet,
    write_parquet,
    write_text,
    write_tsv,
)
from ract_lib.version import __version__

# Written even when empty, so that users' scripts can rely on them.
_ALWAYS = {
    "tests": "cohort gene_set group1 group2 method n1 n2 p K pvalue qvalue holm_pvalue effect",
    "power": "cohort method hypothesis size cutoff replicates power ci_low ci_high mean_k",
}
_PACKAGES = ("snakemake", "numpy", "scipy", "pandas", "pyarrow", "formulaic", "matplotlib")


def aggregate(plan: Plan) -> None:
    parts = defaultdict(list)
    for analysis in plan.analyses:
        for file in sorted(analysis.summary.parent.glob("*.parquet")):
            parts[file.stem].append(read_parquet(file))
    for study in plan.experiments:
        for name, table in _experiment_tables(study, [*map(read_parquet, plan.shards(study))]):
            parts[name].append(table)
    tables = {
        name: pd.concat(filled, ignore_index=True)
        for name, some in parts.items()
        if (filled := [table for table in some if len(table)])
    }
    for name, columns in _ALWAYS.items():
        table = tables.get(name, pd.DataFrame())
        tables[name] = table.reindex(columns=[*dict.fromkeys([*columns.split(), *table.columns])])
    if plan.config.compare_with_paper:
        tables |= compare_with_paper(tables, plan.config)
    _write(tables, plan)


def _experiment_tables(
    study: Study, shards: list[pd.DataFrame]
) -> Iterator[tuple[str, pd.DataFrame]]:
    about: dict[str, object]
    if isinstance(study, Simulated):
        settings = study.settings
        about = {"simulation": study.name, "scenario": settings.scenario}
        about |= {"rank": None if settings.scenario == "S4" else settings.rank}
        about |= settings.model_dump(include={"hypothesis", "n1", "n2", "p"})
        whole, by_k = rates.split_components(rates.pool(shards))
        found = {"simulation_power": whole, "simulation_power_by_k": by_k}
        if settings.hypothesis == "alternative":
            found["simulation_matrices"] = simulation.picture(study.name, settings, study.seed)
        for name, table in found.items():
            yield name, _labelled(table, about, simulated=True).astype({"rank": "Int64"})
    elif isinstance(study, Calibrated):
        check = study.settings
        about = {"check": study.name, "data": check.distribution, "p": study.p}
        about |= check.model_dump(include={"n1", "n2", "adjustment", "matrix", "n_resamples"})
        about |= check.model_dump(include={"calibration", "covariate_effects", "unequal_variances"})
        if check.cohort:
            about["data"] = f"{check.cohort}: {calibration.group_to_split(check, study.outline)}"
        table = rates.pool(shards, "rate").drop(
            columns=["cutoff", "component", "mean_k", "mean_k_error"]
        )
        yield "calibration", _labelled(table, about, simulated=study.is_simulated)
    else:
        draws, shapes = null_distributions.standardise(shards)
        yield "null_distributions", draws.assign(simulated=True)
        yield "null_shapes", shapes.assign(simulated=True)


def _labelled(table: pd.DataFrame, about: dict[str, object], simulated: bool) -> pd.DataFrame:
    return table.assign(**about, simulated=simulated)[[*about, *table.columns, "simulated"]]


def _write(tables: dict[str, pd.DataFrame], plan: Plan) -> None:
    folder = plan.out / "tables"
    for name, table in tables.items():
        write_parquet(table, folder / f"{name}.parquet")
        write_tsv(_flat(table), folder / f"{name}.tsv")
    _remove_outdated(folder, set(tables))
    record = {
        "format_version": FORMAT_VERSION,
        "tables": sorted(tables),
        "left_out": plan.left_out,
        "versions": {"ract": __version__, "python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
        "kernel": instruction_set(),
        "config": plan.config.model_dump(mode="json"),
    }
    write_text(json.dumps(record, indent=1) + "\n", folder / "run.json")


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """A matrix row, stored as a list, becomes one cell of space-separated numbers."""
    if "values" not in table:
        return table
    return table.assign(values=[" ".join(f"{x:.3g}" for x in row) for row in table["values"]])


def _remove_outdated(folder: Path, current: set[str]) -> None:
    """Remove tables that an earlier config made, and leave users' own files."""
    for file in folder.glob("*.parquet"):
        if file.stem not in current and is_ours(file):
            file.with_suffix(".tsv").unlink(missing_ok=True)
            file.unlink()
