"""Every policy on every system, on the same customers, with the distance from optimal."""

from ato_gym.benchmark.generator import random_system
from ato_gym.benchmark.results import Results, load
from ato_gym.benchmark.runner import run
from ato_gym.benchmark.suites import suite

__all__ = ["Results", "load", "random_system", "run", "suite"]
