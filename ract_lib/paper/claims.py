"""The paper's qualitative claims, each read as a check on our tables."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.paper.rerun import Estimate, Rerun, rate_error
from ract_lib.paper.row import Row, describe, judged
from ract_lib.stats.theory import signal_to_noise

Curves = dict[str, pd.DataFrame]  # power by tau2 or by size

_BEST = {
    "best_norm": ("the best norm", r"k\d+"),
    "best_superdiagonal": ("the best superdiagonal", r"q\d+"),
    "best_rival": ("the best of SY, LC, CLX and HC", "sy|lc|clx|hc"),
    "best_but_hc": ("the best of SY, LC and CLX", "sy|lc|clx"),
}


def claim_rows(published: dict[str, Any], rerun: Rerun) -> Iterator[Row]:
    for section in published["claims"]:
        for claim in section["items"]:
            for name in claim["in"]:
                gap = _gap(claim, _curves(name, rerun))
                low, high = claim.get("at_least", -inf), claim.get("at_most", inf)
                bound = f"at least {low:+g}" if high == inf else f"at most {high:+g}"
                yield judged(
                    gap,
                    low <= gap.value <= high,
                    claim.get("cause", section["cause"]),
                    shown=f"{gap.value:+.3f}",
                    stand_in=rerun.is_stand_in(name),
                    simulated=name not in published["cohorts"],
                    section=section["section"],
                    kind="claim",
                    item=f"{describe(name, published)}: {claim['text']}",
                    published=f"{_reading(claim)}: {bound}",
                )
    yield from _theory_rows(rerun)


def _reading(claim: dict[str, Any]) -> str:
    def label(curve: str) -> str:
        prefixes = {"k": "Ky-Fan({})", "q": "superdiagonal {}", "cutoff": "cutoff {}%"}
        prefix = curve.rstrip("0123456789")
        if prefix in prefixes:
            return prefixes[prefix].format(curve.removeprefix(prefix))
        return _BEST[curve][0] if curve in _BEST else curve.upper()

    where = f"power at size {claim['size']}" if "size" in claim else "mean power"
    where = "at the worst size, power" if claim.get("everywhere") else where
    return f"{where} of {label(claim['of'])} less that of {label(claim['over'])}"


def _curves(name: str, rerun: Rerun) -> Curves:
    if name in rerun.config.simulations:
        axis, whole = "tau2", rerun.rows("simulation_power", simulation=name)
        single = rerun.rows("simulation_power_by_k", simulation=name)
    else:
        axis, whole = "size", rerun.rows("power", cohort=name, hypothesis="alternative")
        single = rerun.rows("power_by_component", cohort=name)
    curves = {}
    for (method, cutoff), rows in (
        whole.groupby(["method", "cutoff"], dropna=False) if len(whole) else ()
    ):
        curves[f"cutoff{100 * cutoff:.0f}" if method == "ract" else method] = rows
    for (method, component), rows in single.groupby(["method", "component"]) if len(single) else ():
        curves[f"{'k' if method == 'ract' else 'q'}{component}"] = rows
    if "cutoff80" in curves:
        curves["ract"] = curves["cutoff80"]
    return {label: rows.set_index(axis) for label, rows in curves.items()}


def _gap(claim: dict[str, Any], curves: Curves) -> Estimate:
    """Its error is an upper bound, since curves from the same data sets move together."""
    if claim["of"] not in curves:
        return Estimate()
    first = curves[claim["of"]]
    points = first.index[first.index == claim["size"]] if "size" in claim else first.index
    labels = pd.Series(list(curves))
    pattern = _BEST[claim["over"]][1] if claim["over"] in _BEST else claim["over"]
    gaps = []
    for label in labels[labels.str.fullmatch(pattern)]:
        if len(points) and points.isin(curves[label].index).all():
            ours, other = first.loc[points], curves[label].loc[points]
            gap = ours["power"] - other["power"]
            error = np.hypot(rate_error(ours), rate_error(other))
            if claim.get("everywhere"):
                gap, error = gap[[gap.idxmin()]], error[[gap.idxmin()]]
            gaps.append(Estimate(gap.mean(), error.mean()))
    return min(gaps, key=lambda gap: gap.value, default=Estimate())


def _theory_rows(rerun: Rerun) -> Iterator[Row]:
    about: dict[str, Any] = {"section": "Theory (Section 3, Web Appendix C.1)", "kind": "claim"}
    for c, second_helps in ((1, True), (10, False)):
        snr = signal_to_noise(c * np.eye(3), c * np.eye(3) + np.diag([4, 1, 0]), 50, 50).snr
        yield judged(
            Estimate(snr[1] / snr[0]),
            (snr[1] > snr[0]) == second_helps,
            "",
            shown=f"{snr[1] / snr[0]:.3f}",
            item=f"The example with c = {c}: SNR at k = 2 over SNR at k = 1",
            published="above 1" if second_helps else "below 1",
            **about,
        )
    for k in (1, 5, 10, 50):
        shapes, spread = rerun.rows("null_shapes", k=k), Estimate()
        if len(shapes) > 1:
            spread = Estimate(np.ptp(shapes["skewness"]), sqrt(12 / shapes["replicates"].iloc[0]))
        yield judged(
            spread,
            spread.value > 3 * spread.error,
            "A sum of many singular values is close to normal under each of these covariances.",
            shown=f"{spread.value:.2f}",
            simulated=True,
            item=f"The null distribution of Ky-Fan({k}) depends on the covariance",
            published="range of its skewness: above three standard errors",
            **about,
        )
