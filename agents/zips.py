"""Loading a Stable-Baselines3 zip, which does not name the algorithm that wrote it."""

import warnings
from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_LIBRARIES = ("stable_baselines3", "sb3_contrib")
# Scoring needs no replay buffer, and the default one would take a million observations.
_WITHOUT_BUFFER = {"buffer_size": 1}
_REMEDY = "load it yourself in a function from a System to the model, and give module:factory"


def load_zip(path: Path) -> Any:
    """The zip does name its policy's class. Algorithms that share one predict alike."""
    if find_spec("stable_baselines3") is None:
        raise ValueError(f'{path} needs Stable-Baselines3; install it with pip install ".[train]"')
    from stable_baselines3.common.save_util import load_from_zip_file

    try:
        with warnings.catch_warnings(action="ignore"):
            policy = (load_from_zip_file(path, device="cpu")[0] or {}).get("policy_class")
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0].replace("_", "-")
        raise ValueError(f"{path} needs the package {package}; install it") from None
    if not isinstance(policy, type):
        raise ValueError(f"{path} names no policy that can be imported here; {_REMEDY}")
    problem = "no algorithm of Stable-Baselines3 or sb3-contrib takes it"
    for algorithm in _algorithms_for(policy):
        try:
            return algorithm.load(path, device="cpu", custom_objects=_WITHOUT_BUFFER)
        except Exception as error:
            problem = f"{error!r:.200}"
    raise ValueError(f"{path} holds a {policy.__name__}, which fails ({problem}); {_REMEDY}")


def _algorithms_for(policy: type) -> Iterator[Any]:
    """First those that know the policy's own class, then those that know one of its bases."""
    modules = [import_module(name) for name in _LIBRARIES if find_spec(name)]
    members = [getattr(module, name) for module in modules for name in module.__all__]
    for ancestor in policy.__mro__:
        for member in members:
            if ancestor in getattr(member, "policy_aliases", {}).values():
                yield member
