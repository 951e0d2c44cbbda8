"""The config file: its keys, their defaults and their checks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ract_lib.config.testing import Cohort

if TYPE_CHECKING:
    from ract_lib.config.loading import load_config
    from ract_lib.config.model import Config

__all__ = ["Cohort", "Config", "load_config"]


def __getattr__(name: str) -> Any:
    """The whole config holds the experiments, which import its blocks; so it loads on first use."""
    if name not in __all__:
        raise AttributeError(f"module 'ract_lib.config' has no attribute {name!r}")
    return getattr(import_module("ract_lib.config.loading"), name)
