"""Checks of users' arguments. Each error names the place, the value and the remedy."""

import difflib
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Plain data, as JSON holds it.
Record = dict[str, Any]

# The stated limits; docs/reference/tables.md lists them.
MAX_COMPONENTS = 20_000
MAX_PRODUCTS = 10_000
MAX_BOM_CELLS = 30_000_000
MIN_LEAD_TIME, MAX_LEAD_TIME = 1e-6, 5_000
MAX_DELAY, MAX_CYCLE, MAX_REGIMES = 365, 5_000, 32
MAX_DEMAND = 1e7
MAX_USAGE = 1e9
MAX_UNITS = 10**12
MAX_COST = 1e12
# Units in all, over a history or in a state: well inside a 64-bit integer.
MAX_TOTAL = 1e18
# Components times the longest lead time. Building the spaces takes some 200 bytes for each.
MAX_SLOTS = 20_000_000

# A half, and a little more, so that one that rounding left just below still goes up.
HALF = 0.5 + 1e-9
# Chances may miss a sum of 1 by the first of these. If they miss it by less than the second, they
# are not rescaled.
SUM_TOLERANCE, _SUM_ROUNDING = 1e-6, 1e-12


class TooLarge(ValueError):
    """The system is beyond what this method can do in reasonable time, memory or precision."""


def numbers(
    name: str,
    value: Any,
    ndim: int | None = None,
    *,
    whole: bool = False,
    most: float = MAX_UNITS,
    labels: Sequence[str] | None = None,
) -> Array:
    """A fresh array of finite numbers from 0 to `most`: int64 if `whole`, else float64."""
    try:
        array = np.array(value)
        if array.dtype.kind not in "iufbO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} is {value!r:.80}; it must hold numbers only, in rows of equal length"
        ) from None
    if ndim is not None and (array.ndim != ndim or array.size == 0):
        form = ["one number", "a list of numbers", "a table of numbers"][ndim]
        raise ValueError(f"{name} has shape {array.shape}; it must be {form}")
    if labels is not None and len(array) != len(labels):
        raise ValueError(f"{name} has shape {array.shape}; it needs {len(labels)} entries")
    refuse(name, array, ~np.isfinite(array), "it must be finite, not NaN or infinite", labels)
    refuse(name, array, array < 0, "it must not be negative", labels)
    refuse(name, array, array > most, f"the limit is {most:g}, so use a larger unit", labels)
    if whole:
        refuse(name, array, array != np.floor(array), "it must be a whole number", labels)
        return array.astype(np.int64)
    return np.asarray(array + 0.0)  # -0.0 would hash apart from 0.0


def refuse(
    name: str, array: Array, bad: Array, remedy: str, labels: Sequence[str] | None = None
) -> None:
    """Raise for the first entry of `array` that is marked `bad`."""
    if bad.any():
        at = tuple(int(i) for i in np.argwhere(bad)[0])
        place = f"{name}{list(at)}" if at else name
        label = f" ({labels[at[0]]})" if labels else ""
        raise ValueError(f"{place}{label} is {array[at]:g}; {remedy}")


def count(name: str, value: Any, least: int = 1) -> int:
    """A whole number of at least `least`."""
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} is {value!r}; it must be a whole number of at least {least}")
    return int(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    number = numbers(name, value, 0)
    refuse(name, number, number == 0, "it must be positive")
    return float(number)


def one_of(kind: str, name: Any, known: Collection[str]) -> str:
    """`name`, if it is among the `known` ones."""
    if isinstance(name, str) and name in known:
        return name
    raise ValueError(f"unknown {kind} {name!r}; {suggestion(name, known)}")


def suggestion(name: Any, known: Collection[str]) -> str:
    """The remedy for an unknown name: the nearest known one, and the first few of all."""
    near = nearest_name(name, known)
    listed = ", ".join(list(known)[:12]) + (", ..." if len(known) > 12 else "")
    return (f"did you mean {near!r}? " if near else "") + f"use one of: {listed}"


def nearest_name(name: Any, known: Collection[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of, or None if none is close."""
    return next(iter(difflib.get_close_matches(str(name)[:100], list(known)[:2000], n=1)), None)


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def nearest(value: Any) -> Array:
    """The nearest whole units, halves up."""
    return np.floor(np.asarray(value) + HALF).astype(np.int64)


def summing_to_one(chances: Array, complaint: Callable[[float], str]) -> Array:
    """`chances`, scaled to a sum of 1 if they just miss it. `complaint` words a wrong sum."""
    total = chances.sum()
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(complaint(total))
    return chances if abs(total - 1) < _SUM_ROUNDING else chances / total
