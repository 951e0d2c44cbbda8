"""Studentised differences in the products of features, a block at a time (docs/where.md)."""

import numpy as np

from ract_lib.stats.exchanges import Exchanges
from ract_lib.stats.kernel.inputs import unit_of
from ract_lib.stats.kernel.reference import narrowed, normalised

_COMPONENTS = 5
_VANISHING = 1e-9  # of products whose features have unit variance


def mostly_tied(rows: np.ndarray) -> np.ndarray:
    """Which features have one value in most of a group's samples, as rarely expressed genes do.

    The fit parts such ties differently in each group, which passes for a difference in variance.
    """
    ties = np.count_nonzero(rows == np.median(rows, axis=0), axis=0)
    return ties > len(rows) / 2


class Products:
    """A feature's partners are the p features, and after them the leading pooled components.

    The components ignore the labels. A feature's covariance with one is a weighted sum of its row,
    and so finds a change that is spread too thinly for any one pair to show.
    """

    def __init__(self, rows: np.ndarray, exchanges: Exchanges, matrix: str, is_tied: np.ndarray):
        self._exchanges, (n, self.p) = exchanges, rows.shape
        self._tests_variance = ~is_tied & (matrix == "covariance")
        self._is_correlation = matrix != "covariance"
        standard = normalised(rows / unit_of(rows, axis=0)) * np.sqrt(n)
        scores = narrowed(standard)
        totals, axes = np.linalg.eigh(scores.T @ scores)
        wanted = min(_COMPONENTS, self.p // 4, np.count_nonzero(totals > 1e-10 * totals[-1]))
        components = normalised(scores @ axes[:, ::-1][:, :wanted]) * np.sqrt(n)
        self.components = self.p + np.arange(wanted)
        self._columns = np.vstack([standard.T, components.T])
        if self._is_correlation:
            loadings = components.T @ standard
            loadings /= (loadings**2).sum(axis=1, keepdims=True) / n
            # How each row sways a feature's covariance with a component through the others' scales.
            self._rescalings = [
                np.linalg.multi_dot([standard**2 * each, standard.T, standard]).T / (2 * n)
                for each in loadings
            ]

    def weights(self, labels: np.ndarray) -> np.ndarray:
        """Each subject's label less its expectation, with a column for each labelling."""
        firsts = np.concatenate([each[:, 0, 0] for each in self._exchanges.classes])
        return (labels[:, firsts] - self._exchanges.expected(self._exchanges.labels)[firsts]).T

    def scores(self, features: np.ndarray, partners: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Squared t, by feature, partner and labelling. `partners` has a row for each feature.

        The variance is taken under each labelling, so that a product whose spread differs between
        the groups, as beside a feature that changed, does not pass for one whose mean does.
        """
        terms = self._by_subject(self._products(features, partners)).astype(weights.dtype)
        scores = terms @ weights
        np.square(scores, out=scores)
        squares = weights[:, :1] ** 2 if np.ptp(np.abs(weights[:, 0])) < 1e-7 else weights**2
        scores /= terms**2 @ squares + _VANISHING
        scores = scores.reshape(*partners.shape, -1)
        at, place = np.nonzero(partners == features[:, None])
        scores[at, place] = 0
        if (is_tested := self._tests_variance[features[at]]).any():
            at, place = at[is_tested], place[is_tested]
            scores[at, place] = self._of_variances(features[at], weights)
        return scores

    def _of_variances(self, features: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Variances are compared by their log ratio. As a difference, a ninefold one is lost."""
        squares, blocks = self._columns[features] ** 2, []
        for each in self._exchanges.classes:
            sums = squares[:, each].sum(axis=3)
            sums = (sums + _VANISHING) / (sums.mean(axis=(1, 2), keepdims=True) + _VANISHING)
            # The fit spreads an outlier over its group. A base as large as its share hides that.
            base = np.mean(sums**2, axis=(1, 2), keepdims=True) / sums[0].size
            blocks.append((sums + base) / (1 + base))
        firsts = np.hstack([each[:, :, 0] for each in blocks]).astype(weights.dtype)
        seconds = np.hstack([each[:, :, -1] for each in blocks]).astype(weights.dtype)
        counts = [each.shape[1] for each in blocks]
        classes = np.repeat(np.arange(len(blocks)), counts)
        is_paired = np.array([each.shape[2] == 2 for each in blocks])[classes]
        values = np.hstack([firsts, seconds[:, is_paired]])
        signed = np.vstack([weights, -weights[is_paired]])
        signed /= np.abs(signed[:, 0]).sum() / 2
        shares = np.maximum(signed, 0), np.maximum(-signed, 0)
        one, other = (values @ each for each in shares)
        # Each class's mean squared weight, which is the same under every labelling.
        own = (np.bincount(classes, signed[: len(weights), 0] ** 2) / counts)[classes, None]
        noise = values**2 @ shares[0] ** 2 / one**2 + values**2 @ shares[1] ** 2 / other**2
        noise -= 2 * (firsts * seconds * is_paired) @ own / (one * other) + own[~is_paired].sum()
        # Small groups can look far steadier than they are; none is trusted beyond a Gaussian one.
        pooled = np.where(is_paired, firsts - seconds, firsts - 1) ** 2 @ own
        floor = np.minimum(pooled, 2 * np.sum(signed[:, 0] ** 2)) + _VANISHING
        return np.log(one / other) ** 2 / np.maximum(noise, floor)

    def _products(self, features: np.ndarray, partners: np.ndarray) -> np.ndarray:
        own, others = self._columns[features, None], self._columns[partners]
        products = own * others
        if self._is_correlation:
            # A correlation's influence function, which allows for a relabelled group's own scales.
            halves = products.mean(axis=2, keepdims=True) / 2
            products -= halves * own**2
            is_component = partners[0] >= self.p
            products -= halves * others**2 * ~is_component[:, None]
            for at in np.flatnonzero(is_component):
                products[:, at] -= self._rescalings[partners[0, at] - self.p][features]
        return products.reshape(partners.size, -1)

    def _by_subject(self, products: np.ndarray) -> np.ndarray:
        """What changes sides with each subject: a pair's difference, or a centred sum."""
        parts = []
        for each in self._exchanges.classes:
            sums = products[:, each].sum(axis=3)
            is_paired = each.shape[1] == 2
            other = sums[:, :, 1] if is_paired else sums.mean(axis=1)
            parts.append(sums[:, :, 0] - other)
        return np.hstack(parts)
