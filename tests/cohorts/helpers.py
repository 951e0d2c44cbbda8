"""Small simulated cohorts, written to files and prepared as a user's would be."""

import numpy as np
import pandas as pd

from ract_lib.cohorts import obtain_inputs, obtain_sets, prepare
from ract_lib.config.cohort import Preparation
from ract_lib.config.services import Services


def simulated(n=24, p=6, seed=0):
    """Features and a sheet, with the groups a and b in turn."""
    rng = np.random.default_rng(seed)
    ids = pd.Index([f"s{i:02}" for i in range(n)], name="sample")
    values = pd.DataFrame(rng.gamma(4, 20, (n, p)).round(3), ids, [f"G{j}" for j in range(p)])
    sheet = pd.DataFrame(
        {
            "group": np.resize(["a", "b"], n),
            "age": rng.permutation(n) + 30,
            "sex": np.resize(["F", "F", "M", "M"], n),
        },
        ids,
    )
    return values, sheet.astype(object)


def settings_for(features, samples, /, column="group", **keys):
    defaults = {"features": {"path": features}, "group": {"column": column}}
    return Preparation.model_validate(defaults | {"samples": samples and {"path": samples}} | keys)


def prepared(settings, matrix="covariance", services=None):
    services = services or Services()
    inputs, sets = obtain_inputs(settings, services), obtain_sets(settings.gene_set, services)
    return prepare(settings, inputs, sets, matrix=matrix)


class Study:
    """Edit `values` and `sheet`, then call it with config keys."""

    def __init__(self, folder):
        self.folder = folder
        self.values, self.sheet = simulated()

    def settings(self, **keys):
        self.values.to_csv(self.folder / "features.csv")
        self.sheet.to_csv(self.folder / "samples.csv")
        return settings_for(self.folder / "features.csv", self.folder / "samples.csv", **keys)

    def __call__(self, matrix="covariance", **keys):
        return prepared(self.settings(**keys), matrix)

    def gmt(self, **sets):
        path = self.folder / "sets.gmt"
        path.write_text(
            "".join("\t".join([n, "about", *g.split()]) + "\n" for n, g in sets.items())
        )
        return path


def dropped(cohort, kind):
    return {item.name: item.reason for item in cohort.outline.dropped if item.kind == kind}


def notices(cohort, level="note"):
    return "\n".join(notice.text for notice in cohort.outline.notices if notice.level == level)


def assert_same_rows(one, other):
    for mine, theirs in zip(one.groups.values(), other.groups.values(), strict=True):
        np.testing.assert_allclose(mine.adjusted, theirs.adjusted, atol=1e-9)


def least_squares_residuals(rows, *columns):
    design = np.column_stack([np.ones(len(rows)), *columns]).astype(float)
    return rows - design @ np.linalg.lstsq(design, rows, rcond=None)[0]
