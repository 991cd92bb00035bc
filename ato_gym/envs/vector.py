"""The native vector environments: one compiled step for all copies."""

import warnings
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
from ato_gym.simulation import Decision, check_review
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array, count, one_of

AUTORESET_MODES = ("NextStep", "SameStep", "Disabled")
_NEVER = 2**62


class ATOVectorEnv(EnvBase, gym.vector.VectorEnv):
    """`num_envs` copies of `ATO-v0`, each with its own customers.

    Under one seed, copy 0 meets the customers of the single environment. `max_episode_steps=-1`
    runs without end. `autoreset_mode` is Gymnasium's enum or its value; a reset also takes
    Gymnasium's option `reset_mask`, and `each`, a list with every copy's own options. An automatic
    reset takes no options. `render` gives a frame for each copy, and the `human` window shows copy
    0.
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
        self._mode = one_of("autoreset_mode", mode, AUTORESET_MODES)
        # Gymnasium 1.0 has no such enum.
        as_enum = getattr(gym.vector, "AutoresetMode", str)
        self.autoreset_mode = as_enum(self._mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self.spaces.observation_space
        self.single_action_space = self.spaces.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        # Each copy is truncated at its deadline, in steps since this object was made.
        self._steps, self._soonest = 0, 0
        self._deadlines = np.zeros(self.num_envs, np.int64)
        # The copies that have ended and await their reset, if there are any.
        self._ended: Array | None = None

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        options = dict(options or {})
        which = self._mask(options.pop("reset_mask", None))
        each = self._options_by_copy(options.pop("each", None))
        keys = self._keys(seed)
        self._restart(keys, which, options)
        for k, given in each.items():
            if which is None or which[k]:
                self._restart(keys, np.arange(self.num_envs) == k, options | given)
        return self._observe_all(), self._info() if which is None else _masked(self._info(), which)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        simulator, ended = self.simulator, self._ended
        if not self._seeded or (ended is not None and self._mode == "Disabled"):
            raise gym.error.ResetNeeded("call reset before step, and for copies that have ended")
        if type(actions) is Decision:
            simulator.submit(actions)
        else:
            self.spaces.write(simulator, actions)
        # Copies that have ended take the step along with the rest, but must use up no customer.
        streams = None if ended is None else simulator.streams.copy()
        simulator.step()
        self._steps += 1
        if ended is not None:
            self.warn_of_unasked_reset(ended)
            self._restart(streams, ended, {})
        info = self._info()
        rewards = -cost_in(info)
        if simulator.history is not None and self._script is None:
            self._deadlines[simulator.exhausted] = self._steps
            self._soonest = int(self._deadlines.min())
        truncated = np.zeros(self.num_envs, bool)
        if self._steps >= self._soonest:
            truncated = self._steps >= self._deadlines
            self._ended = truncated.copy()
            if self._mode == "SameStep":
                final = self._final(info, truncated)
                self.warn_of_unasked_reset(truncated)
                self._restart(None, truncated, {})
                info = self._info() | final
        return self._observe_all(), rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> Any:
        if self.render_mode in (None, "human"):
            return self.render_copy(0)
        return tuple(self.render_copy(k) for k in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._close_viewer()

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
        simulator, everyone = self.simulator, np.ones(self.num_envs, bool)
        info = {name: getattr(simulator, name).copy().T for name in ("ordered", "served", "demand")}
        info.update(zip(COST_NAMES, simulator.rates * simulator.elapsed, strict=False))
        if self._has_features:
            info["lost"] = simulator.lost.copy().T
        if self._continuous:
            info["elapsed"] = simulator.elapsed
        return info | {f"_{name}": everyone for name in info}

    def _final(self, info: dict[str, Any], ended: Array) -> dict[str, Any]:
        last = np.full(self.num_envs, None, object)
        for k, row in enumerate(iterate(self.observation_space, self._observe_all())):
            last[k] = row if ended[k] else None
        final = {"final_obs": last, "final_info": _masked(info, ended)}
        return final | {f"_{name}": ended.copy() for name in final}

    def _restart(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        self._start(keys, which, options)
        chosen = np.ones(self.num_envs, bool) if which is None else which
        self._deadlines[chosen] = self._steps + self._limit
        self._soonest = int(self._deadlines.min())
        waiting = self._deadlines <= self._steps
        self._ended = waiting if waiting.any() else None

    def _keys(self, seed: int | Sequence[int | None] | None) -> Array:
        """Each copy's stream. One without a seed goes on with the stream that it has."""
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
            return stream_keys(self.np_random, self.num_envs)
        if seed is not None and len(seed) != self.num_envs:
            raise ValueError(f"seed has {len(seed)} entries; give one, or {self.num_envs}")
        given = {} if seed is None else {k: int(s) for k, s in enumerate(seed) if s is not None}
        keys = self.simulator.streams.copy()
        if not self._seeded:
            keys = stream_keys(self.np_random, self.num_envs)
        for k, value in given.items():
            keys[k] = stream_keys(seeding.np_random(value)[0], 1)[0]
        if given:
            self.np_random = np.random.default_rng(list(given.values()))  # wrappers draw from it
        return keys

    def _mask(self, mask: Any) -> Array | None:
        if mask is None:
            return None
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise ValueError(f"reset_mask is {mask!r:.60}; give {self.num_envs} booleans")
        if mask.all():
            return None
        if not self._seeded:
            raise ValueError("the first reset must reset every copy; leave reset_mask out")
        return mask

    def _options_by_copy(self, each: Any) -> dict[int, dict[str, Any]]:
        if each is None:
            return {}
        fits = isinstance(each, list | tuple) and len(each) == self.num_envs
        if not fits or not all(isinstance(given, dict | None) for given in each):
            raise ValueError(f"options by copy are {each!r:.60}; give {self.num_envs} dicts")
        return {k: given for k, given in enumerate(each) if given}


def cost_in(info: dict[str, Any]) -> Array:
    cost = info["holding_cost"] + info["backlog_cost"]
    return cost + (info["order_cost"] + info["lost_sale_cost"]) if "lost" in info else cost


def _masked(info: dict[str, Any], mask: Array) -> dict[str, Any]:
    """As Gymnasium has it: zeros, and a false mask, for the copies that have nothing to say."""
    return {name: (values.T * mask).T for name, values in info.items()}


class ContinuousATOVectorEnv(ATOVectorEnv):
    """`num_envs` copies of `ATO-Continuous-v0`, each on its own clock."""

    review = "continuous"


def vector_env(system: SystemLike, copies: int, review: str, **arguments: Any) -> ATOVectorEnv:
    check_review(review)
    kind = ContinuousATOVectorEnv if review == "continuous" else ATOVectorEnv
    return kind(copies, system, **arguments)
