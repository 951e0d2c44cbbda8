"""The lung analysis beside its variants: every cohort whose name starts with `tcga`."""

import pandas as pd

from ract_lib.paper.rerun import Rerun, first_rate


def sensitivity_table(rerun: Rerun, named_genes: list[str]) -> pd.DataFrame:
    rows, main = [], set(rerun.top_genes("tcga"))
    for name, settings in rerun.config.cohorts.items():
        if name.startswith("tcga") and (genes := rerun.top_genes(name)):
            n1, n2, *_ = rerun.rows("groups", cohort=name)["samples"]
            power = first_rate(rerun.ract_rows(name, 40, settings.variance_cutoff))
            rows.append(
                {
                    "cohort": name,
                    "title": settings.title or name,
                    "n1": n1,
                    "n2": n2,
                    "first_share": rerun.share(name, 1),
                    "share_of_16": rerun.share(name, 16),
                    "power_at_40": power.value,
                    "top_genes": ", ".join(genes),
                    "top_genes_shared_with_main": len(main.intersection(genes)),
                    "paper_genes_in_top_ten": len(set(named_genes).intersection(genes)),
                    "simulated": settings.simulated,
                }
            )
    return pd.DataFrame(rows)
