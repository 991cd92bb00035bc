"""The spaces of `units=True`: whole units, with no scaling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ato_gym.simulation import Decision, Simulator, State
from ato_gym.simulation.state import check_slots
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array


class Units:
    """The action space spans ten lead times of high demand; larger quantities are accepted too."""

    def __init__(self, system: System, review: str) -> None:
        check_slots(system)
        (n, m), longest = system.bom.shape, system.lead_times.max()
        shapes = {"on_hand": (n,), "backlog": (m,), "pipeline": (n, int(np.ceil(longest)))}
        if review == "continuous":
            shapes["demand"] = (m,)
        parts: dict[str, spaces.Space[Any]] = {
            name: spaces.Box(0, 2**62, shape, np.int64) for name, shape in shapes.items()
        }
        if review == "continuous":
            parts["may_order"] = spaces.Discrete(2)
        self.observation_space = spaces.Dict(parts)
        demand_sd = np.sqrt(system.demand._baskets.variance)
        self.action_space = spaces.Dict(
            order=_up_to(system._usage, system._usage_sd, longest),
            serve=_up_to(system.demand.mean, demand_sd, longest),
        )

    def observe(self, state: State) -> dict[str, Array]:
        names = self.observation_space.spaces
        return {name: np.array(getattr(state, name), np.int64, order="C") for name in names}

    def decision(self, action: Any, state: State | None = None) -> Decision:
        if not isinstance(action, Mapping) or set(action) != {"order", "serve"}:
            raise ValueError(f"action is {action!r:.60}; give a dict with 'order' and 'serve'")
        return Decision(action["order"], action["serve"])

    def _read(self, simulator: Simulator) -> dict[str, Array]:
        return self.observe(simulator.state())

    def _write(self, simulator: Simulator, action: Any) -> None:
        simulator.submit(self.decision(action))


def _up_to(mean: Array, sd: Array, duration: float) -> spaces.MultiDiscrete:
    most = 10 * (mean * duration + 5 * sd * np.sqrt(duration)) + 100
    return spaces.MultiDiscrete(np.minimum(most, MAX_UNITS).astype(np.int64))
