"""`ATO-v0` and `ATO-Continuous-v0`."""

from __future__ import annotations

from functools import cached_property
from typing import Any, cast

import gymnasium as gym
import numpy as np

from ato_gym.envs.base import EnvBase
from ato_gym.envs.encoding import Encoding
from ato_gym.envs.fused import FusedStep
from ato_gym.envs.rendering import RENDER_FPS, RENDER_MODES
from ato_gym.envs.spaces import first_copy, marked_spaces
from ato_gym.loading import SystemLike
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.periodic.simulator import PeriodicSimulator
from ato_gym.simulation.streams import stream_keys


class ATOEnv(EnvBase, gym.Env[Any, Any]):
    """An assemble-to-order system under periodic review.

    ## A step

    1. Serve. Products in falling `c` get the least of request, backlog and what stock can build.
    2. Order.
    3. Charge `h·on_hand + b·backlog`. The reward is minus that.
    4. Deliver. An order with lead time 1 arrives now.
    5. Draw demand and add it to the backlog.

    ## Spaces

    | | default (see `Encoding`) | `units=True` |
    |---|---|---|
    | observation | on hand, backlog, position, pipelines | `on_hand`, `backlog`, `pipeline` |
    | action | `Box(-1, 1)`: orders, then allocation | `order`, `serve` |

    `step` also takes a `Decision`, so `env.step(policy(env.unwrapped.state))` plays any policy.
    `info` holds `ordered`, `served`, `demand`, `holding_cost` and `backlog_cost`. That of a reset
    has the same keys, with the first demand and no costs.

    ## Beyond the paper's model

    Step 2 applies the system's order rules, so `ordered` is what was accepted. In step 3, customers
    who do not wait leave at their lost-sale cost, and each order is charged. `info` then also holds
    `lost`, `order_cost` and `lost_sale_cost`.

    With `units=True`, an observation has `overdue` under delays, `until_order_day` under order
    days, and `phase` and the mean `coming_demand` in a season. It has the `regime` if that is seen,
    and `recent_demand` if it is hidden. In step 5 the regime first moves. `info["regime"]` is the
    one that drew `demand`, and is there for analysis even if it is hidden.

    ## Start and end

    `reset` puts one period's mean usage on hand and in each pipeline slot, then draws demand. Its
    options are `state`, a `State` as first observed, and `demand` (periods, m), which the steps
    replay. What `load_history` gives begins with the reset's own demand, unless there is a `state`.
    An episode is truncated after 200 steps or when that demand runs out.

    ## Arguments

    | argument | meaning |
    |---|---|
    | `system` | a `System`, a built-in name or a path |
    | `units` | whole units in place of the default spaces |
    | `encoding` | the `Encoding` of another system with the same shape and lead times |
    | `render_mode` | `ansi`, `rgb_array` or `human` |
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}

    def __init__(
        self,
        system: SystemLike = "w",
        *,
        units: bool = False,
        encoding: Encoding | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._build(system, 1, units, encoding, render_mode)
        self.observation_space, self.action_space = marked_spaces(self.spaces, self.system)
        # An array of floats with this shape takes the one compiled call of `fused`.
        can_fuse = render_mode != "human" and not self.system.features
        can_fuse &= isinstance(self.spaces, Encoding)
        self._fused_shape = self.action_space.shape if can_fuse else None
        self._reported = [self.simulator.rows[name] for name in ("ordered", "served", "demand")]

    @cached_property
    def _fused(self) -> FusedStep:
        spaces = cast(Encoding, self.spaces)
        return FusedStep.of(
            self.simulator, spaces.kernel_tables(1), len(spaces.observation_space.low)
        )

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("_fused", None)  # it is tied to this simulator's arrays
        return state

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. Without a `seed`, the stream of customers goes on."""
        super().reset(seed=seed)
        fresh = seed is not None or not self._seeded
        keys, simulator = stream_keys(self.np_random, 1) if fresh else None, self.simulator
        is_usual = not options and self._script is None and simulator.history is None
        if is_usual and self._fused_shape and isinstance(simulator, PeriodicSimulator):
            if keys is not None:
                simulator.streams[:], self._seeded = keys, True
            simulator.reset_by(self._fused.kernel, self._fused.listed)
            return self._fused.observation.copy(), self._info(0.0, 0.0, 0)
        self._start(keys, None, options or {})
        return first_copy(self._observe_all()), self._info(0.0, 0.0, 0)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Take an action of the action space, or a `Decision`."""
        simulator, outcome, over = self.simulator, None, False
        if not self._seeded:
            raise gym.error.ResetNeeded("call reset before step")
        if (
            type(action) is np.ndarray
            and action.shape == self._fused_shape
            and action.dtype.char in "fd"
            and simulator.history is None
        ):
            given, kernel, listed, observed = self._fused
            given[...] = action
            outcome = simulator.step_by(kernel, listed)
            observation = observed.copy()
        if outcome is None:
            outcome = self._step_plainly(action)
            observation = first_copy(self._observe_all())
            over = self._script is None and bool(np.any(simulator.exhausted))
        holding, backlog, ticks = outcome
        info = self._info(holding, backlog, ticks)
        reward = -info["holding_cost"] - info["backlog_cost"]
        if self._has_features:
            reward -= info["order_cost"] + info["lost_sale_cost"]
        return observation, reward, False, over, info

    def _info(self, holding: float, backlog: float, ticks: int) -> dict[str, Any]:
        units = self.simulator.units.ravel().copy()  # twice as quick as `flatten`
        ordered, served, demand = self._reported
        info = {
            "ordered": units[ordered],
            "served": units[served],
            "demand": units[demand],
            "holding_cost": holding,
            "backlog_cost": backlog,
        }
        if self._continuous:
            info["elapsed"] = elapsed = ticks / self.simulator.ticks_per_period
            info["holding_cost"], info["backlog_cost"] = holding * elapsed, backlog * elapsed
        elif self._has_features:
            info["lost"] = self.simulator.lost[:, 0].copy()
            info.update(zip(COST_NAMES, self.simulator.rates[:, 0].tolist(), strict=True))
        if self._tells_regime:
            info["regime"] = int(self._regimes()[0])
        return info

    def _step_plainly(self, action: Any) -> Any:
        """A step without the kernels of `fused`. It gives the two cost rates and the ticks too."""
        simulator = self.simulator
        self._submit(action)
        simulator.step()
        ticks = round(np.ravel(simulator.elapsed)[0] * simulator.ticks_per_period)
        return *simulator.rates[:2, 0].tolist(), ticks

    def close(self) -> None:
        """Close the `human` window, if there is one."""
        self._close_viewer()


class ContinuousATOEnv(ATOEnv):
    """An assemble-to-order system in continuous time. The arguments are those of `ATO-v0`.

    ## A step

    Serve, order, and run to the next epoch. The reward is minus the cost accrued meanwhile, and
    `info["elapsed"]` is the time that passed. Orders count only where `may_order`:

    | epoch | may order |
    |---|---|
    | the reset, or a customer arrives | yes |
    | an order placed at one of those comes within a shorter lead time of its delivery | yes |
    | any other delivery | no |

    Time is counted in ticks: 720,720,000 to the largest power of ten at or below the longest lead
    time. A delivery and a customer on the same tick are one epoch.

    ## Spaces

    An observation is on hand, backlog, position, the demand that has just arrived, each
    component's pipeline in four buckets of a quarter of its lead time, and `may_order` as 0 or 1.
    Entries are scaled as in `Encoding`, with stock and backlog counted from 0.

    With `d` that demand, an order action `a < 0` orders `(1 + a)·Ad`, and `a ≥ 0` orders
    `Ad + a·ceil(σ√L)`. So the all-zero action is a base-stock policy.

    `units=True` adds `demand` and `may_order` to the observation; its buckets are whole periods.

    ## Start and end

    `reset` puts `σ√L` on hand and a lead time's mean usage on order in 16 even lots, with no
    backlog. The option `demand` is a pair: the customers' times, and their orders (customers, m).
    An episode is truncated after 2,000 steps, or a longest lead time after the last such customer.
    """

    review = "continuous"
