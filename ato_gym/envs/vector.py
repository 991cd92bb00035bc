"""The native vector environments: one compiled step for all copies."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector.utils import batch_space, iterate

from ato_gym.envs.base import RENDER_FPS, RENDER_MODES, EnvBase
from ato_gym.envs.encoding import Encoding
from ato_gym.envs.registration import EPISODE_STEPS
from ato_gym.files import SystemLike
from ato_gym.simulation import Decision, simulator_for
from ato_gym.simulation.customers import stream_keys
from ato_gym.validation import Array, count, one_of

_MODES = ("NextStep", "SameStep", "Disabled")
_NEVER = 2**62


class ATOVectorEnv(EnvBase, gym.vector.VectorEnv):
    """`num_envs` copies of `ATO-v0`, each with its own customers.

    Under one seed, copy 0 meets the customers of the single environment. `max_episode_steps=-1`
    runs without end. `autoreset_mode` is Gymnasium's enum or its value; a reset also takes
    Gymnasium's option `reset_mask`. Rendering shows copy 0.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}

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
        steps = EPISODE_STEPS[self.review] if max_episode_steps is None else max_episode_steps
        self._limit = _NEVER if steps == -1 else count("max_episode_steps", steps)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        self._mode = one_of("autoreset_mode", mode, _MODES)
        # Gymnasium 1.0 has no such enum.
        as_enum = getattr(gym.vector, "AutoresetMode", str)
        self.metadata = self.metadata | {"autoreset_mode": as_enum(self._mode)}
        self.single_observation_space = self._spaces.observation_space
        self.single_action_space = self._spaces.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._steps, self._soonest = 0, 0
        self._deadlines = np.zeros(self.num_envs, np.int64)
        self._ended: Array | None = None

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        options = dict(options or {})
        which = self._mask(options.pop("reset_mask", None), options)
        self._restart(self._keys(seed), which, options)
        return self._observe(), {}

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        simulator, ended = self._simulator, self._ended
        if not self._seeded or (ended is not None and self._mode == "Disabled"):
            raise gym.error.ResetNeeded("call reset before step, and for copies that have ended")
        if type(actions) is Decision:
            simulator.submit(actions)
        else:
            self._spaces._write(simulator, actions)
        streams = None if ended is None else simulator.streams.copy()
        simulator.step()
        self._steps += 1
        stepped = np.ones(self.num_envs, bool)
        if ended is not None:
            stepped = ~ended
            self._restart(streams, ended, {})
        info = self._info(stepped)
        rewards = -(info["holding_cost"] + info["backlog_cost"])
        truncated = np.zeros(self.num_envs, bool)
        over = simulator.exhausted and self._script is None
        if self._steps >= self._soonest or over:
            truncated = (self._steps >= self._deadlines) | over
            self._ended = truncated.copy()
            if self._mode == "SameStep":
                info = self._with_final(info, truncated)
                self._restart(None, truncated, {})
        return self._observe(), rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> Any:
        frame = self._render()
        return None if frame is None else (frame,)

    def close_extras(self, **kwargs: Any) -> None:
        self._close_viewer()

    def _observe(self) -> Any:
        if self.render_mode == "human":
            self._render()
        return self._spaces._read(self._simulator)

    def _info(self, mask: Array) -> dict[str, Any]:
        simulator = self._simulator
        info = {name: getattr(simulator, name).copy().T for name in ("ordered", "served", "demand")}
        info["holding_cost"], info["backlog_cost"] = simulator.rates * simulator.elapsed
        if self._continuous:
            info["elapsed"] = simulator.elapsed
        return info | {f"_{name}": mask for name in info}

    def _with_final(self, info: dict[str, Any], ended: Array) -> dict[str, Any]:
        last = np.full(self.num_envs, None, object)
        for k, row in enumerate(iterate(self.observation_space, self._observe())):
            last[k] = row if ended[k] else None
        masks = [name for name in info if name.startswith("_")]
        final = {"final_obs": last, "final_info": info | dict.fromkeys(masks, ended.copy())}
        marks = {f"_{name}": ended.copy() for name in final}
        return info | dict.fromkeys(masks, ~ended) | final | marks

    def _restart(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        self._start(keys, which, options)
        chosen = np.ones(self.num_envs, bool) if which is None else which
        self._deadlines[chosen] = self._steps + self._limit
        self._soonest = int(self._deadlines.min())
        waiting = self._deadlines <= self._steps
        self._ended = waiting if waiting.any() else None

    def _keys(self, seed: int | Sequence[int] | None) -> Array | None:
        if seed is None:
            return None if self._seeded else stream_keys(self.np_random, self.num_envs)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return stream_keys(self.np_random, self.num_envs)
        if len(seed) != self.num_envs:
            raise ValueError(f"seed has {len(seed)} entries; give one, or {self.num_envs}")
        return np.concatenate([stream_keys(seeding.np_random(own)[0], 1) for own in seed])

    def _mask(self, mask: Any, options: dict[str, Any]) -> Array | None:
        if mask is None:
            return None
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise ValueError(f"reset_mask is {mask!r:.60}; give {self.num_envs} booleans")
        if mask.all():
            return None
        if not self._seeded or "demand" in options or self._simulator.history is not None:
            raise ValueError("a first reset, or one around replayed demand, must reset every copy")
        return mask


class ContinuousATOVectorEnv(ATOVectorEnv):
    """`num_envs` copies of `ATO-Continuous-v0`, each on its own clock."""

    review = "continuous"


def vector_env(system: SystemLike, copies: int, review: str, **arguments: Any) -> ATOVectorEnv:
    simulator_for(review)
    kind = ContinuousATOVectorEnv if review == "continuous" else ATOVectorEnv
    return kind(copies, system, **arguments)
