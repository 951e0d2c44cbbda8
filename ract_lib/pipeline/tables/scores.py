"""Each sample's place on the first two principal components of what is tested."""

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from ract_lib.cohorts import PreparedCohort


def sample_scores(cohort: PreparedCohort, matrix: str) -> pd.DataFrame:
    analysed = cohort.analysed
    blocks = [group.residuals[list(analysed[name])] for name, group in cohort.groups.items()]
    if matrix != "covariance":
        blocks = [
            rows / np.where((sd := rows.std(axis=0)) > 0, sd, np.inf)
            for rows in blocks
            if len(rows)
        ]
    rows = np.vstack(blocks)
    is_tall = len(rows) >= rows.shape[1]
    products = rows.T @ rows if is_tall else rows @ rows.T
    squares, vectors = eigh(products, subset_by_index=[len(products) - 2, len(products) - 1])
    squares, vectors = np.maximum(squares[::-1], 0), vectors[:, ::-1]
    scores = rows @ vectors if is_tall else vectors * np.sqrt(squares)
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), [0, 1]])  # signs are arbitrary
    shares = squares / (np.trace(products) or 1)
    table = pd.DataFrame(
        [(name, sample) for name, own in analysed.items() for sample in own.values()],
        columns=["group", "sample"],
    )
    return table.assign(
        pc1=scores[:, 0],
        pc2=scores[:, 1],
        pc1_share=shares[0],
        pc2_share=shares[1],
        outlier=table["sample"].isin(cohort.outline.outliers),
    )
