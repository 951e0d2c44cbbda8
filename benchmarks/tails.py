"""False positives under skew and unequal tails, and how often they draw a warning.

    python -m benchmarks.tails REPLICATES [PART ...] [--lung FOLDER]

The parts are grid, hardest, wide, gaussian, others, remedies and real; all but the last are
simulated. Each line is one cell. `silent` is the share of sets rejected at 0.05 with no warning.
The worst of many cells is partly chance, so one above 0.065 (for Gaussian warnings, 0.015) is drawn
afresh, five times as often.
"""

import zlib
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter
from scipy.special import ndtr

from benchmarks.timing import argument_parser, prepared_cohort
from ract_lib.bundle import CONFIGS
from ract_lib.config import load_config
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import decide
from ract_lib.stats.design import Design
from ract_lib.stats.layout import Layout
from ract_lib.stats.options import TestOptions
from ract_lib.stats.validity import adjustment_warnings, suited

RESAMPLES = 99


def lognormal(sigma, rng, z):
    return (np.exp(sigma * z - sigma**2 / 2) - 1) / np.sqrt(np.expm1(sigma**2))


def counts(cdf, rng, z):
    return cdf.searchsorted(ndtr(z)).astype(float)


def student(degrees, whole_rows, rng, z):
    shape = (len(z), 1) if whole_rows else z.shape
    return z * np.sqrt((degrees - 2) / rng.chisquare(degrees, shape))


def contaminated(whole_rows, rng, z):
    """One in ten has three times the spread."""
    return z * (1 + 2 * (rng.random((len(z), 1) if whole_rows else z.shape) < 0.1)) / np.sqrt(1.8)


# Each turns standard normal values into others, of unit variance unless they are counts.
LAWS = {
    "normal": lambda rng, z: z,
    "uniform": lambda rng, z: (ndtr(z) - 0.5) * np.sqrt(12),
    "gamma 1": lambda rng, z: -np.log(ndtr(-z)) - 1,
    "mirrored gamma 1": lambda rng, z: np.log(ndtr(-z)) + 1,
    "Poisson 0.5": partial(counts, stats.poisson(0.5).cdf(np.arange(30))),
    "Poisson 5": partial(counts, stats.poisson(5).cdf(np.arange(50))),
    "NB 2": partial(counts, stats.nbinom(0.5, 0.2).cdf(np.arange(200))),
    "NB 50": partial(counts, stats.nbinom(2, 2 / 52).cdf(np.arange(1000))),
    "contaminated rows": partial(contaminated, True),
    "contaminated cells": partial(contaminated, False),
    **{f"lognormal {sigma}": partial(lognormal, sigma) for sigma in (0.25, 0.5, 1)},
    **{f"multivariate t{df}": partial(student, df, True) for df in (3, 5, 8, 15)},
    **{f"independent t{df}": partial(student, df, False) for df in (3, 5, 8, 15)},
}
SAME = [(name, name) for name in LAWS if "mirrored" not in name]
UNEQUAL = [
    *((name, "normal") for name, _ in SAME if not name.startswith(("normal", "Poisson", "NB"))),
    ("gamma 1", "mirrored gamma 1"),
    ("multivariate t5", "multivariate t15"),
]
LAWS |= {
    "Poisson 0.1": partial(counts, stats.poisson(0.1).cdf(np.arange(20))),
    "log of gamma 1": lambda rng, z: np.log(-np.log(ndtr(-z))),
    "log1p of lognormal 1": lambda rng, z: np.log1p(np.exp(z)),
    "log1p of NB 2": lambda rng, z: np.log1p(LAWS["NB 2"](rng, z)),
    "log1p of NB 50": lambda rng, z: np.log1p(LAWS["NB 50"](rng, z)),
}
BALANCED = [(10, 10, 5), (10, 10, 100), (20, 20, 20), (31, 31, 600), (80, 80, 40), (300, 300, 20)]
UNBALANCED = [(10, 30, 5), (15, 45, 200), (31, 80, 40), (40, 55, 20), (50, 300, 10), (100, 300, 40)]


def spikes(count, size, z):
    return z * np.where(np.arange(len(z.T)) < count, np.sqrt(size * len(z.T)), 1)


# The correlations are 0.5: of neighbours in AR, and of all pairs under the factor.
STRUCTURES = {
    "independent": lambda z: z,
    "AR": lambda z: lfilter([0.75**0.5], [1, -0.5], z * np.r_[0.75**-0.5, np.ones(len(z.T) - 1)]),
    "factor": lambda z: 0.5**0.5 * (z + ((1 + len(z.T)) ** 0.5 - 1) * z.mean(axis=1)[:, None]),
    "scaled": lambda z: 3 * z,
    "spike": partial(spikes, 1, 5),
    "spikes": partial(spikes, 3, 0.3),
    "power law": lambda z: z / np.arange(1, len(z.T) + 1),
}
VARIANTS = list(product(("independent", "AR", "factor"), (0, 2)))


class Cell(NamedTuple):
    law1: str
    law2: str
    n1: int
    n2: int
    p: int
    structure: str
    covariates: int
    matrix: str = "covariance"
    method: str = "ract"


def draw(law, n, p, structure, covariates, rng, mix_first=True):
    """One group, with means and covariate effects of its own."""
    mix, z = STRUCTURES[structure], rng.normal(size=(n, p))
    rows = LAWS[law](rng, mix(z)) if mix_first else mix(LAWS[law](rng, z))
    design = np.c_[rng.normal(size=n), np.arange(n) % 2][:, :covariates]
    return rows + rng.normal(size=p) + design @ rng.normal(size=(covariates, p)), design


def simulate(cell, rng):
    # Only mixing afterwards keeps the covariances of two different laws equal.
    shared = cell.p, cell.structure, cell.covariates, rng, cell.law1 == cell.law2
    return draw(cell.law1, cell.n1, *shared), draw(cell.law2, cell.n2, *shared)


def analyse(data, rng, matrix="covariance", method=None):
    """Whether the tails draw a warning, and whether each test rejects. RACT brings `auto` along."""
    design = Design.of_groups(["x"] * len(data), [covariates for _, covariates in data])
    layout = Layout(design, "blus", matrix, range(len(data)))
    samples = np.vstack([rows for rows, _ in data])
    rows = layout.adjusted(samples)
    groups = layout.adjusted_groups(layout.by_group(rows), can_be_logged=False)
    texts = adjustment_warnings(groups, "blus", matrix, groups[0].rows.shape[1])
    warned = any(text.startswith(("The tails", "The features are skewed")) for text in texts)
    if method is None:
        return warned, False
    options = suited(
        TestOptions(matrix, n_resamples=RESAMPLES), groups, "blus", layout.refit(samples, rows)
    )
    comparison = Comparison(groups[0].rows, groups[1].rows, options, rng)
    methods = [method] + ["auto"] * (method == "ract" and matrix == "covariance")
    return warned, *(decision.rejected for decision in decide(comparison, methods, 0.05))


def report(part, name, source, replicates, matrix="covariance", method=None, again=True):
    rng = np.random.default_rng([zlib.crc32(name.encode()), replicates])
    found = np.array([analyse(source(rng), rng, matrix, method) for _ in range(replicates)])
    warned, rejected = found[:, :1], found[:, 1:]
    silent = np.mean(rejected & ~warned, axis=0)
    if again and (silent.max() > 0.065 or (part == "gaussian" and warned.mean() > 0.015)):
        return report(part, name, source, 5 * replicates, matrix, method, again=False)
    rates = [f"{rate:.3f}" if method else "" for rate in np.c_[rejected.mean(axis=0), silent].flat]
    print(part, name, replicates, f"{warned.mean():.3f}", *rates, sep="\t", flush=True)
    return None


def report_cells(part, cells, replicates):
    for cell in cells:
        name = ", ".join(map(str, cell))
        report(part, name, partial(simulate, cell), replicates, cell.matrix, cell.method)


def grid():
    """Every pair of laws at every size. Correlation and covariates take turns."""
    for covariates in (0, 2):
        yield Cell("lognormal 1", "lognormal 1", 31, 31, 600, "independent", covariates)
        yield Cell("multivariate t5", "normal", 31, 80, 40, "independent", covariates)
    mirrored = [(n2, n1, p) for n1, n2, p in UNBALANCED[1::2]]
    for i, pair in enumerate(SAME + UNEQUAL):
        for j, shape in enumerate(BALANCED + UNBALANCED + mirrored * (pair in UNEQUAL)):
            yield Cell(*pair, *shape, *VARIANTS[(i + j + j // 6) % len(VARIANTS)])


def others():
    pairs = [(name, name) for name in ("lognormal 0.5", "lognormal 1", "independent t5")]
    pairs += [("multivariate t5", "normal"), ("independent t5", "normal")]
    tests = [("covariance", method) for method in ("clx", "sy", "lc", "hc")]
    tests += [("correlation", "ract"), ("spearman", "ract")]
    designs = [(*shape, "independent", 0) for shape in ((20, 20, 50), (31, 80, 40), (80, 80, 20))]
    for test, pair, design in product(tests, pairs, [*designs, (20, 20, 100, "AR", 2)]):
        yield Cell(*pair, *design, *test)


def hardest():
    """Small groups, which may hold none of the rare rows that carry their variance."""
    shapes = [(10, 10, 5), (10, 10, 100), (10, 30, 100), (20, 20, 100)]
    for law, shape, q in product(("contaminated rows", "multivariate t3"), shapes, (0, 2)):
        yield Cell(law, "normal", *shape, "independent", q)


def wide():
    """Far more features than samples: where whitening can show the fit, or the tails."""
    laws = ("uniform", "Poisson 5", "lognormal 0.25", "lognormal 0.5", "multivariate t15")
    for law, p in product(laws, (300, 600)):
        yield Cell(law, law, 31, 31, p, "factor", 2)
    for law, p in product(("independent t3", "independent t5", "independent t8"), (60, 200)):
        yield Cell(law, "normal", 45, 15, p, "independent", 2)


def remedies():
    ranked = ("lognormal 1", "NB 2", "Poisson 0.1", "multivariate t3")
    pairs = [(name, name, "spearman") for name in ranked]
    pairs += [(name, name, "covariance") for name in LAWS if " of " in name]
    shapes = [(10, 10, 5), (10, 10, 60), (12, 40, 30), (31, 31, 100)]
    for (*pair, matrix), (j, shape), covariates in product(pairs, enumerate(shapes), (0, 2)):
        structure = ("independent", "factor")[(j + covariates // 2) % 2]
        if (pair[0], shape) != ("Poisson 0.1", (10, 10, 5)):  # such a table may be all zeros
            yield Cell(*pair, *shape, structure, covariates, matrix)
    for shape, covariates in product(shapes, (0, 2)):  # a shift in counts also changes their ties
        yield Cell("Poisson 0.5", "Poisson 5", *shape, "independent", covariates, "spearman")


def gaussian(replicates):
    """Warnings on Gaussian groups whose covariances differ, and on one group or many."""
    plans = [
        ([(n1, first), (n2, "independent")], p)
        for n1, n2, p in [*BALANCED[:5], *UNBALANCED[:3], (45, 15, 200), (300, 50, 10)]
        for first in list(STRUCTURES)[2:]
    ]
    for count, n, p in ((1, 10, 5), (1, 20, 100), (5, 15, 50), (50, 10, 5), (50, 20, 20)):
        plans.append(([(n, list(STRUCTURES)[(i + 2) % 7]) for i in range(count)], p))
    for (groups, p), covariates in product(plans, (0, 2)):

        def source(rng, groups=groups, p=p, covariates=covariates):
            return [draw("normal", n, p, structure, covariates, rng) for n, structure in groups]

        name = f"{len(groups)} groups, {groups[:2]}, {p}, {covariates}"
        report("gaussian", name, source, replicates)


def real_groups(lung):
    config = load_config(CONFIGS["examples"])
    for name, settings in config.cohorts.items():
        cohort = prepared_cohort(settings, config.services)
        yield name, {key: (g.residuals, g.design) for key, g in cohort.groups.items()}
    if lung:
        values = np.log2(1 + pd.read_csv(lung / "counts_hsa05223.tsv", sep="\t", index_col=0).T)
        sheet = pd.read_csv(lung / "samples.tsv", sep="\t", index_col=0)
        sheet = sheet.dropna(subset=["age", "sex"]).drop_duplicates(["case_id", "sample_type"])
        tumours = sheet[sheet["sample_type"] == "Primary Tumor"]
        normals = sheet[sheet["sample_type"] == "Solid Tissue Normal"]

        def group(rows):
            return values.loc[rows.index].to_numpy(), np.c_[rows["age"], rows["sex"] == "male"]

        yield "lung", {name: group(rows) for name, rows in tumours.groupby("group")}
        yield "lung", {"tumour": group(tumours), "normal": group(normals)}


def split(rows, design, n1, n2, rng):
    order = rng.permutation(len(rows))
    return [(rows[at], design[at]) for at in (order[:n1], order[n1 : n1 + n2])]


def real(replicates, lung):
    """The real comparisons, and random splits of each group."""
    for cohort, groups in real_groups(lung):
        report("real", f"{cohort}, {' against '.join(groups)}", lambda _, g=groups: g.values(), 1)
        for (name, group), sizes in product(groups.items(), [(17, 17), (15, 45), (100, 300)]):
            if sum(sizes) <= len(group[0]):
                source = partial(split, *group, *sizes)
                report("real", f"{cohort}, {name}, {sizes}", source, replicates, method="ract")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("replicates", type=int)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--lung", type=Path, help="holds counts_hsa05223.tsv and samples.tsv")
    given = parser.parse_args()
    parts = {
        "grid": partial(report_cells, "grid", grid()),
        "hardest": partial(report_cells, "hardest", hardest()),
        "wide": partial(report_cells, "wide", wide()),
        "gaussian": gaussian,
        "others": partial(report_cells, "others", others()),
        "remedies": partial(report_cells, "remedies", remedies()),
        "real": partial(real, lung=given.lung),
    }
    print(
        "part cell replicates warned rejected silent auto_rejected auto_silent".replace(" ", "\t")
    )
    for part in given.parts or parts:
        parts[part](given.replicates)
