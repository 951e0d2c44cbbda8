"""The config file: its keys, their defaults and their checks."""

from ract_lib.config.loading import load_config
from ract_lib.config.model import Config
from ract_lib.config.testing import Cohort

__all__ = ["Cohort", "Config", "load_config"]
