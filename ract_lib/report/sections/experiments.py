"""Sections for studies whose truth is known."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import pandas as pd

from ract_lib.report import wording
from ract_lib.report.blocks import Block, Fold, Picture, Section, Table, Text
from ract_lib.report.plots import experiments, matrices
from ract_lib.report.run import Run, where
from ract_lib.report.sections.common import FLAG, cross_table, rate_cell

_PICTURES_IN_A_ROW = 4


def simulations_run(run: Run, hypothesis: str) -> list[str]:
    rates = run.rows("simulation_power", hypothesis=hypothesis)
    return rates["simulation"].unique().tolist() if len(rates) else []


def simulation_sections(run: Run, shown: Collection[str]) -> list[Section]:
    """Every simulation but those `shown` elsewhere."""
    names, nulls = (
        [name for name in simulations_run(run, hypothesis) if name not in shown]
        for hypothesis in ("alternative", "null")
    )
    blocks: list[Block] = []
    for start in range(0, len(names), _PICTURES_IN_A_ROW):
        titles = {name: name for name in names[start : start + _PICTURES_IN_A_ROW]}
        blocks.append(populations_picture(run, titles, "simulation_matrices", "The populations"))
    if names:
        titles = {name: name for name in names}
        blocks.append(power_picture(run, titles, "simulation_power", "Power", norms=False))
        by_k = run.rows("simulation_power_by_k")
        if titles := {name: name for name in names if len(where(by_k, simulation=name))}:
            title = "RACT and single norms"
            blocks.append(power_picture(run, titles, "simulation_norms", title, norms=True))
        blocks.append(rates_table(run, names))
    if nulls:
        blocks.append(Section("Type I error", [rates_table(run, nulls)]))
    return [Section("Simulations", blocks, simulated=True)] if blocks else []


def populations_picture(run: Run, titles: Mapping[str, str], name: str, title: str) -> Picture:
    rows = {label: run.rows("simulation_matrices", simulation=at) for at, label in titles.items()}
    caption = (
        "The two groups' covariance matrices in one replicate, at the largest τ² (the size of the "
        "difference). Each column has its own colour scale, cut off at the largest 1% of the "
        "entries off the diagonal."
    )
    return Picture([name], partial(matrices.populations, rows), title, caption, simulated=True)


def power_picture(
    run: Run, titles: Mapping[str, str], name: str, title: str, norms: bool
) -> Picture:
    settings = [each for at, each in run.config.simulations.items() if at in titles]

    def each(key: str) -> str:
        return wording.span(getattr(simulation, key) for simulation in settings)

    caption = (
        f"{'RACT and single Ky-Fan norms' if norms else 'Permutation tests'} as the difference τ² "
        f"grows, with {each('n1')} + {each('n2')} samples, {each('p')} features, "
        f"{each('replicates')} data sets and {each('n_resamples')} permutations. Bands are 95% "
        f"Wilson intervals and the dotted line is {run.config.alpha:g}."
    )
    draw = partial(experiments.simulated_power, run, titles, norms)
    return Picture([name], draw, title, caption, simulated=True)


def rates_table(run: Run, names: Collection[str]) -> Table:
    """Of simulations that share a hypothesis."""
    rates, alpha = run.rows("simulation_power"), run.config.alpha
    rates = rates[rates["simulation"].isin(list(names))]
    is_null = rates["hypothesis"].iloc[0] == "null"
    rates = rates.assign(
        setting=[wording.scenario_name(row.scenario, row.rank) for row in rates.itertuples()],
        shape=[f"{row.n1} + {row.n2}, p = {row.p}" for row in rates.itertuples()],
        tau2=rates["tau2"].map("{:g}".format),
        replicates=rates["replicates"].map("{:,}".format),
        mean_k=rates.groupby(["simulation", "tau2"])["mean_k"]
        .transform("max")
        .map(partial(wording.number, spec=".1f")),
    )
    down = {"simulation": "Name", "setting": "Scenario", "shape": "Size", "tau2": "#τ²"}
    down |= {"replicates": "#Data sets"} if is_null else {}
    return cross_table(
        rates,
        down | {"mean_k": "#Mean K"},
        "method",
        wording.method_name,
        lambda row: rate_cell(row.power, row, alpha if is_null else None),
        f"Rejection rates on simulated data with equal covariances, and 95% intervals. {FLAG} "
        f"marks an interval wholly above {alpha:g}."
        if is_null
        else "Power on simulated data, with 95% intervals.",
    )


def null_distribution_sections(run: Run, shown: Collection[int]) -> list[Section]:
    """Draw every k but those `shown` elsewhere."""
    shapes = run.rows("null_shapes")
    if shapes.empty:
        return []
    pictures = [
        null_picture(run, k, f"null_distribution_k{k}", f"Ky-Fan({k}) when nothing differs")
        for k in shapes["k"].unique()
        if k not in shown
    ]
    rows = [
        [
            wording.STRUCTURES[row.structure],
            str(row.k),
            *map(wording.number, (row.mean, row.sd)),
            *(wording.number(value, ".2f") for value in (row.skewness, row.excess_kurtosis)),
        ]
        for row in shapes.itertuples()
    ]
    headings = ["Covariance", "#k", "#Mean", "#SD", "#Skewness", "#Excess kurtosis"]
    introduction = Text(
        "The null distribution of a Ky-Fan norm depends on the covariance that the groups share, "
        "which is why RACT finds it by permutation."
    )
    table = Table(headings, rows, "A normal distribution has 0 in the last two columns.")
    return [Section("Null distributions", [introduction, *pictures, table], simulated=True)]


def null_picture(run: Run, k: int, name: str, title: str) -> Picture:
    settings = run.config.null_distributions
    assert settings is not None
    caption = (
        f"T({k}), the Ky-Fan({k}) norm, standardised over {settings.replicates:,} data sets of "
        f"{settings.n1:,} + {settings.n2:,} samples and {settings.p:,} features with equal "
        "covariances. Histograms are on the diagonal. The QQ plots set the column's structure "
        "(across) against the row's (up); points on the line mean the same shape."
    )
    draw = partial(experiments.null_distributions, run.rows("null_distributions", k=k))
    return Picture([name], draw, title, caption, simulated=True)


def calibration_sections(run: Run) -> list[Section]:
    rates = run.rows("calibration")
    if rates.empty:
        return []
    checks = rates.drop_duplicates("check")
    labels = {row.check: row.check + " (simulated)" * row.simulated for row in checks.itertuples()}
    rates = rates.assign(label=rates["check"].map(labels))
    headings = ["Check", "Data", "#Samples", "#Features", "Test", "#Data sets", "#Permutations"]
    blocks: list[Block] = [
        Text(
            "In these data sets the null hypothesis is true, so a calibrated test rejects at the "
            f"stated level and no more often. {FLAG} marks a 95% interval wholly above the level; "
            "chance alone marks about one cell in forty."
        ),
        Table(headings, [_describe_check(row, labels[row.check]) for row in checks.itertuples()]),
    ]
    for alpha in sorted(rates["alpha"].unique(), reverse=True):
        blocks.append(_at_level(where(rates, alpha=alpha), alpha))
    return [Section("Calibration", blocks, simulated=bool(checks["simulated"].all()))]


def _describe_check(check: Any, label: str) -> list[str]:
    names = {"gaussian": "Gaussian", "t": "Heavy-tailed (t)", "lognormal": "Skewed (lognormal)"}
    data = [names.get(check.data, f"Random splits of {check.data}")]
    data += ["different means and covariate effects"] * check.covariate_effects
    data += ["unequal variances"] * check.unequal_variances
    data += filter(None, [getattr(check, "design", "")])  # which the first release's tables lack
    return [
        label,
        ", ".join(data),
        f"{check.n1} + {check.n2}",
        f"{check.p:,}",
        f"{check.matrix}, adjustment: {check.adjustment}, calibration: {check.calibration}",
        f"{check.replicates:,}",
        f"{check.n_resamples:,}",
    ]


def _at_level(rates: pd.DataFrame, alpha: float) -> Section:
    blocks: list[Block] = [
        Picture(
            ["calibration", f"{alpha:g}"],
            partial(experiments.calibration, rates),
            f"False rejections at {alpha:g}",
            "Lines are 95% Wilson intervals and the dotted line is the level. The axis has a "
            "square-root scale.",
            simulated=bool(rates["simulated"].all()),
        )
    ]
    for kind, rows in rates.groupby("pvalue", sort=False):
        table = cross_table(
            rows,
            {"label": "Check"},
            "method",
            wording.method_name,
            lambda row: rate_cell(row.rate, row, alpha),
            f"False rejection rates of {kind} p-values.",
        )
        blocks.append(table if kind == "permutation" else Fold("Asymptotic p-values", [table]))
    return Section(f"At level {alpha:g}", blocks)
