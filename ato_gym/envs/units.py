"""The spaces of `units=True`: whole units, with no scaling."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ato_gym.model.demand.history import RECENT_SPANS
from ato_gym.model.lots import lot_swings
from ato_gym.model.system import System
from ato_gym.simulation import Decision, Simulator
from ato_gym.simulation.state import check_slots
from ato_gym.validation import MAX_DEMAND, MAX_UNITS, Array, nearest

# The action space spans so many lead times of demand so many sd above its mean, and a few units.
_LEAD_TIMES, _HIGH_DEMAND, _SPARE_UNITS = 10, 5, 100
# An order may be larger by so many minimum or economic orders.
_LOTS = 3
_MOST_OBSERVED = 2**62


class Units:
    """Dicts of whole units, as `Spaces`. Quantities beyond the action space are accepted too."""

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
        self._system, self._from_state = system, list(parts)
        if "delays" in system.features:
            parts["overdue"] = spaces.Box(0, _MOST_OBSERVED, (n,), np.int64)
            self._from_state.append("overdue")
        if "order_every" in system.features:
            parts["until_order_day"] = spaces.Box(0, system.order_every.max(), (n,), np.int64)
        if "season" in system.features:
            parts["phase"] = spaces.Discrete(system.demand.cycle)
            parts["coming_demand"] = spaces.Box(0, MAX_DEMAND, (m,), np.float64)
        if system.demand.is_hidden:
            parts["recent_demand"] = spaces.Box(
                0, _MOST_OBSERVED, (len(RECENT_SPANS), m), np.float64
            )
        elif system.demand.has_regimes:
            parts["regime"] = spaces.Discrete(system.demand.phases)
            self._from_state.append("regime")
        self.observation_space = spaces.Dict(parts)
        demand_sd = np.sqrt(system.demand.variance)
        self.action_space = spaces.Dict(
            order=_up_to(
                system.mean_usage,
                system.usage_sd,
                longest + system.order_every - 1,
                _LOTS * lot_swings(system),
            ),
            serve=_up_to(system.demand.mean, demand_sd, longest),
        )

    def read(self, simulator: Simulator) -> dict[str, Array]:
        """The entries of the observation space, each with a leading axis over the copies."""
        system, state = self._system, simulator.state()
        shown = {
            name: np.array(getattr(state, name), np.int64, order="C") for name in self._from_state
        }
        if "order_every" in system.features:
            shown["until_order_day"] = -nearest(state.time)[:, None] % system.order_every
        if "season" in system.features:
            shown["phase"] = state.phase
            shown["coming_demand"] = system.demand.means[system.demand.next_phases[state.phase]]
        if system.demand.is_hidden:
            shown["recent_demand"] = np.ascontiguousarray(state.recent_demand)
        return {name: shown[name] for name in self.observation_space.spaces}

    def write(self, simulator: Simulator, actions: Any) -> None:
        """Submit every copy's `order` and `serve` as the next decision."""
        if not isinstance(actions, Mapping) or set(actions) != {"order", "serve"}:
            raise ValueError(f"action is {actions!r:.60}; give a dict with 'order' and 'serve'")
        simulator.submit(Decision(actions["order"], actions["serve"]))


def _up_to(mean: Array, sd: Array, duration: Any, lots: Any = 0) -> spaces.MultiDiscrete:
    most = _LEAD_TIMES * (mean * duration + _HIGH_DEMAND * sd * np.sqrt(duration)) + _SPARE_UNITS
    return spaces.MultiDiscrete(np.minimum(most + lots, MAX_UNITS).astype(np.int64))
