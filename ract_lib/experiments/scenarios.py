"""The paper's simulated populations, S1 to S4."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ract_lib.errors import InputError
from ract_lib.stats.labellings import Seed
from ract_lib.stats.options import require_choice, require_count

Scenario = Literal["S1", "S2", "S3", "S4"]
ColumnLength = Literal["block", "unit"]
SMALL_BLOCK = 10  # the features that change in S3


@dataclass(frozen=True, eq=False)
class Population:
    """A centred Gaussian with covariance diag(noise) + loadings @ loadings.T."""

    noise: np.ndarray
    loadings: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        return np.diag(self.noise) + self.loadings @ self.loadings.T

    def sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        p, rank = self.loadings.shape
        own = rng.standard_normal((n, p)) * np.sqrt(self.noise)
        return own + rng.standard_normal((n, rank)) @ self.loadings.T


def scenario_covariances(
    scenario: Scenario,
    tau2: float,
    *,
    p: int = 250,
    rank: int = 2,
    column_length: ColumnLength = "block",
    rng: Seed = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the two covariance matrices of one of the paper's scenarios.

    The paper's text gives low-rank columns length 1 (`"unit"`). The K that it reports needs
    them about as long as the root of their block's size (`"block"`).
    """
    require_choice("scenario", scenario, get_args(Scenario))
    require_choice("column_length", column_length, get_args(ColumnLength))
    require_count("p", p)
    require_count("rank", rank)
    check_scenario(scenario, p, rank, tau2)
    first, second = populations(scenario, tau2, p, rank, column_length, np.random.default_rng(rng))
    return first.covariance, second.covariance


def check_scenario(scenario: str, p: int, rank: int, tau2: float) -> None:
    """Refuse settings that give no positive definite matrices."""
    smallest_block = {"S1": p, "S2": p // 2, "S3": min(SMALL_BLOCK, p - SMALL_BLOCK)}.get(scenario)
    if tau2 < 0 or (scenario == "S4" and tau2 >= 1):
        raise InputError(f"tau2={tau2} must be at least 0, and in S4, a correlation, below 1")
    if scenario == "S4" and p < 6:
        raise InputError(f"S4 needs p of at least 6, not {p}")
    if smallest_block is not None and not 1 <= rank <= smallest_block:
        raise InputError(f"rank={rank} does not fit the blocks of {scenario} at p={p}")


def populations(
    scenario: Scenario,
    tau2: float,
    p: int,
    rank: int,
    column_length: ColumnLength,
    rng: np.random.Generator,
) -> tuple[Population, Population]:
    if scenario == "S4":
        return _off_diagonal(tau2, p)
    changing = {"S1": p, "S2": p // 2, "S3": SMALL_BLOCK}[scenario]

    def factors(start: int, stop: int) -> np.ndarray:
        # The leading singular vectors of A A' for Gaussian A are a uniform orthonormal frame.
        frame, _ = np.linalg.qr(rng.standard_normal((stop - start, rank)))
        length = np.sqrt(stop - start) if column_length == "block" else 1
        loadings = np.zeros((p, rank))
        loadings[start:stop] = frame * length
        return loadings

    shared = factors(changing, p) if changing < p else np.empty((p, 0))
    first, second = (
        Population(np.ones(p), np.hstack([np.sqrt(tau2) * factors(0, changing), shared]))
        for _ in range(2)
    )
    return first, second


def _off_diagonal(tau2: float, p: int) -> tuple[Population, Population]:
    """Half the features are equicorrelated; in group 2 the first half of those change sign."""
    position = np.arange(p)[:, None]
    loadings = np.sqrt(tau2) * (position < p // 2)
    signs = np.where(position < -(-p // 4) - 1, -1, 1)
    noise = 1 - loadings[:, 0] ** 2
    return Population(noise, loadings), Population(noise, loadings * signs)
