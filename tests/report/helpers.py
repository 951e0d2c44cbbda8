"""Make a run's tables, and look into the blocks of a page."""

import numpy as np
import pandas as pd

from ract_lib.report.blocks import Cell, Fold, Notes, Picture, Section, Table, Text, walk
from tests.workflow.helpers import snakemake, write_config

HOSTILE = "=<script>alert('x')</script> \"$\\bad^$\" a/b {{7*7}}"


def make_tables(settings, out):
    out.mkdir(parents=True, exist_ok=True)
    snakemake(write_config(out / "config.yaml", **settings), out, "tables/run.json")
    return out


def simulated_cohort(folder, sites, features, size=24, **settings):
    """Write a table in which only the first site has a shared factor; return its config block."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((len(sites) * size, len(features)))
    values[:size] += 2 * rng.standard_normal((size, 1)) * rng.uniform(-1, 1, len(features))
    ids = pd.Index([f"s{at:03}" for at in range(len(values))], name="sample")
    sheet = {"site": np.repeat(sites, size), "age": rng.integers(20, 70, len(ids))}
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(values, ids, features).to_csv(folder / "features.csv")
    pd.DataFrame(sheet, ids).to_csv(folder / "samples.csv")
    return {
        "features": {"path": str(folder / "features.csv")},
        "samples": {"path": str(folder / "samples.csv")},
        "group": {"column": "site", "levels": list(sites)},
        "covariates": "age",
        "simulated": True,
    } | settings


def find(blocks, kind, title=None):
    return [
        block
        for block in walk(blocks)
        if isinstance(block, kind) and (title is None or block.title.startswith(title))
    ]


def section(blocks, title):
    return find(blocks, Section, title)[0].blocks


def cells(table):
    return [[cell.text if isinstance(cell, Cell) else cell for cell in row] for row in table.rows]


def texts(blocks, style):
    return [block.text for block in find(blocks, Text) if block.style == style]


def words(blocks):
    """Everything that is written in the blocks."""
    found = [block.text for block in find(blocks, Text)]
    found += [block.caption for block in find(blocks, Picture | Table)]
    found += [block.summary for block in find(blocks, Fold)]
    found += [item for block in find(blocks, Notes) for item in block.items]
    found += [cell for table in find(blocks, Table) for row in cells(table) for cell in row]
    return "\n".join(found)
