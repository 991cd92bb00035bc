"""The names under which earlier releases stored our classes, in pickles and in specs.

A Stable-Baselines3 zip holds a pickle of its spaces, and with those of `ATO-Parts-v0` a pickle of
their reference policy. A spec names its entry point. This module is the one place that knows where
such classes went. Nothing is loaded until an old name is asked for.
"""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

# Where each former module's names are now.
_LAWS = ("baskets", "compound", "discrete", "geometric", "law", "poisson", "seasonal", "usage")
_MOVED = {
    "system": "model.system",
    "features": "model.suppliers",
    "baskets": "model.demand.baskets",
    "demand": "model.demand",
    **{f"demand.{name}": f"model.demand.{name}" for name in _LAWS},
    "parts": "envs.parts",
    **{f"parts.{name}": f"envs.parts.{name}" for name in ("encoding", "single", "vector")},
    "parts.watches": "envs.parts.projections",
    "evaluation.wrapped": "envs.hosting.wrapped",
    "agents.holdback": "agents.rationing",
    "baselines.ordering.base_stock": "former_names",
    "baselines.ordering.holding_back": "former_names",
    "baselines.ordering.scheduled": "former_names",
}
_RENAMED = {"Watches": "ProjectedShortages", "Holdback": "Rationing"}


def register_former_names() -> None:
    """Put a stand-in for each former module where `import` and `pickle` look first."""
    for name, home in _MOVED.items():
        module = sys.modules[f"ato_gym.{name}"] = ModuleType(f"ato_gym.{name}")
        vars(module)["__getattr__"] = partial(_found, home)


def _found(home: str, name: str) -> Any:
    if name.startswith("__"):  # tools that scan all modules for `__file__` must load nothing
        raise AttributeError(name)
    return getattr(import_module(f"ato_gym.{home}"), _RENAMED.get(name, name))


# Rules that were stored with other attributes. Each turns into today's class as it is unpickled.


def _become(old: Any, new: Any) -> None:
    vars(old).update(vars(new))
    old.__class__ = type(new)


class Targets(NamedTuple):
    levels: Any
    offsets: Any
    gaps: Any
    caps: Any


class BaseStock:
    def __init__(self, _system: Any, levels: Any) -> None:
        self.__setstate__({"levels": levels})

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(
            self, _found("simulation.order_up_to", "OrderUpToRule").base_stocks(state["levels"])
        )


class Scheduled:
    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, _found("simulation.order_up_to", "OrderUpToRule")(*state["targets"]))


class HoldingBack:
    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__class__ = _found("simulation.coordination", "CoordinatedOrdering")
        self.__setstate__(state | {"_holders": state["_kits"], "_kits": state["_program"]})
