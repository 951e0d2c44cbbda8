"""Power and Type I error on the paper's simulated scenarios."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ract_lib.config.experiments import Simulation
from ract_lib.experiments.rates import Tally
from ract_lib.experiments.scenarios import Population, populations
from ract_lib.experiments.streams import stream
from ract_lib.stats.analysis import Comparison
from ract_lib.stats.decisions import decide

_PICTURE_FEATURES = 250


def count_rejections(
    name: str, settings: Simulation, replicates: Iterable[int], seed: int, alpha: float
) -> pd.DataFrame:
    """Each replicate draws its own matrices, and uses the same draws at every tau2."""
    tally, options = Tally("tau2"), settings.options(settings.n_resamples)
    for replicate in replicates:
        for tau2 in settings.tau2:
            rng = stream(seed, "simulation", name, replicate)
            first, second = _populations(settings, tau2, rng)
            samples = first.sample(settings.n1, rng), second.sample(settings.n2, rng)
            comparison = Comparison(*samples, options, rng)
            decisions = decide(comparison, settings.methods, alpha, ks=settings.single_ks or ())
            tally.add([tau2], decisions)
    return tally.table()


def picture(name: str, settings: Simulation, seed: int) -> pd.DataFrame:
    """The first replicate's covariances at the largest tau2, a matrix row in each table row."""
    tau2 = max(settings.tau2)
    pair = _populations(settings, tau2, stream(seed, "simulation", name, 0))
    shown = slice(None, None, -(-settings.p // _PICTURE_FEATURES))
    return pd.DataFrame(
        {"tau2": tau2, "group": group, "row": at, "values": row.astype(np.float32)}
        for group, population in enumerate(pair, start=1)
        for at, row in enumerate(
            Population(population.noise[shown], population.loadings[shown]).covariance
        )
    )


def _populations(
    settings: Simulation, tau2: float, rng: np.random.Generator
) -> tuple[Population, Population]:
    first, second = populations(
        settings.scenario, tau2, settings.p, settings.rank, settings.column_length, rng
    )
    return first, (first if settings.hypothesis == "null" else second)
