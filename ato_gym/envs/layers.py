"""Looking into a stack of wrappers, whichever library they come from."""

from collections.abc import Iterator
from typing import Any

# Our action wrappers say what an action means in an attribute of this name, on themselves and on
# their action space. A trained model keeps that space, so it remembers what it was trained under.
MEANING = "ato_gym_meaning"
# The spaces of `ATO-Parts-v0` hold their encoding in an attribute of this name, to the same end.
ENCODING = "ato_gym_encoding"
# The spaces of the other environments hold their system's digest.
SYSTEM = "ato_gym_system"
# What sb3-contrib calls a wrapper's method that gives the allowed actions, and the argument of
# `predict` that takes them.
MASKS = "action_masks"

# Where Stable-Baselines3's wrappers, its vector environments and Gymnasium's wrappers keep theirs.
_INNER = ("venv", "envs", "env")


def layers_of(env: Any) -> Iterator[Any]:
    """`env` and all that it wraps, from the outside in."""
    yield env
    # Wrappers pass unknown attributes on, so only a layer's own are looked at.
    attributes = getattr(env, "__dict__", {})
    inner: Any = next((attributes[name] for name in _INNER if name in attributes), [])
    for each in inner if isinstance(inner, list) else [inner]:
        yield from layers_of(each)


def layer_with(name: str, env: Any) -> Any:
    """The outermost layer that has this attribute itself, or None."""
    return next((layer for layer in layers_of(env) if name in dir(layer)), None)


def translator_in(env: Any) -> Any:
    """The `Translator` of the outermost of our action wrappers, if there is one."""
    return getattr(layer_with(MEANING, env), "translator", None)


def marks_of(agent: Any, name: str) -> list[Any]:
    """What an agent's spaces hold under this name. A user's wrapper may have replaced either."""
    spaces = (getattr(agent, space, None) for space in ("action_space", "observation_space"))
    return [getattr(space, name) for space in spaces if hasattr(space, name)]


def encoding_of(agent: Any) -> Any:
    """The `PartsEncoding` that an agent was trained under, if it or its spaces hold one."""
    marks = getattr(agent, "encoding", None), *marks_of(agent, ENCODING)
    return next((mark for mark in marks if hasattr(mark, "spaces_for")), None)
