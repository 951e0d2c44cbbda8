"""Turn the sample sheet's covariates into one full-rank design for each group."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ract_lib.cohorts.formula import BASES, CATEGORICAL, Expression, Formula, Operation
from ract_lib.cohorts.labels import as_levels
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.roster import Roster
from ract_lib.cohorts.screening.slopes import is_site_code
from ract_lib.errors import InputError
from ract_lib.readers.tabular.cells import is_number
from ract_lib.wording import listed

_REDUNDANT = 1e-7  # of a column's length, once the columns before it are projected out
_FEW_CODES = 6
_PLACEHOLDER = re.compile(r"(?:(?:poly|ns)\()?x(\d+)(?:, \d+\))?(?:\[(?:T\.)?(\d+)\])?")


def _center(x: np.ndarray) -> np.ndarray:
    shifted = x - x[0]  # so that a constant gives exact zeros
    return shifted - shifted.mean()


def _scale(x: np.ndarray) -> np.ndarray:
    centred = _center(x)
    return centred / centred.std(ddof=1) if centred.any() else centred


def _polynomial(x: pd.Series, degree: int) -> dict[int, np.ndarray]:
    """Columns that span what R's poly() spans, even where x has too few values for it."""
    return {power: _center(_scale(x.to_numpy()) ** power) for power in range(1, degree + 1)}


def _natural_spline(x: pd.Series, df: int) -> dict[int, np.ndarray]:
    """A natural cubic spline with the knots of R's ns(), as truncated powers."""
    z = _scale(x.to_numpy())
    z = z - z.min()
    *knots, last = np.unique(np.quantile(z, np.linspace(0, 1, df + 1)))
    cubics = [np.maximum(z - knot, 0) ** 3 / (last - knot) for knot in knots]
    return dict(enumerate([z, *(cubic - cubics[-1] for cubic in cubics[:-1])], start=1))


_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "I": np.asarray,
    "scale": _scale,
    "center": _center,
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "sqrt", "exp", "abs")},
}


def read_covariates(
    formula: Formula, roster: Roster, missing_codes: Sequence[float], ledger: Ledger
) -> pd.DataFrame:
    """The formula's columns, each as numbers or as levels, under the formula's names."""
    columns = {}
    for name in formula.columns:
        cells = roster.column(name, "covariates", ledger)
        cells = cells.mask(pd.to_numeric(cells, errors="coerce").isin(missing_codes))
        if cells.isna().all():
            raise roster.error(f"the covariate '{name}' is missing for every sample", name)
        numbers = None if name in formula.factors else as_numbers(cells, roster, ledger)
        if numbers is not None and is_site_code(name, numbers, formula):
            ledger.note(
                f"Covariate '{name}' was fitted as a factor with {numbers.nunique():,} levels, as "
                f"factor({name}) is, since its numbers are labels; I({name}) fits a slope."
            )
            numbers = None
        elif numbers is not None:
            _note_few_codes(name, numbers, ledger)
        columns[name] = as_levels(cells, ledger) if numbers is None else numbers
    return pd.DataFrame(columns, index=roster.table.index)


def group_design(
    formula: Formula, covariates: pd.DataFrame, group: str, ledger: Ledger
) -> tuple[np.ndarray, tuple[str, ...]]:
    """One group's covariate columns and their names, less the constant and redundant ones."""
    if not formula.variables:
        return np.empty((len(covariates), 0)), ()
    from formulaic import model_matrix  # slow to import, and many cohorts have no covariates

    data, levels = _variables(formula, covariates)
    context = {"poly": _polynomial, "ns": _natural_spline}
    matrix = model_matrix(formula.structure, data, context=context, na_action="raise")

    def readable(name: object) -> str:
        def restore(found: re.Match[str]) -> str:
            index, code = int(found[1]), found[2]
            level = levels[index][int(code)] if code and index in levels else code
            return formula.variables[index].label + (f"[{level}]" if code else "")

        return _PLACEHOLDER.sub(restore, str(name))

    values = matrix.to_numpy(dtype=float)
    kept = _independent_columns(values)
    for term, columns in matrix.model_spec.term_indices.items():
        lost = [column for column in columns if column not in kept]
        if str(term) == "1" or (columns and not lost):
            continue
        names = [term] if len(lost) == len(columns) else matrix.columns[lost]
        constant = term.degree == 1 and not np.ptp(values[:, lost], axis=0).any()
        cause = "constant" if constant else "redundant with the other covariates"
        _note_left_out(map(readable, names), cause, group, ledger)
    return values[:, kept], tuple(map(readable, matrix.columns[kept]))


def with_components(
    design: np.ndarray, names: tuple[str, ...], scores: pd.DataFrame, group: str, ledger: Ledger
) -> tuple[np.ndarray, tuple[str, ...]]:
    """A group's design, and those of the table's components that add to it."""
    values, labels = np.hstack([design, scores.to_numpy(dtype=float)]), (*names, *scores.columns)
    kept = _independent_columns(values)
    if lost := [label for at, label in enumerate(labels) if at not in kept]:
        _note_left_out(lost, "redundant with the other covariates", group, ledger)
    return values[:, kept], tuple(labels[at] for at in kept)


def _note_left_out(names: Iterable[str], cause: str, group: str, ledger: Ledger) -> None:
    ledger.note(
        f"Covariate {listed(names)} is {cause} in group '{group}', "
        "and was left out of that group's design."
    )


def as_numbers(
    cells: pd.Series, roster: Roster, ledger: Ledger, what: str = "covariate"
) -> pd.Series | None:
    """The column as numbers, or None if it holds labels. A mixture is an error."""
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    name, filled = str(cells.name), cells.dropna()
    is_text = ~filled.map(is_number).astype(bool)
    if is_text.mean() > 0.5:
        if (count := filled.nunique()) > max(_FEW_CODES, len(filled) / 4):
            ledger.note(
                f"Covariate '{name}' was fitted as a factor with {count:,} levels, since it holds "
                f"text such as '{filled[is_text].iloc[0]}'; each level costs a degree of freedom."
            )
        return None
    # Blame text first: one such cell also keeps a column's decimal commas from being read.
    faulty = [*filled.index[is_text], *filled.index[~np.isfinite(numbers[filled.index])]]
    if faulty:
        sample = faulty[0]
        otherwise = f", or write factor({name}) if the values are labels" * (what == "covariate")
        raise roster.error(
            f"'{cells[sample]}' is not a number, though most of this {what} is. Correct or "
            f"empty the cell{otherwise}",
            name,
            sample,
        )
    return numbers


def _note_few_codes(name: str, numbers: pd.Series, ledger: Ledger) -> None:
    codes = numbers.dropna().unique()
    if 2 < len(codes) <= min(_FEW_CODES, len(numbers) / 4) and (codes == codes.round()).all():
        ledger.note(
            f"Covariate '{name}' has only {len(codes)} values and was fitted as a number; "
            f"write factor({name}) if they are labels."
        )


def _variables(
    formula: Formula, covariates: pd.DataFrame
) -> tuple[pd.DataFrame, dict[int, list[str]]]:
    """The columns x0, x1, ..., with each factor as codes; and the levels behind the codes."""
    data: dict[str, Any] = {}
    levels = {}
    for index, variable in enumerate(formula.variables):
        expression = variable.expression
        function = expression.name if isinstance(expression, Operation) else None
        if isinstance(expression, Operation) and function in (*CATEGORICAL, *BASES):
            expression = expression.operands[0]
        if isinstance(expression, str) and function not in BASES:
            cells = covariates[expression]
            if cells.dtype != float or function in CATEGORICAL:
                codes, levels[index] = pd.factorize(cells, sort=True)
                data[f"x{index}"] = pd.Categorical(codes)
                continue
        with np.errstate(all="ignore"):
            values = _evaluate(expression, covariates)
        if not (finite := np.isfinite(values)).all():
            sample = covariates.index[~finite][0]
            raise InputError(f"{variable.label} is not finite for '{sample}'", place="covariates")
        data[f"x{index}"] = values
    return pd.DataFrame(data), levels


def _evaluate(expression: Expression, covariates: pd.DataFrame) -> np.ndarray:
    if isinstance(expression, Operation):
        operands = (_evaluate(operand, covariates) for operand in expression.operands)
        return _FUNCTIONS[expression.name](*operands)
    if not isinstance(expression, str):
        return np.full(len(covariates), float(expression))
    cells = covariates[expression]
    if cells.dtype != float:
        raise InputError(
            f"'{expression}' is a factor, with levels such as '{cells.iloc[0]}', so it cannot "
            "be used in arithmetic",
            place="covariates",
        )
    return cells.to_numpy()


def _independent_columns(values: np.ndarray) -> list[int]:
    """The columns that add to the intercept and to those before them."""
    basis = np.empty((len(values), 0))
    kept = []
    for index, column in enumerate(values.T):
        remainder = _center(column)
        length = np.linalg.norm(remainder)
        for _ in range(2):  # a second pass restores the orthogonality that rounding took
            remainder = remainder - basis @ (basis.T @ remainder)
        left = np.linalg.norm(remainder)
        if left > max(_REDUNDANT * length, 1e-13 * np.linalg.norm(column)):
            basis = np.column_stack([basis, remainder / left])
            kept.append(index)
    return kept
