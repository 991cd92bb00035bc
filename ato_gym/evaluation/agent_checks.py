"""Guards against scoring an agent on observations that it was not trained on."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.encoding import Encoding

NORMALISED = (
    "this model was trained under VecNormalize, so raw observations would give a wrong score; "
    "pass wrap=lambda envs: VecNormalize.load(path, envs) with the statistics that you saved"
)


def check_spaces(agent: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> None:
    for name, ours in (("observation_space", observations), ("action_space", actions)):
        theirs = getattr(agent, name, ours)
        if theirs.shape != ours.shape:
            raise ValueError(
                f"the agent's {name} has shape {theirs.shape} and the environment's {ours.shape}; "
                "check system and review, and pass the wrappers that it was trained with as wrap="
            )


def normaliser_of(agent: Any, spaces: Any) -> Callable[[Any], Any]:
    """The model's own `VecNormalize`, if it still has it."""
    live = _live_statistics(agent)
    if live is not None:
        return live.normalize_obs
    if was_normalised(agent, spaces):
        raise ValueError(NORMALISED)
    return lambda observations: observations


def was_normalised(agent: Any, spaces: Any) -> bool:
    """A saved model keeps no statistics, but it does keep its last observation, raw and as seen."""
    live = _live_statistics(agent)
    if live is not None:
        return bool(live.norm_obs)
    raw, seen = getattr(agent, "_last_original_obs", None), getattr(agent, "_last_obs", None)
    if raw is None or _is_raw(seen, spaces):
        return False
    # Off-policy algorithms store a raw observation whether they normalise or not.
    return not hasattr(agent, "replay_buffer") or (seen is not None and _is_raw(raw, spaces))


def _live_statistics(agent: Any) -> Any:
    return agent.get_vec_normalize_env() if hasattr(agent, "get_vec_normalize_env") else None


def _is_raw(observations: Any, spaces: Any) -> bool:
    """Whether these are the observations of some whole numbers of units."""
    if not isinstance(spaces, Encoding) or np.shape(observations)[1:] != (spaces._entries,):
        return False
    centre, scale = spaces._layout.T[:2]
    entries = np.asarray(observations, float)[:, : len(centre)]
    units = centre + scale * entries / np.maximum(1 - np.abs(entries) / 10, 1e-9)
    return bool(np.mean(np.abs(units - np.round(units)) < 1e-2) > 0.9)
