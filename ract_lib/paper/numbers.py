"""The numbers that the paper prints, beside ours."""

from collections.abc import Iterator
from math import nan
from typing import Any

from ract_lib.paper.rerun import Estimate, Rerun, first_rate
from ract_lib.paper.row import Row, describe, judged

# About three standard errors of the difference between two studies of 1,000 replicates.
_POWER_TOLERANCE = 0.06
_TIMING_CAUSE = "Another machine and another implementation."


def number_rows(published: dict[str, Any], rerun: Rerun) -> Iterator[Row]:
    for name, cohort in published["cohorts"].items():
        for number in cohort["numbers"]:
            found, value = _measure(number, name, cohort, rerun), number["value"]
            yield judged(
                Estimate(found),
                abs(found - value) <= number["tolerance"] if "tolerance" in number else None,
                number.get("cause", cohort["cause"]),
                shown=f"{found:,.0f}" if isinstance(value, int) else f"{found:.3f}",
                stand_in=rerun.is_stand_in(name),
                **_number(cohort["label"], number["item"], value),
            )
    yield from _type1_rows(published, rerun)
    for name, value in published["mean_k"]["values"].items():
        grid, mean = rerun.rows("simulation_power", simulation=name, method="ract"), Estimate()
        if len(grid):
            mean = Estimate(grid["mean_k"].mean(), grid["mean_k_error"].mean())
        yield judged(
            mean,
            _k_agrees(mean.value, value),
            published["mean_k"]["cause"],
            shown=f"{mean.value:.1f}",
            simulated=True,
            **_number("Simulations", f"Mean K in {describe(name, published)}", value),
        )


def web_table_rows(published: dict[str, Any], rerun: Rerun) -> Iterator[Row]:
    for table, digits in ((1, 3), (2, 1), (3, 3)):
        for name, grid in published[f"web_table_{table}"].items():
            for size, values in zip(published["sizes"], grid, strict=True):
                for cutoff, value in zip(published["cutoffs"], values, strict=True):
                    cell = {"cohort": name, "size": size, "cutoff": cutoff}
                    found, agrees = _web_cell(table, value, rerun, cell)
                    item = f"{describe(name, published)}, size {size}, cutoff {cutoff:.0%}"
                    yield judged(
                        found,
                        agrees,
                        _TIMING_CAUSE if table == 3 else published["cohorts"][name]["cause"],
                        shown=f"{found.value:.{digits}f}",
                        stand_in=rerun.is_stand_in(name),
                        **_number(
                            f"Web Table {table}", item, value, ".3f" if table == 1 else ".1f"
                        ),
                        **cell,
                    )


def _web_cell(
    table: int, value: float, rerun: Rerun, cell: dict[str, Any]
) -> tuple[Estimate, bool | None]:
    if table == 3:
        return Estimate(rerun.value("timing", "seconds", **cell)), None
    rows = rerun.ract_rows(**cell)
    if table == 1:
        found = first_rate(rows)
        return found, round(abs(found.value - value), 9) <= _POWER_TOLERANCE
    found = Estimate(*rows[["mean_k", "mean_k_error"]].iloc[0]) if len(rows) else Estimate()
    return found, _k_agrees(found.value, value)


def _k_agrees(found: float, value: float) -> bool:
    return abs(found - value) <= max(0.7, 0.03 * value)


def _number(section: str, item: str, value: float, form: str = ",g") -> dict[str, Any]:
    shown = {"published": format(value, form), "published_value": value}
    return {"section": section, "kind": "number", "item": item, **shown}


def _measure(number: dict[str, Any], name: str, cohort: dict[str, Any], rerun: Rerun) -> float:
    if not len(groups := rerun.rows("groups", cohort=name)):
        return nan
    match number["measure"]:
        case "samples":
            return float(groups["samples"].iloc[number["group"]])
        case "features_analysed" | "features_read" as column:
            return rerun.value("cohorts", column, cohort=name)
        case "share":
            return rerun.share(name, number["of"])
        case "named_genes":
            return len(set(cohort["top_genes"]) & set(rerun.top_genes(name)))
    curve = rerun.rows("power_by_component", cohort=name, method="ract", size=number["size"])
    return float(curve["component"].iloc[curve["power"].argmax()]) if len(curve) else nan


def _type1_rows(published: dict[str, Any], rerun: Rerun) -> Iterator[Row]:
    low, high = published["type1_error"]["range"]
    for name in published["type1_error"]["simulations"]:
        rate = first_rate(rerun.rows("simulation_power", simulation=name, method="ract"))
        yield judged(
            rate,
            low - 2 * rate.error <= rate.value <= high + 2 * rate.error,
            published["type1_error"]["cause"],
            shown=f"{rate.value:.4f}",
            simulated=True,
            section="Simulations",
            kind="number",
            item=f"Type I error in {describe(name, published)}",
            published=f"{low} to {high}",
        )
