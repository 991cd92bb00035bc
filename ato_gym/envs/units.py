"""The spaces of `units=True`: whole units, with no scaling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ato_gym.simulation import Decision, Simulator, State
from ato_gym.simulation.state import check_slots
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array

# The action space spans so many lead times of demand so many sd above its mean, and a few units.
_LEAD_TIMES, _HIGH_DEMAND, _SPARE_UNITS = 10, 5, 100
_MOST_OBSERVED = 2**62


class Units:
    """Quantities beyond the action space are accepted too."""

    def __init__(self, system: System, review: str) -> None:
        check_slots(system)
        (n, m), longest = system.bom.shape, system.lead_times.max()
        shapes = {"on_hand": (n,), "backlog": (m,), "pipeline": (n, int(np.ceil(longest)))}
        if review == "continuous":
            shapes["demand"] = (m,)
        parts: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(0, _MOST_OBSERVED, shape, np.int64) for name, shape in shapes.items()
        }
        if review == "continuous":
            parts["may_order"] = spaces.Discrete(2)
        self.observation_space = spaces.Dict(parts)
        demand_sd = np.sqrt(system.demand.variance)
        self.action_space = spaces.Dict(
            order=_up_to(system.mean_usage, system.usage_sd, longest),
            serve=_up_to(system.demand.mean, demand_sd, longest),
        )

    def observe(self, state: State) -> dict[str, Array]:
        names = self.observation_space.spaces
        return {name: np.array(getattr(state, name), np.int64, order="C") for name in names}

    def read(self, simulator: Simulator) -> dict[str, Array]:
        return self.observe(simulator.state())

    def write(self, simulator: Simulator, actions: Any) -> None:
        if not isinstance(actions, Mapping) or set(actions) != {"order", "serve"}:
            raise ValueError(f"action is {actions!r:.60}; give a dict with 'order' and 'serve'")
        simulator.submit(Decision(actions["order"], actions["serve"]))


def _up_to(mean: Array, sd: Array, duration: float) -> spaces.MultiDiscrete:
    most = _LEAD_TIMES * (mean * duration + _HIGH_DEMAND * sd * np.sqrt(duration)) + _SPARE_UNITS
    return spaces.MultiDiscrete(np.minimum(most, MAX_UNITS).astype(np.int64))
