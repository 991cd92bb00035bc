"""Guards against scoring an agent on observations or actions that it was not trained on."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.layers import MEANING, layers_of, meaning_in
from ato_gym.envs.spaces import Spaces

_HOW_TO_WRAP = (
    "give ato_gym.Wrapped(model, wrap), where wrap applies the wrappers that it was trained with; "
    "on the command line, name a module:factory that returns one"
)
_NORMALISED = (
    "this model was trained under VecNormalize, so raw observations would give a wrong score; give "
    "ato_gym.Wrapped(model, lambda envs: VecNormalize.load(path, envs)) with the statistics that "
    "you saved, and apply your other wrappers in the same function"
)
_FRESH_STATISTICS = (
    "wrap makes a {} that has no statistics yet, so the model would not see what it saw in "
    "training; inside wrap, set the new wrapper's obs_rms to that of the one that it was trained "
    "under, or use VecNormalize.load"
)


def spaces_fit(agent: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> bool:
    return all(
        _outline(getattr(agent, name, ours)) == _outline(ours)
        for name, ours in (("observation_space", observations), ("action_space", actions))
    )


def check_spaces(agent: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> list[str]:
    """Refuse spaces that show a wrapper to be missing, and return the doubts that remain."""
    doubts = []
    for name, ours in (("observation_space", observations), ("action_space", actions)):
        theirs = getattr(agent, name, ours)
        if _outline(theirs) != _outline(ours):
            raise ValueError(
                f"the agent's {name} has shape {_outline(theirs)} and the environment's "
                f"{_outline(ours)}; check system and review, or {_HOW_TO_WRAP}"
            )
        if _limits_differ(theirs, ours):
            problem = (
                f"the agent's {name} is {theirs} and the environment's {ours}, so a wrapper such "
                f"as NormalizeObservation or RescaleAction seems to be missing; {_HOW_TO_WRAP}"
            )
            # A library takes its spaces from the environment. Someone's own agent may just differ.
            if hasattr(agent, "num_timesteps"):
                raise ValueError(problem)
            doubts.append(problem)
    return doubts


def check_meaning(agent: Any, env: Any) -> list[str]:
    """Compare our action wrappers on `env` with those that the agent's action space remembers."""
    trained = getattr(getattr(agent, "action_space", None), MEANING, None)
    if trained is None:
        return []
    played, doubts = meaning_in(env) or {}, []
    for half in ("ordering", "serving"):
        then, now = trained[half] or {}, played.get(half) or {}
        if then.get("wrapper") != now.get("wrapper"):
            raise ValueError(
                f"the model was trained under {_wrappers(trained)} and would be played under "
                f"{_wrappers(played)}, where its actions mean something else; {_HOW_TO_WRAP}"
            )
        # On another system, other levels are the point of the experiment.
        if then == now or trained["system"] != played["system"]:
            continue
        problem = f"the model was trained under {_call(then)} and is played under {_call(now)}"
        if then["wrapper"] == "OrderUpTo":
            raise ValueError(f"{problem}, where its actions mean other orders; use the former")
        doubts.append(problem)
    return doubts


def freeze_statistics(envs: Sequence[Any]) -> list[Any]:
    """Stop every wrapper that normalises observations from learning, and return those wrappers."""
    normalisers = []
    for layer in (layer for env in envs for layer in layers_of(env)):
        attributes = getattr(layer, "__dict__", {})
        if "norm_obs" in attributes:  # Stable-Baselines3's VecNormalize
            layer.training = False
            normalisers.append(layer)
        elif "obs_rms" in attributes:  # Gymnasium's NormalizeObservation
            layer.update_running_mean = False
            normalisers.append(layer)
    return normalisers


def normaliser_for(
    agent: Any, spaces: Spaces, observations: gym.Space[Any], wrapped: Sequence[Any] = ()
) -> tuple[Callable[[Any], Any], list[str]]:
    """What is still to be done to the `observations` of the `wrapped` environments, and doubts.

    `spaces` are those of our own environment beneath the wrappers.
    """
    wrappers = freeze_statistics(wrapped)
    for wrapper in wrappers:
        if getattr(wrapper, "norm_obs", True) and _never_updated(wrapper.obs_rms):
            raise ValueError(_FRESH_STATISTICS.format(type(wrapper).__name__))
    if any(hasattr(wrapper, "norm_obs") for wrapper in wrappers):
        return _unchanged, []
    live = agent.get_vec_normalize_env() if hasattr(agent, "get_vec_normalize_env") else None
    if live is not None:
        if live.norm_obs and _outline(live.observation_space) != _outline(observations):
            raise ValueError(_NORMALISED)
        return live.normalize_obs, []
    # A saved model keeps no statistics, but it does keep its last observation, raw and as seen.
    raw, seen = getattr(agent, "_last_original_obs", None), getattr(agent, "_last_obs", None)
    if raw is None or _is_raw(seen, spaces):
        return _unchanged, []
    if seen is not None and _is_raw(raw, spaces):
        raise ValueError(_NORMALISED)
    # Off-policy algorithms store a raw observation whether they normalise or not.
    if hasattr(agent, "replay_buffer"):
        return _unchanged, []
    if not wrapped:
        raise ValueError(_NORMALISED)
    return _unchanged, [_NORMALISED]  # it may have normalised the rewards alone


def _unchanged(observations: Any) -> Any:
    return observations


def _outline(space: Any) -> Any:
    """A space's shape, or those of its parts."""
    if isinstance(space, gym.spaces.Dict):
        return {name: _outline(part) for name, part in sorted(space.items())}
    return space.shape


def _limits_differ(theirs: Any, ours: Any) -> bool:
    if not (isinstance(theirs, gym.spaces.Box) and isinstance(ours, gym.spaces.Box)):
        return False
    return not (np.allclose(theirs.low, ours.low) and np.allclose(theirs.high, ours.high))


def _never_updated(statistics: Any) -> bool:
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    return all(np.all(part.mean == 0) and np.all(part.var == 1) for part in parts)


def _wrappers(meaning: dict[str, Any]) -> str:
    halves = (meaning.get(half) for half in ("ordering", "serving"))
    return " and ".join(half["wrapper"] for half in halves if half) or "none of our wrappers"


def _call(half: dict[str, Any]) -> str:
    arguments = (f"{name}={value!r:.80}" for name, value in half.items() if name != "wrapper")
    return f"{half['wrapper']}({', '.join(arguments)})"


def _is_raw(observations: Any, spaces: Spaces) -> bool:
    return isinstance(spaces, Encoding) and spaces.could_have_made(observations)
