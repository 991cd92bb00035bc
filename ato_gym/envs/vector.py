"""The native vectors of `ATO-v0` and `ATO-Continuous-v0`: one compiled step for all copies."""

import warnings
from functools import cached_property
from typing import Any, cast

import numpy as np

from ato_gym.envs.autoreset import NativeVectorEnv
from ato_gym.envs.base import EnvBase
from ato_gym.envs.encoding import Encoding
from ato_gym.envs.fused import play_periods
from ato_gym.envs.registration import EPISODE_STEPS
from ato_gym.envs.spaces import marked_spaces
from ato_gym.loading import SystemLike
from ato_gym.runtime.threads import is_large_step
from ato_gym.simulation import check_review
from ato_gym.simulation.decisions import (
    BACKLOG_RATE,
    HOLDING_RATE,
    LOST_SALE_RATE,
    ORDER_RATE,
    charged_costs,
)
from ato_gym.validation import Array, count


class ATOVectorEnv(EnvBase, NativeVectorEnv):
    """`num_envs` copies of `ATO-v0`, each with its own customers.

    Under one seed, copy 0 meets the customers of the single environment. `max_episode_steps=-1`
    runs without end. `autoreset_mode` is Gymnasium's enum or its value; a reset also takes
    Gymnasium's option `reset_mask`, and `each`, a list with every copy's own options. An automatic
    reset takes no options.

    `render` gives a frame for each copy, and the `human` window shows copy 0.
    """

    _just_observed: Array | None = None

    def __init__(
        self,
        num_envs: int = 1,
        system: SystemLike = "w",
        *,
        units: bool = False,
        encoding: Encoding | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: Any = "NextStep",
    ) -> None:
        self.num_envs = count("num_envs", num_envs)
        self._build(system, self.num_envs, units, encoding, render_mode)
        self._has_further_costs = len(charged_costs(self.system)) > 2
        self._prepare(marked_spaces(self.spaces, self.system), max_episode_steps, autoreset_mode)

    def _episode_steps(self, which: Array) -> int:
        return EPISODE_STEPS[self.review]

    def _advance(self, actions: Any, ended: Array | None) -> None:
        simulator = self.simulator
        if ended is None and self._took_fused_step(actions):
            return
        self._submit(actions)
        # Copies that have ended take the step along with the rest, and get their streams back.
        streams = None if ended is None else simulator.streams[ended]
        simulator.step()
        if streams is not None:
            simulator.streams[ended] = streams

    def _took_fused_step(self, actions: Any) -> bool:
        """Step and observe in one compiled call, if the environment and the `actions` allow it."""
        simulator, tables = self.simulator, self._fused_tables
        is_usual = type(actions) is np.ndarray and actions.dtype.char in "fd"
        if not (tables and is_usual and actions.shape == self.action_space.shape):
            return False
        if simulator.history is not None or self._script is not None:
            return False
        out = np.empty(self.observation_space.shape or (), np.float32)
        entry = np.ascontiguousarray(actions), out, *tables
        if simulator.step_by(play_periods, entry):
            self._just_observed = cast(Encoding, self.spaces).with_calendar(simulator, out)
        return self._just_observed is out

    @cached_property
    def _fused_tables(self) -> tuple[Any, ...] | None:
        """None for other spaces, and for a step so large that it is shared among the cores."""
        spaces = self.spaces
        if not isinstance(spaces, Encoding) or self._continuous:
            return None
        if self.render_mode == "human" or is_large_step(
            self.num_envs, len(spaces.observation_space.low)
        ):
            return None
        return *spaces.kernel_tables(self.num_envs), self.simulator.constants

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        self._just_observed = None
        super()._start(keys, which, options)

    def _observe_all(self) -> Any:
        """A fused step's observations are given out once. A reset makes them void."""
        observations, self._just_observed = self._just_observed, None
        return super()._observe_all() if observations is None else observations

    def _exhausted(self) -> Array | None:
        if self.simulator.history is None or self._script is not None:
            return None
        return np.asarray(self.simulator.exhausted)

    def warn_of_unasked_reset(self, which: Array) -> None:
        """A reset without options drops a replayed history, which a user should hear of."""
        history = self.simulator.history
        if history is not None and history.active[which].any():
            warnings.warn(
                "an automatic reset has ended the replayed demand, and the copy now draws from the "
                "system's law; reset with the option again to replay it, and give "
                "max_episode_steps=-1 if it is longer than an episode",
                stacklevel=3,
            )

    def _info(self) -> dict[str, Any]:
        simulator = self.simulator
        costs = simulator.rates * simulator.elapsed if self._continuous else simulator.rates.copy()
        info = {
            "ordered": simulator.ordered.copy().T,
            "served": simulator.served.copy().T,
            "demand": simulator.demand.copy().T,
            "holding_cost": costs[HOLDING_RATE],
            "backlog_cost": costs[BACKLOG_RATE],
        }
        if self._has_features:
            info["order_cost"], info["lost_sale_cost"] = costs[ORDER_RATE], costs[LOST_SALE_RATE]
            info["lost"] = simulator.lost.copy().T
        if self._tells_regime:
            info["regime"] = self._regimes()
        if self._continuous:
            info["elapsed"] = simulator.elapsed
        return info

    def rewards_in(self, info: dict[str, Any]) -> Any:
        """Minus each copy's cost in the step that gave `info`."""
        cost = info["holding_cost"] + info["backlog_cost"]
        if self._has_further_costs:
            cost += info["order_cost"] + info["lost_sale_cost"]
        return -cost


class ContinuousATOVectorEnv(ATOVectorEnv):
    """`num_envs` copies of `ATO-Continuous-v0`, each on its own clock."""

    review = "continuous"


def vector_env(system: SystemLike, copies: int, review: str, **arguments: Any) -> ATOVectorEnv:
    """The native vector on the clock `review`, without a look into Gymnasium's registry."""
    check_review(review)
    kind = ContinuousATOVectorEnv if review == "continuous" else ATOVectorEnv
    return kind(copies, system, **arguments)
