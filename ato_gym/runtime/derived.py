"""What is worked out from a system is kept as long as that system lives, and no longer.

Equal systems share one store, so a file that is loaded twice is solved once.
"""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakValueDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


class Store(dict[Hashable, Any]):
    """Results by function and arguments. A plain dict could not be referred to weakly."""


_stores: WeakValueDictionary[Hashable, Store] = WeakValueDictionary()


def store_for(definition: Hashable) -> Store:
    """The store of the systems with this definition. The caller keeps it alive."""
    return _stores.setdefault(definition, Store())


def per_system(function: Function) -> Function:
    """Remember `function(system, *arguments)` in the system's store.

    Every caller gets the same object, so it must be one that nobody changes.
    """

    @wraps(function)
    def remembered(system: Any, *arguments: Hashable) -> Any:
        store, key = system.derived, (function, arguments)
        if key not in store:
            store[key] = function(system, *arguments)
        return store[key]

    return cast(Function, remembered)
