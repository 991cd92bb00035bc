"""Results that are kept between runs: bounds, tuned policies, calibrated costs, `solve`'s scores.

A function that is `stored` must depend on nothing but its arguments and our source. Its result
always passes through the plain form, also when it has just been computed or the store is off. So a
hit gives exactly what a miss does.

| module | holds |
|---|---|
| `keys` | the name under which a result is kept |
| `plain` | a result as JSON and arrays, and back |
| `folder` | the files: where they are, how they are read and written, and which are removed |
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.store import folder
from ato_gym.store.keys import key_of
from ato_gym.store.plain import from_plain, to_plain

Function = TypeVar("Function", bound=Callable[..., Any])


def stored(function: Function) -> Function:
    """As `per_system`, and keep `function(system, *arguments)` on disk for later processes."""

    @wraps(function)
    def fetched_or_computed(system: System, *arguments: Hashable) -> Any:
        key = key_of(function, system, arguments) if folder.location() else None
        plain = folder.read(key) if key else None
        if plain is None:
            plain = to_plain(function(system, *arguments), system)
            if key:
                folder.write(key, plain)
        return from_plain(plain, system)

    return cast(Function, per_system(fetched_or_computed))
