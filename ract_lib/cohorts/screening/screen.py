"""The checks on a cohort's numbers, in the order that lets one cause draw one warning."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import Group
from ract_lib.cohorts.screening import codes, copies, outliers, scales
from ract_lib.cohorts.screening.nature import Nature
from ract_lib.errors import InputError
from ract_lib.stats.adjustment import residuals
from ract_lib.wording import listed


class Screen:
    """Call `values` before the transform, and `residuals` after the fit."""

    def __init__(self, choice: FeatureChoice, nature: Nature, matrix: str, ledger: Ledger):
        self._choice, self._nature, self._matrix, self._ledger = choice, nature, matrix, ledger
        self._coded_samples: set[str] = set()
        self._incomparable = np.empty(0, dtype=int)  # columns whose spread says nothing
        self._lookalikes: dict[int, str] = {}  # by column of the table

    def values(
        self, source: Measurements, membership: pd.Series, subjects: pd.Series | None
    ) -> np.ndarray:
        """Return the chosen columns' values."""
        columns, nature = self._choice.columns, self._nature
        values = source.take_finite(columns)
        members = {name: (membership == name).to_numpy() for name in membership.unique()}
        is_constant = self._warn_of_constants(values, source, members)
        is_empty = copies.warn_of_empty_samples(source, self._ledger)
        coded = codes.warn_of_codes(values, columns, source, nature, is_constant, self._ledger)
        if self._matrix == "covariance":
            scales.warn_of_units(values, members, nature, self._ledger)
        self._coded_samples = set(source.sample_ids[coded.any(axis=1) | is_empty])
        is_sound = ~coded.any(axis=0) & ~is_constant
        is_rare = nature.zeros_are_data & (np.count_nonzero(values, axis=0) < len(values) / 2)
        self._incomparable = columns[~is_sound | is_rare]
        copies.warn_of_filled_samples(
            values[~is_empty], source.sample_ids[~is_empty], nature.zeros_are_data, self._ledger
        )
        copies.warn_of_copies(
            values if is_sound.all() else values[:, is_sound], membership, self._ledger, subjects
        )
        found = scales.sizes_apart(values, nature) if self._matrix == "covariance" else {}
        found |= scales.unlike_the_rest(values, is_sound, nature)
        self._lookalikes = {columns[position]: text for position, text in found.items()}
        return values

    def residuals(
        self, groups: Mapping[str, Group], raw_counts: Mapping[str, np.ndarray]
    ) -> tuple[str, ...]:
        """Return the outlying samples. `raw_counts` holds each group's, if they are tested so."""
        columns, names = self._choice.columns, self._choice.names()
        rows = {name: group.residuals for name, group in groups.items()}
        variances = np.sum([np.einsum("ij,ij->j", each, each) for each in rows.values()], axis=0)
        weights = np.ones(len(columns))
        if self._matrix == "covariance":
            sound = np.flatnonzero(~np.isin(columns, self._incomparable))
            sound = sound[~self._is_made_by_one_cell(rows, variances)[sound]]
            named = scales.warn_of_dominance(
                variances[sound], names[sound], self._nature, bool(raw_counts), self._ledger
            )
            weights[sound[named]] = 0
        else:
            self._require_residuals(rows, names)
        lookalikes = {
            position: self._lookalikes[column]
            for position, column in enumerate(columns)
            if column in self._lookalikes
            and weights[position]
            and not self._choice.was_asked_for(column)
        }
        scales.warn_of_lookalikes(lookalikes, names, self._ledger)

        if raw_counts:  # whose tails are long by nature
            logs = {name: np.log1p(np.abs(counts)) for name, counts in raw_counts.items()}
            rows = {name: residuals(logs[name], group.design) for name, group in groups.items()}
        elif self._matrix != "covariance":
            spread = sum(np.median(np.abs(each), axis=0) ** 2 for each in rows.values())
            usual = np.maximum(spread, 1e-3 * variances / sum(map(len, rows.values())))
            weights = 1 / np.where(usual > 0, usual, np.inf)
        return outliers.warn_of_outliers(
            groups, rows, weights, names, self._nature, self._coded_samples, self._ledger
        )

    @staticmethod
    def _require_residuals(rows: Mapping[str, np.ndarray], names: np.ndarray) -> None:
        """A group with nothing left at all is the design's fault, which is reported elsewhere."""
        for group, own in rows.items():
            if (varies := own.any(axis=0)).any() and not varies.all():
                raise InputError(
                    f"in group '{group}', the covariates or strata wholly explain "
                    f"{listed(names[~varies])}, which leaves no correlation to test; leave such "
                    "features out with filter.exclude",
                    place="covariates",
                )

    @staticmethod
    def _is_made_by_one_cell(rows: Mapping[str, np.ndarray], variances: np.ndarray) -> np.ndarray:
        """A variance that one cell makes is that sample's fault, and not the feature's."""
        largest = np.max([np.maximum(e.max(axis=0), -e.min(axis=0)) for e in rows.values()], axis=0)
        return (largest**2 > 0.75 * variances) & (sum(map(len, rows.values())) >= 12)

    def _warn_of_constants(
        self, values: np.ndarray, source: Measurements, members: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """Return which columns are constant in a group. A correlation test drops those itself."""
        is_constant, found = np.zeros(values.shape[1], dtype=bool), defaultdict(list)
        for group, position in codes.constant_in_a_group(values, members, self._nature):
            is_constant[position] = True
            found[group].append(source.index.name(self._choice.columns[position]))
        for group, names in found.items() if self._matrix == "covariance" else ():
            self._ledger.warn(
                f"Constant in '{group}' but not elsewhere, which alone makes a difference in "
                f"covariance: {listed(names)}. If not measured there, use filter.exclude."
            )
        return is_constant
