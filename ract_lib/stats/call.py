"""What the library's tests share: their data on the way in, and their warnings on the way out."""

import logging
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from typing import Any, get_args

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats import arguments
from ract_lib.stats.layout import Adjusted, Layout
from ract_lib.stats.options import Adjustment, require_choice
from ract_lib.stats.results import SetAside
from ract_lib.stats.validity import adjustment_warnings
from ract_lib.wording import counted

ALPHA = 0.05
_ROWS_NAMED = 6

logger = logging.getLogger("ract_lib")


class Call:
    def __init__(
        self,
        groups: Mapping[str, Any],
        adjustment: Adjustment,
        covariates: Any,
        subjects: Any,
        strata: Any,
        variable: Any = None,
        keys: Sequence[Hashable] | None = None,
    ):
        require_choice("adjustment", adjustment, get_args(Adjustment))
        self.tables = arguments.read_groups(groups)
        reader = arguments.DesignReader(self.tables, keys)
        self.design = reader.design(covariates, subjects, strata, variable)
        self._of_row_order = reader.warnings
        if adjustment == "none" and covariates is not None:
            raise InputError("covariates cannot be used with adjustment='none', which fits nothing")
        self.rows = np.vstack([table.values for table in self.tables])

    def doubts(self, layout: Layout, adjusted: Adjusted, alpha: float = ALPHA) -> list[str]:
        groups, matrix, p = adjusted.groups, layout.matrix, adjusted.rows.shape[1]
        if matrix != "covariance":
            self.require_varying(adjusted, "correlation")
        floors = layout.floor_warnings(alpha) if self.design.is_restricted else []
        return [*floors, *adjustment_warnings(groups, layout.adjustment, matrix, p)]

    def require_varying(self, adjusted: Adjusted, what: str) -> None:
        for group in adjusted.groups:
            if len(group.rows) > 1 and (constant := np.ptp(group.rows, axis=0) == 0).any():
                raise InputError(
                    f"feature {self.tables[0].column_label(int(constant.argmax()))} is constant in "
                    f"{group.name}, or wholly explained by the covariates, so it has no {what}; "
                    "drop it"
                )

    def fields(self, layout: Layout, doubts: Sequence[str]) -> dict[str, Any]:
        """A result's warnings, which are logged here, and the rows that it set aside."""
        unused, by_reason = [], defaultdict(list)
        starts = np.cumsum([0, *(len(table.values) for table in self.tables)])
        for sample, reason in sorted(layout.set_aside.items()):
            table = self.tables[group := self.design.groups[sample]]
            unused.append(SetAside(table.name, table.row_label(sample - starts[group]), reason))
            by_reason[reason].append(f"{unused[-1].row!r} of {table.name}")
        accounts = [
            f"{counted(len(rows), 'row')} set aside ({', '.join(rows[:_ROWS_NAMED])}"
            f"{'; set_aside lists all' * (len(rows) > _ROWS_NAMED)}): {reason}."
            for reason, rows in by_reason.items()
        ]
        warnings = (*self._of_row_order, *accounts, *doubts)
        for warning in warnings:
            log_once(warning)
        return {"warnings": warnings, "unused": tuple(unused)}


@cache
def log_once(warning: str) -> None:
    """A user's own simulation loop should not repeat a warning thousands of times."""
    logger.warning(warning)
