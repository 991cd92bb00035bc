"""Seeds, episodes and automatic resets, as Gymnasium expects them of a vector environment."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector.utils import batch_space, iterate

from ato_gym.envs.rendering import RENDER_FPS, RENDER_MODES, Rendering
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array, count, one_of

AUTORESET_MODES = ("NextStep", "SameStep", "Disabled")
_NEVER = 2**62


class NativeVectorEnv(Rendering, gym.vector.VectorEnv):
    """A subclass supplies the dynamics, through the methods that are not implemented here."""

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}
    simulator: Any  # it has `streams`, the state of each copy's random stream
    _seeded: bool

    def _prepare(self, spaces: Any, max_episode_steps: int | None, autoreset_mode: Any) -> None:
        """`spaces` are one copy's observation and action space."""
        self._limit = _NEVER if max_episode_steps == -1 else max_episode_steps
        if self._limit is not None:
            self._limit = count("max_episode_steps", self._limit)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        self._mode = one_of("autoreset_mode", mode, AUTORESET_MODES)
        # Gymnasium 1.0 has no such enum.
        as_enum = getattr(gym.vector, "AutoresetMode", str)
        self.autoreset_mode = as_enum(self._mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        # Each copy is truncated at its deadline, in steps since this object was made.
        self._steps, self._soonest = 0, 0
        self._deadlines = np.zeros(self.num_envs, np.int64)
        # The copies that have ended and await their reset, if there are any.
        self._ended: Array | None = None

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        """Reset the copies in the mask `which`, or all, and give them the streams `keys`."""
        raise NotImplementedError

    def _episode_steps(self, which: Array) -> Array | int:
        """For the copies in this mask, which have just been reset."""
        raise NotImplementedError

    def _advance(self, actions: Any, ended: Array | None) -> None:
        """One step. Copies that have `ended` are reset after it, and must use up no customer."""
        raise NotImplementedError

    def _observe_all(self) -> Any:
        raise NotImplementedError

    def _info(self) -> dict[str, Any]:
        raise NotImplementedError

    def rewards_in(self, info: dict[str, Any]) -> Any:
        """The rewards of the step that gave `info`, before any wrapper's change."""
        raise NotImplementedError

    def _exhausted(self) -> Array | None:
        """The copies that must end before their time, if any may."""
        return None

    def warn_of_unasked_reset(self, which: Array) -> None:
        """Called before copies are reset without options."""

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Start the copies in the option `reset_mask`, or all.

        `seed` is one integer for all copies, or a list with an integer or None for each.
        """
        options = dict(options or {})
        which = self._mask(options.pop("reset_mask", None))
        each = self._options_by_copy(options.pop("each", None))
        keys = self._keys(seed)
        self._restart(keys, which, options)
        for k, given in each.items():
            if which is None or which[k]:
                self._restart(keys, np.arange(self.num_envs) == k, options | given)
        observations, info = self._observe_all(), self._info_with_masks()
        return observations, info if which is None else _masked(info, which)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Step every copy, and reset those that end as the `autoreset_mode` says."""
        ended = self._ended
        if not self._seeded or (ended is not None and self._mode == "Disabled"):
            raise gym.error.ResetNeeded("call reset before step, and for copies that have ended")
        self._advance(actions, ended)
        self._steps += 1
        if ended is not None:
            self.warn_of_unasked_reset(ended)
            self._restart(None, ended, {})
        info = self._info_with_masks()
        rewards, exhausted = self.rewards_in(info), self._exhausted()
        if exhausted is not None:
            self._deadlines[exhausted] = self._steps
            self._soonest = int(self._deadlines.min())
        truncated = np.zeros(self.num_envs, bool)
        if self._steps >= self._soonest:
            truncated = self._steps >= self._deadlines
            self._ended = truncated.copy()
            if self._mode == "SameStep":
                final = self._final(info, truncated)
                self.warn_of_unasked_reset(truncated)
                self._restart(None, truncated, {})
                info = self._info_with_masks() | final
        return self._observe_all(), rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> Any:
        """A picture or text for each copy. The `human` window shows the first copy alone."""
        if self.render_mode in (None, "human"):
            return self.render_copy(0)
        return tuple(self.render_copy(k) for k in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        self._close_viewer()

    def _info_with_masks(self) -> dict[str, Any]:
        """Gymnasium wants a mask `_name` beside each entry, of the copies that have it."""
        info, everyone = self._info(), np.empty(self.num_envs, bool)
        everyone.fill(True)  # `np.ones` would take a twentieth of a small step
        for name in _mask_names(tuple(info)):
            info[name] = everyone
        return info

    def _final(self, info: dict[str, Any], ended: Array) -> dict[str, Any]:
        last = np.full(self.num_envs, None, object)
        for k, row in enumerate(iterate(self.observation_space, self._observe_all())):
            last[k] = row if ended[k] else None
        final = {"final_obs": last, "final_info": _masked(info, ended)}
        return final | {f"_{name}": ended.copy() for name in final}

    def _restart(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        self._start(keys, which, options)
        chosen = np.ones(self.num_envs, bool) if which is None else which
        self._deadlines[chosen] = self._steps + (self._limit or self._episode_steps(chosen))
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


@cache
def _mask_names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"_{name}" for name in names)


def _masked(info: dict[str, Any], mask: Array) -> dict[str, Any]:
    """As Gymnasium has it: zeros, and a false mask, for the copies that have nothing to say."""
    return {name: (values.T * mask).T for name, values in info.items()}
