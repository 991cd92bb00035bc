"""Looking into a stack of wrappers, whichever library they come from."""

from collections.abc import Iterator
from typing import Any

# Our action wrappers say what an action means in an attribute of this name, on themselves and on
# their action space. A trained model keeps that space, so it remembers what it was trained under.
MEANING = "ato_gym_meaning"
# The spaces of `ATO-Parts-v0` hold their encoding in an attribute of this name, to the same end.
ENCODING = "ato_gym_encoding"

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


def meaning_in(env: Any) -> dict[str, Any] | None:
    """What the outermost of our action wrappers says, if there is one."""
    described = (getattr(layer, "__dict__", {}).get(MEANING) for layer in layers_of(env))
    return next((meaning for meaning in described if meaning is not None), None)


def encoding_of(agent: Any) -> Any:
    """That of the `ATO-Parts-v0` which an agent was trained on, if it or its spaces say so."""
    spaces = (getattr(agent, name, None) for name in ("action_space", "observation_space"))
    marks = getattr(agent, "encoding", None), *(getattr(space, ENCODING, None) for space in spaces)
    return next((mark for mark in marks if hasattr(mark, "spaces_for")), None)
