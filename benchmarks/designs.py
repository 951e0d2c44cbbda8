"""What pairing gains, and how often the step down flags the wrong site.

python -m benchmarks.designs FOLDER [REPLICATES]    FOLDER holds the TCGA lung table and its sheet
"""

import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import is_lusc_tumour, print_rates, read_lung
from ract_lib import omnibus_test, ract_test
from ract_lib.experiments.null_designs import correlated

ALPHA, PERMUTATIONS = 0.05, 199
PAIRS = (6, 8, 10, 15, 20)
# Sites, the samples in each, and how many are odd.
STUDIES = ((4, 40, 1), (5, 40, 2), (8, 25, 1), (8, 25, 2), (20, 20, 2))
STRENGTHS = {"weak": 0.6, "strong": 1.5}  # of the odd sites' factor, in standard deviations


def pairing(values: pd.DataFrame, sheet: pd.DataFrame, replicates: int) -> None:
    ids = sheet.reset_index().pivot(index="case_id", columns="sample_type", values="sample_id")
    ids = ids[["Primary Tumor", "Solid Tissue Normal"]].dropna()
    tumours, normals = (values.loc[ids[kind]].to_numpy() for kind in ids)
    print(f"| Pairs, of {len(ids)} | Paired | Pairing ignored | Other patients' normals |")
    rng = np.random.default_rng(1)
    for size in PAIRS:
        pvalues = []
        for _ in range(replicates):
            own, others = rng.choice(len(ids), (2, size), replace=False)
            ways = ((own, (own, own)), (own, None), (others, None))
            pvalues.append(
                [
                    ract_test(
                        tumours[own],
                        normals[at],
                        subjects=subjects,
                        n_resamples=PERMUTATIONS,
                        rng=rng,
                    ).pvalue
                    for at, subjects in ways
                ]
            )
        print_rates([size], np.mean(np.array(pvalues) <= ALPHA, axis=0))


def odd_sites(lusc: np.ndarray, replicates: int) -> None:
    print("\n| Data | Sites | Odd | Factor | Any difference | Odd flagged | Another flagged |")
    rng = np.random.default_rng(2)
    for sites, size, odd in STUDIES:
        for data in ("simulated", "LUSC"):
            for name, strength in STRENGTHS.items():
                found = []
                for _ in range(replicates):
                    if data == "LUSC":
                        rows = rng.choice(lusc, sites * size, replace=False)
                    else:
                        rows = correlated(rng.normal(size=(sites * size, 20)), "gaussian", rng)
                    pattern = strength * rows.std(axis=0) * rng.normal(size=rows.shape[1])
                    rows[: odd * size] += np.outer(rng.normal(size=odd * size), pattern)
                    result = omnibus_test(np.split(rows, sites), n_resamples=PERMUTATIONS, rng=rng)
                    flags = [each.stands_out for each in result.by_group]
                    found.append([result.pvalue <= ALPHA, np.mean(flags[:odd]), any(flags[odd:])])
                print_rates([data, f"{sites} x {size}", odd, name], np.mean(found, axis=0))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    values, sheet = read_lung(Path(sys.argv[1]))
    replicates = int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    pairing(values, sheet, replicates)
    odd_sites(values[is_lusc_tumour(sheet)].to_numpy()[:, ::3], replicates)
