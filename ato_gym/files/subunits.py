"""A finer unit for a component whose quantities are not whole, such as 0.25 kg."""

from typing import Any

import numpy as np

from ato_gym.model.system import System
from ato_gym.validation import Array

# A number is whole if it is this close, relatively: 0.333333 is a third.
_ROUNDING = 2e-6
# A unit is split into any number of parts up to this, and beyond it into a power of ten.
_ANY_UP_TO = 1000
# If no such split is exact, the least quantity becomes at least this, so it moves by 0.05% at most.
_LEAST_ROUNDED = 1000
MOST_SUBUNITS = 10**9
# A fraction is shown with this many significant digits.
_DIGITS = 10


def subunits_for(quantities: Array) -> int:
    """Into how many parts to split the unit, so that these positive quantities become whole."""
    quantities = np.unique(quantities)
    for parts in range(1, _ANY_UP_TO + 1):
        if are_whole(parts * quantities):
            return parts
    parts = 1
    while parts < MOST_SUBUNITS and parts * quantities[0] < _LEAST_ROUNDED:
        parts *= 10
        if are_whole(parts * quantities):
            break
    return parts


def are_whole(quantities: Array) -> bool:
    """Whether all these positive quantities are whole, up to the rounding of a typed fraction."""
    return bool((np.abs(quantities - np.round(quantities)) <= _ROUNDING * quantities).all())


def in_users_units(system: System, quantities: Any, which: Any = slice(None)) -> list[Any]:
    """Quantities of the components in `which` as the files count them, and whole ones as integers.

    A component's entry may also be None, or a list of quantities.
    """

    def restated(quantity: Any, subunits: int) -> Any:
        if isinstance(quantity, list):
            return [restated(each, subunits) for each in quantity]
        if quantity is None or (isinstance(quantity, int) and subunits == 1):
            return quantity
        value = float(quantity / subunits)
        value = value if value.is_integer() else float(f"{value:.{_DIGITS}g}")
        return int(value) if value.is_integer() else value

    return list(map(restated, np.asarray(quantities).tolist(), system.subunits[which].tolist()))
