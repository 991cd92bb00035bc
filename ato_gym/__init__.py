"""Gymnasium environments, lower bounds and baselines for assemble-to-order inventory systems."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ato_gym.envs.registration import register_all as _register_all
from ato_gym.former_names import register_former_names as _register_former_names

if TYPE_CHECKING:
    from ato_gym.envs.encoding import Encoding
    from ato_gym.envs.hosting.wrapped import Wrapped
    from ato_gym.evaluation.score import Score
    from ato_gym.loading import load, load_history
    from ato_gym.lp.targets import backlog_targets
    from ato_gym.model.demand import (
        CompoundPoisson,
        Discrete,
        GeometricPoisson,
        Poisson,
        Regimes,
        Seasonal,
    )
    from ato_gym.model.system import System
    from ato_gym.saving import save
    from ato_gym.scoring import action_costs, compare, evaluate, rollout
    from ato_gym.simulation import Decision, State

__version__ = "0.1.0"

__all__ = [
    "CompoundPoisson",
    "Decision",
    "Discrete",
    "Encoding",
    "GeometricPoisson",
    "Poisson",
    "Regimes",
    "Score",
    "Seasonal",
    "State",
    "System",
    "Wrapped",
    "action_costs",
    "backlog_targets",
    "compare",
    "evaluate",
    "load",
    "load_history",
    "rollout",
    "save",
]

# Names load on first use, so that `import ato_gym` and `ato-gym --help` do not wait for numba.
_HOMES = {
    "lp.targets": ["backlog_targets"],
    "model.demand": [
        "CompoundPoisson",
        "Discrete",
        "GeometricPoisson",
        "Poisson",
        "Regimes",
        "Seasonal",
    ],
    "envs.encoding": ["Encoding"],
    "envs.hosting.wrapped": ["Wrapped"],
    "evaluation.score": ["Score"],
    "loading": ["load", "load_history"],
    "saving": ["save"],
    "scoring": ["action_costs", "compare", "evaluate", "rollout"],
    "simulation": ["Decision", "State"],
    "model.system": ["System"],
}
_SUBPACKAGES = ["agents", "baselines", "benchmark", "bounds", "planning", "plots"]

# In a checkout, `agents` and `baselines` are links to the folders beside this one. Where git could
# make no links it left plain files, so the two are looked for there.
if Path(__file__).with_name("agents").is_file():
    __path__.append(str(Path(__file__).parents[1]))


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"ato_gym.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"ato_gym.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'ato_gym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])


_register_all()
_register_former_names()
