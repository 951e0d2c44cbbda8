"""Set a rerun's finished tables beside what the paper prints and claims."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import yaml

from ract_lib.config import Config
from ract_lib.paper.claims import claim_rows
from ract_lib.paper.numbers import number_rows, web_table_rows
from ract_lib.paper.rerun import Rerun
from ract_lib.paper.sensitivity import sensitivity_table

__all__ = ["compare_with_paper"]


def compare_with_paper(tables: dict[str, pd.DataFrame], config: Config) -> dict[str, pd.DataFrame]:
    published = yaml.safe_load(Path(__file__).with_name("published.yaml").read_bytes())
    rerun = Rerun(tables, config)
    rows = [
        *number_rows(published, rerun),
        *claim_rows(published, rerun),
        *web_table_rows(published, rerun),
    ]
    comparison = pd.DataFrame(map(asdict, rows)).astype({"size": "Int64"})
    sensitivity = sensitivity_table(rerun, published["cohorts"]["tcga"]["top_genes"])
    return {"paper_comparison": comparison} | (
        {"paper_sensitivity": sensitivity} if len(sensitivity) > 1 else {}
    )
