"""An environment's spec as JSON, also when it was made from a `System`, `Encoding` or history."""

import os
from dataclasses import fields, replace
from datetime import date
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ato_gym.envs.encoding import Encoding
from ato_gym.files.documents import from_document, to_document
from ato_gym.loading import as_system, load_history
from ato_gym.model.demand.history import History
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline


class Spec(EnvSpec):
    """`kwargs` hold what was given. In JSON a system is the document that `save` writes."""

    def to_json(self) -> str:
        wrappers = (replace(each, kwargs=_plain(each.kwargs)) for each in self.additional_wrappers)
        plain = {"kwargs": _plain(self.kwargs), "additional_wrappers": tuple(wrappers)}
        return EnvSpec(**_arguments(self) | plain).to_json()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EnvSpec) and _arguments(self) == _arguments(other)


class HasSpec:
    """An environment whose spec is always a `Spec`."""

    _spec: Spec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else Spec(**_arguments(spec))


def system_from_json(system: Any) -> System:
    """The system that an environment's argument stands for, also after `Spec.to_json`."""
    return from_document(system, "system") if isinstance(system, dict) else as_system(system)


def encoding_from_json(encoding: Any) -> Any:
    """Undo `Spec.to_json` for the argument `encoding`. Anything else is passed on."""
    if isinstance(encoding, dict) and set(encoding) == {"system", "review"}:
        return Encoding(system_from_json(encoding["system"]), encoding["review"])
    return encoding


def history_from_json(history: Any) -> History:
    """The history that an environment's argument stands for, also after `Spec.to_json`."""
    if isinstance(history, History):
        return history
    if isinstance(history, str | os.PathLike):
        return load_history(history)
    if not isinstance(history, dict):
        return History.undated(history)
    first, period = history["timeline"] or (None, "")
    whole = replace(
        History.undated(history["demand"]),
        products=history["products"] and tuple(history["products"]),
        timeline=first and Timeline(date.fromisoformat(first), period),
    )
    return whole.after(history["earlier"])


def _arguments(spec: EnvSpec) -> dict[str, Any]:
    return {field.name: getattr(spec, field.name) for field in fields(spec) if field.init}


def _plain(value: Any) -> Any:
    match value:
        case dict():
            return {key: _plain(entry) for key, entry in value.items()}
        case list() | tuple():
            return [_plain(entry) for entry in value]
        case System():
            return to_document(value)
        case Encoding():
            return {"system": to_document(value.system), "review": value.review}
        case History(timeline=timeline):
            return {
                "demand": value.with_earlier.tolist(),
                "earlier": len(value.earlier),
                "products": value.products,
                "timeline": timeline and (timeline.first.isoformat(), timeline.period),
            }
        case os.PathLike():
            return os.fspath(value)
        case Enum():
            return value.value
        case np.generic() | np.ndarray():
            return value.tolist()
        case _ if callable(value):
            # JSON holds no code. The spec still says what was used, but cannot be made again.
            return f"<{getattr(value, '__qualname__', type(value).__qualname__)}>"
    return value
