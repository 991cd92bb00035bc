"""The names under which earlier releases stored our classes, in pickles and in specs.

A Stable-Baselines3 zip holds a pickle of its spaces, and with those of `ATO-Parts-v0` a pickle of
their reference policy. A spec names its entry point. This module is the one place that knows where
such classes went. Nothing is loaded until an old name is asked for.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

# By former module, its former names and where each is now: in a module, or as "module:new name".
_MOVED: dict[str, dict[str, str]] = {
    "system": {"System": "model.system"},
    "features": {"Lots": "model.suppliers"},
    "baskets": {"Baskets": "model.demand"},
    "demand": dict.fromkeys(
        ("Demand", "Poisson", "GeometricPoisson", "CompoundPoisson", "Discrete"), "model.demand"
    ),
    "demand.baskets": {"Baskets": "model.demand"},
    "demand.compound": {"CompoundPoisson": "model.demand"},
    "demand.discrete": {"Discrete": "model.demand"},
    "demand.geometric": {"GeometricPoisson": "model.demand"},
    "demand.law": {"Demand": "model.demand"},
    "demand.poisson": {"Poisson": "model.demand"},
    "demand.seasonal": {"Seasonal": "model.demand"},
    "demand.usage": {"Usage": "model.demand.usage", "Pmf": "model.demand.usage"},
    "parts": {},
    "parts.encoding": {"PartsEncoding": "envs.parts.encoding"},
    "parts.single": {"PartsEnv": "envs.parts.single"},
    "parts.vector": {"PartsVectorEnv": "envs.parts.vector"},
    "parts.watches": {"Watches": "envs.parts.projections:ProjectedShortages"},
    "evaluation.wrapped": {"Wrapped": "envs.hosting.wrapped"},
    "agents.holdback": {"Holdback": "agents.rationing:Rationing"},
    "baselines.ordering.base_stock": {"BaseStock": "former_names:_BaseStock"},
    "baselines.ordering.holding_back": {"HoldingBack": "former_names:_HoldingBack"},
    "baselines.ordering.scheduled": {
        "Scheduled": "former_names:_Scheduled",
        "Targets": "former_names:_Targets",
    },
}


def register_former_names() -> None:
    """Put a stand-in for each former module where `import` and `pickle` look first."""
    for name, homes in _MOVED.items():
        sys.modules[f"ato_gym.{name}"] = _FormerModule(f"ato_gym.{name}", homes)


class _FormerModule(ModuleType):
    def __init__(self, name: str, homes: dict[str, str]) -> None:
        super().__init__(name)
        self._homes = homes

    def __getattr__(self, name: str) -> Any:
        if name not in self._homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return _found(self._homes[name], name)


def _found(home: str, name: str = "") -> Any:
    module, _, new_name = home.partition(":")
    return getattr(import_module(f"ato_gym.{module}"), new_name or name)


# Rules that were stored with other attributes. Each turns into today's class as it is unpickled.


def _become(old: Any, new: Any) -> None:
    vars(old).update(vars(new))
    old.__class__ = type(new)


class _Targets(NamedTuple):
    levels: Any
    offsets: Any
    gaps: Any
    caps: Any


class _BaseStock:
    def __init__(self, _system: Any, levels: Any) -> None:
        self.__setstate__({"levels": levels})

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, _found("simulation.order_up_to:OrderUpToRule").base_stocks(state["levels"]))


class _Scheduled:
    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, _found("simulation.order_up_to:OrderUpToRule")(*state["targets"]))


class _HoldingBack:
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _holders=state["_kits"], _kits=state["_program"])
        self.__class__ = _found("simulation.coordination:CoordinatedOrdering")
