"""Rank-adaptive covariance testing: do two groups differ in covariance?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ract_lib.errors import InputError
from ract_lib.version import __version__

if TYPE_CHECKING:
    from ract_lib.experiments.scenarios import scenario_covariances
    from ract_lib.stats.api import covariance_test, localise, omnibus_test, ract_test, trend_test
    from ract_lib.stats.harmonisation.library import harmonise
    from ract_lib.stats.results import (
        CovarianceResult,
        LocalResult,
        OmnibusResult,
        RactResult,
        TrendResult,
    )
    from ract_lib.stats.theory import approximate_power, signal_to_noise

__all__ = [
    "CovarianceResult",
    "InputError",
    "LocalResult",
    "OmnibusResult",
    "RactResult",
    "TrendResult",
    "__version__",
    "approximate_power",
    "covariance_test",
    "harmonise",
    "localise",
    "omnibus_test",
    "ract_test",
    "scenario_covariances",
    "signal_to_noise",
    "trend_test",
]

# Loaded on first use, so that `ract --help` does not wait for NumPy.
_HOMES = {
    "CovarianceResult": "stats.results",
    "LocalResult": "stats.results",
    "OmnibusResult": "stats.results",
    "RactResult": "stats.results",
    "TrendResult": "stats.results",
    "approximate_power": "stats.theory",
    "covariance_test": "stats.api",
    "harmonise": "stats.harmonisation.library",
    "localise": "stats.api",
    "omnibus_test": "stats.api",
    "ract_test": "stats.api",
    "scenario_covariances": "experiments.scenarios",
    "signal_to_noise": "stats.theory",
    "trend_test": "stats.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ract_lib' has no attribute {name!r}")
    return getattr(import_module(f"ract_lib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
