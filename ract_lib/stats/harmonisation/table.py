"""Harmonise a table, once it is known that its batches and covariates allow that."""

from collections.abc import Sequence
from typing import get_args

import numpy as np

from ract_lib.errors import ConfoundedError, InputError
from ract_lib.stats.adjustment import design_basis, residuals
from ract_lib.stats.harmonisation.batches import Batches
from ract_lib.stats.harmonisation.combat import combat
from ract_lib.stats.harmonisation.covbat import covbat
from ract_lib.stats.harmonisation.relief import relief
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.stats.options import Harmoniser, require_choice
from ract_lib.wording import listed

_FEWEST_IN_A_BATCH = 3
_MOSTLY_BATCH = 0.5  # of a covariate's variance
_METHODS = {"combat": combat, "covbat": covbat, "relief": relief}


class Harmonisation:
    """A table with its batches and covariates. The names are for messages.

    Attributes
    ----------
    varies
        Which features can be harmonised. The others are passed through.
    terms
        The covariates that are neither constant nor redundant, as `batches` holds them.
    """

    def __init__(
        self,
        x: np.ndarray,
        features: Sequence[object],
        batch: Sequence[object] | np.ndarray,
        covariates: np.ndarray,
        terms: Sequence[str],
    ):
        self.x, self._features = x, features
        self.names = list(dict.fromkeys(batch))
        places = {name: at for at, name in enumerate(self.names)}
        alone = Batches.alone(np.array([places[name] for name in batch], dtype=int))
        self._require_sizes(alone)
        kept = _separable(covariates, terms, alone)
        self.terms = [terms[at] for at in kept]
        self.batches = Batches(alone.numbers, (covariates - covariates.mean(axis=0))[:, kept])
        left = residuals(x, np.hstack([alone.indicators, self.batches.covariates]))
        spans = [np.ptp(x[members], axis=0) for members in alone.members]
        self.varies = np.all(spans, axis=0) & left.any(axis=0)
        if not self.varies.any():
            raise InputError(
                "every feature is constant in some batch, or wholly explained by the batches and "
                "covariates, so there is no scale to harmonise"
            )

    def table(self, method: str) -> np.ndarray:
        require_choice("method", method, get_args(Harmoniser))
        out = self.x.copy()
        with single_threaded_blas():
            out[:, self.varies] = _METHODS[method](self.x[:, self.varies], self.batches)
        return out

    def warnings(self) -> list[str]:
        found = []
        if fixed := np.flatnonzero(~self.varies).tolist():
            found.append(
                f"Not harmonised, as constant in a batch or wholly explained by the covariates: "
                f"{listed(self._features[at] for at in fixed)}. Their values are left as they were."
            )
        shares = zip(self.terms, self.batches.shares(self.batches.covariates), strict=True)
        if tied := {term: share for term, share in shares if share > _MOSTLY_BATCH}:
            found.append(
                f"The batches explain {'up to ' * (len(tied) > 1)}{max(tied.values()):.0%} of the "
                f"variance of {listed(tied)}. No harmoniser can tell their effects well apart, and "
                "each may remove or invent some of the covariate's."
            )
        return found

    def _require_sizes(self, batches: Batches) -> None:
        if len(self.names) < 2:
            raise InputError(f"harmonising needs two batches or more, not {len(self.names)}")
        sizes = zip(self.names, map(len, batches.members), strict=True)
        if few := [name for name, n in sizes if n < _FEWEST_IN_A_BATCH]:
            raise InputError(
                f"a batch needs {_FEWEST_IN_A_BATCH} samples for its scale to be estimated, and "
                f"there are fewer in {listed(few)}; leave those samples out, or join them to a "
                "similar batch"
            )


def _separable(covariates: np.ndarray, terms: Sequence[str], batches: Batches) -> list[int]:
    """The columns that add to those before them, which they must do beside the batches too."""
    n = len(covariates)
    kept: list[int] = []
    for at, term in enumerate(terms):
        columns = covariates[:, [*kept, at]]
        if design_basis(columns, n).shape[1] < len(kept) + 2:
            continue
        kept.append(at)
        rank = design_basis(np.hstack([batches.indicators, columns]), n).shape[1]
        if rank < len(batches.members) + len(kept):
            raise ConfoundedError(
                f"the covariate {listed([term])} is confounded with the batches, so its effect "
                "cannot be kept while theirs is removed; leave it out"
            )
    return kept
