"""Guards against scoring an agent on observations or actions that it was not trained on."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting.predicting import takes_masks
from ato_gym.envs.layers import MEANING, SYSTEM, encoding_of, layers_of, marks_of, translator_in
from ato_gym.envs.spaces import Spaces
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System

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
_NO_MASKS = (
    "the model's predict takes action_masks, and no wrapper has a method action_masks, so it is "
    f"played with every action allowed; if it was trained with masks, {_HOW_TO_WRAP}"
)
_SAME_LEVELS = "use the former, as OrderUpTo(env, around=model) does with the same reach"
_SAME_SIZES = "give DiscreteOrders the order_sizes and the flat that it had in training"
_OTHER_SYSTEM = "the agent was trained for another system than the one that it is played on"
_RETUNED = (
    "its levels were retuned on this system by {}, so the score is not that of the agent alone"
)
_UNKNOWN_SYSTEM = (
    "the agent does not record which system it was trained on, and its levels were tuned on this "
    "one by {}; if it was trained on another system, they are retuned, and the score overstates "
    "how well it generalises. As its action_space, give the agent that of one copy of the wrapped "
    "environment that it was trained on; or give the wrapper that system's levels as numbers"
)
_ONCE_WITHOUT_LOT_SIZES = (
    "the model does not record the orders that it was trained under, and OrderUpTo once left out a "
    "policy's reorder points and caps; if it was trained then, give OrderUpTo the levels as numbers"
)
_FORMER_LEVELS = (
    "the model is played with the levels that it was trained under, {}, and not with those that "
    "wrap gives today, {}"
)


def spaces_fit(agent: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> bool:
    """Whether the agent's spaces, as far as it has any, have the shapes of these."""
    return all(
        _outline(getattr(agent, name, ours)) == _outline(ours)
        for name, ours in (("observation_space", observations), ("action_space", actions))
    )


def _check_spaces(agent: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> list[str]:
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


def check_agent(agent: Any, system: System, spaces: Any, env: Any, has_masks: bool) -> list[str]:
    """Refuse an agent that does not fit, and return the doubts about whether it plays as trained.

    `spaces` has the two spaces that it is played in, and `env` is the outermost wrapper or None.
    """
    doubts = _check_meaning(agent, env) + check_system(agent, system, env)
    doubts += [_NO_MASKS] if takes_masks(agent) and not has_masks else []
    return doubts + _check_spaces(agent, spaces.observation_space, spaces.action_space)


def check_system(agent: Any, system: System, env: Any) -> list[str]:
    """The doubt about an agent that is played, under the wrappers `env`, on another system.

    Wrappers that name a baseline take their levels from the system that they are put on. So they
    may do the adapting for which the agent would get the credit.
    """
    if encoding_of(agent) is not None:  # an agent of ATO-Parts-v0 is for any system
        return []
    is_own, tuner = _is_made_for(agent, system), getattr(translator_in(env), "baseline_name", None)
    if is_own is None:
        return [_UNKNOWN_SYSTEM.format(tuner)] if tuner else []
    if is_own:
        return []
    return [f"{_OTHER_SYSTEM}, and {_RETUNED.format(tuner)}" if tuner else _OTHER_SYSTEM]


def restore_meaning(agent: Any, envs: Sequence[Any]) -> None:
    """Have our action wrappers order as in training, where a release has changed what they give."""
    translators = [translator for translator in map(translator_in, envs) if translator]
    for trained in marks_of(agent, MEANING) if translators else ():
        given = translators[0].meaning["ordering"] or {}
        for translator in translators:
            translator.take_over(trained)
        played = translators[0].meaning["ordering"] or {}
        if played.get("around") != given.get("around"):
            warnings.warn(_FORMER_LEVELS.format(_call(played), _call(given)), stacklevel=2)


def _check_meaning(agent: Any, env: Any) -> list[str]:
    """Compare our action wrappers on `env` with those that the agent's action space remembers."""
    trained = getattr(getattr(agent, "action_space", None), MEANING, None)
    played, doubts = getattr(translator_in(env), "meaning", {}), []
    if trained is None:
        # A library's model has the marks of its environment's spaces, unless it is older than they.
        may_be_old = hasattr(agent, "num_timesteps") and not marks_of(agent, SYSTEM)
        has_lot_sizes = {"around", "gaps"} <= set(played.get("ordering") or ())
        return [_ONCE_WITHOUT_LOT_SIZES] if may_be_old and has_lot_sizes else []
    for half in ("ordering", "serving"):
        then, now = trained[half] or {}, played.get(half) or {}
        if then.get("wrapper") != now.get("wrapper"):
            raise ValueError(
                f"the model was trained under {_wrappers(trained)} and would be played under "
                f"{_wrappers(played)}, where its actions mean something else; {_HOW_TO_WRAP}"
            )
        # On another system, other levels are the point of the experiment.
        is_transfer = trained["system"] != played.get("system") and _choices(then) == _choices(now)
        if _arguments(then) == _arguments(now) or is_transfer:
            continue
        problem = f"the model was trained under {_call(then)} and is played under {_call(now)}"
        if remedy := {"OrderUpTo": _SAME_LEVELS, "DiscreteOrders": _SAME_SIZES}.get(
            then["wrapper"]
        ):
            raise ValueError(f"{problem}, where its actions mean other orders; {remedy}")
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
    if seen is not None and (_is_raw(raw, spaces) or _has_scaled_masks(seen)):
        raise ValueError(_NORMALISED)
    # Off-policy algorithms store a raw observation whether they normalise or not.
    if hasattr(agent, "replay_buffer"):
        return _unchanged, []
    if not wrapped:
        raise ValueError(_NORMALISED)
    return _unchanged, [_NORMALISED]  # it may have normalised the rewards alone


def _is_made_for(agent: Any, system: System) -> bool | None:
    """None if the agent does not say. Ours hold their system, and a model's spaces its digest."""
    digests = [meaning["system"] for meaning in marks_of(agent, MEANING)] + marks_of(agent, SYSTEM)
    if digests:
        return bool(digests[0] == digest_of(system))
    own = getattr(agent, "system", None)
    if not isinstance(own, System):
        return None
    if own != system and own.bom.shape == system.bom.shape:  # names make no other system
        own = own.replace(components=system.components, products=system.products)
    return own == system or digest_of(own) == digest_of(system)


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


def _arguments(half: dict[str, Any]) -> dict[str, Any]:
    """What decides the meaning. Equal levels mean the same, whatever their source."""
    return {name: value for name, value in half.items() if name not in ("wrapper", "source")}


def _choices(half: dict[str, Any]) -> tuple[Any, list[int]]:
    """The form of the action space of `DiscreteOrders`, which its shape does not show."""
    return half.get("flat"), [len(row) for row in half.get("sizes", ())]


def _call(half: dict[str, Any]) -> str:
    arguments = (f"{name}={value!r:.80}" for name, value in _arguments(half).items())
    return f"{half['wrapper']}({', '.join(arguments)})"


def _has_scaled_masks(observations: Any) -> bool:
    """In `ATO-Parts-v0` every system has a first component, whose mask is 1 until it is scaled."""
    masks = observations.get("component_mask") if isinstance(observations, dict) else None
    return masks is not None and not (np.isin(masks, (0, 1)).all() and np.any(masks))


def _is_raw(observations: Any, spaces: Spaces) -> bool:
    return isinstance(spaces, Encoding) and spaces.could_have_made(observations)
