"""The whole table's leading principal components, for the covariate `pcs(k)`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ract_lib.cohorts.features import FeatureChoice
from ract_lib.cohorts.ledger import Ledger
from ract_lib.cohorts.measurements import Measurements
from ract_lib.cohorts.prepared import FeatureSet
from ract_lib.cohorts.transforms import Transform
from ract_lib.errors import InputError
from ract_lib.stats.adjustment import MIN_ROWS, residuals
from ract_lib.stats.kernel import single_threaded_blas
from ract_lib.wording import counted, listed

SUBJECT = "Covariate pcs("  # how each notice about them begins
_SAMPLES_PER_COMPONENT = 5
_MOST = 0.5
_LOCAL = 0.25  # a set's share of a component
_CONCENTRATED = 3  # that, over its share of the table
_NEGLIGIBLE = 1e-10  # of the table's variance


class _Components(NamedTuple):
    scores: np.ndarray  # at unit variance
    variances: np.ndarray  # as sums of squares
    total: float  # likewise, of the table
    n_features: int


@single_threaded_blas()
def leading_components(
    count: int,
    source: Measurements,
    transform: Transform,
    choice: FeatureChoice,
    groups: pd.Series,
    matrix: str,
    ledger: Ledger,
) -> pd.DataFrame:
    """Each sample's scores. `groups` informs only the notices."""
    if not count:
        return pd.DataFrame(index=groups.index)
    subject, sizes = f"{SUBJECT}{count})", groups.value_counts()
    smallest = f"'{sizes.idxmin()}' ({counted(sizes.min(), 'sample')})"
    if count + 1 + MIN_ROWS > sizes.min():
        raise InputError(f"pcs({count}) is too many for the group {smallest}", place="covariates")
    # A correlation test does not depend on the features' units, so neither should these.
    is_scaled = matrix != "covariance" and transform.kind == "none"
    found = _decompose(count, source, transform, is_scaled)
    scores, shares, n_features = found.scores, found.variances / found.total, found.n_features
    if len(shares) < count or 1 - shares.sum() < _NEGLIGIBLE:
        raise InputError(
            f"pcs({count}) would leave nothing to test: the table has only "
            f"{counted(n_features, 'feature')} that vary and have no missing value",
            place="covariates",
        )
    tested = source.take(choice.columns)
    transform(tested)
    tested -= tested.mean(axis=0)
    if is_scaled:
        tested /= tested.std(axis=0)
    ledger.note(
        f"{subject} explains {shares.sum():.0%} of the variance of the table's {n_features:,} "
        f"complete{', standardised' * is_scaled} features "
        f"({', '.join(f'{share:.1%}' for share in shares)}), and "
        f"{_explained(tested, scores):.0%} of that of the tested ones."
    )
    labels = pd.get_dummies(groups).to_numpy(dtype=float)
    if apart := [str(at + 1) for at in range(count) if _explained(scores[:, [at]], labels) > _MOST]:
        ledger.note(
            f"{subject}: component {', '.join(apart)} mostly separates the groups' means, which "
            "are removed anyway. A global factor may need a further component."
        )
    _warn_of_circularity(subject, choice.sets(), tested, found, ledger)
    if count * _SAMPLES_PER_COMPONENT > sizes.min():
        ledger.warn(
            f"{subject} leaves under {_SAMPLES_PER_COMPONENT} samples a component in {smallest}. "
            "Each component costs every group a row; ask for fewer."
        )
    return pd.DataFrame(scores, groups.index, [f"pcs[{at + 1}]" for at in range(count)])


def _warn_of_circularity(
    subject: str, sets: Sequence[FeatureSet], tested: np.ndarray, found: _Components, ledger: Ledger
) -> None:
    """A component that the tested features make is no global factor."""
    squares = np.einsum("ij,ij->j", tested, tested) / found.total
    loadings = (tested.T @ found.scores) ** 2 / len(tested) / found.variances
    whole, local = [], {}
    for each in sets:
        own = list(each.columns)
        limit = max(_LOCAL, _CONCENTRATED * squares[own].sum())
        if len(own) > _MOST * found.n_features:
            whole.append(each)
        elif (is_local := loadings[own].sum(axis=0) > limit).any():
            local[each.name] = int(is_local.argmax()) + 1
    harm = "so it can remove the very difference that is sought"
    if whole:
        ledger.warn(
            f"{subject} comes from a table that is mostly the tested features, {harm}. Give the "
            "whole table, and choose features with gene_set."
        )
    if local:
        where = listed(local) if len(sets) > 1 else "the tested features"
        ledger.warn(
            f"{subject}: over {_LOCAL:.0%} of a component lies in {where}, {harm}. The first such "
            f"component is number {min(local.values())}; ask for fewer than that."
        )


def _decompose(
    count: int, source: Measurements, transform: Transform, is_scaled: bool
) -> _Components:
    from scipy.linalg import eigh  # slow to import

    n, blocks = len(source.rows), _centred_blocks(source, transform, is_scaled)
    if is_tall := n > len(source.library):
        table = np.hstack(list(blocks))
        products, n_features = table.T @ table, table.shape[1]
    else:
        products, n_features = np.zeros((n, n)), 0
        for block in blocks:
            products += block @ block.T
            n_features += block.shape[1]
    if n_features <= count:
        return _Components(np.empty((n, 0)), np.empty(0), 1.0, n_features)
    variances, vectors = eigh(products, subset_by_index=[len(products) - count, len(products) - 1])
    scores = (table @ vectors if is_tall else vectors)[:, ::-1]
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), range(count)])
    scores /= np.maximum(scores.std(axis=0), 1e-300)
    return _Components(scores, variances[::-1], products.trace(), n_features)


def _centred_blocks(
    source: Measurements, transform: Transform, is_scaled: bool
) -> Iterator[np.ndarray]:
    for _, block in source.blocks(source.library):
        block = block[:, np.isfinite(block).all(axis=0)].astype(float)
        transform(block)
        block = block[:, np.ptp(block, axis=0) > 0]
        block -= block.mean(axis=0)
        yield block / block.std(axis=0) if is_scaled else block


def _explained(values: np.ndarray, by: np.ndarray) -> float:
    return 1 - residuals(values, by).var(axis=0).sum() / (values.var(axis=0).sum() or np.inf)
