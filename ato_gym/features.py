"""What a system may have beyond the paper's model: its arguments, checked and put in one form.

`System` says what each means. An argument that changes nothing is dropped, so that a system with
`pack_sizes=1` is the plain system.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.validation import Array, numbers, refuse

# What stands for an item that lacks the feature.
DEFAULTS: dict[str, Any] = {
    "order_every": 1,
    "minimum_orders": 0,
    "pack_sizes": 1,
    "capacities": None,
    "order_costs": 0.0,
    "delays": (1.0,),
    "lost_sale_costs": None,
}
# The name of seasonal demand among a system's features.
SEASON = "season"
# An order that has no capacity is cut to no less than this.
UNLIMITED = 4 * validation.MAX_UNITS

_WHOLE_UP_TO = {
    "order_every": validation.MAX_LEAD_TIME,
    "minimum_orders": validation.MAX_UNITS,
    "pack_sizes": validation.MAX_UNITS,
    "capacities": validation.MAX_UNITS,
}
# Chances may miss a sum of 1 by this much. Within the second they are kept as they are.
_SUM_TOLERANCE, _SUM_ROUNDING = 1e-6, 1e-12
# A capacity this little above the mean usage, relatively, equals it on paper.
_ROUNDING = 1e-12


class Lots(NamedTuple):
    """By component: a positive order is one of `least`, `least` + `pack`, ..., `most`."""

    least: Array
    pack: Array
    most: Array

    @classmethod
    def of(cls, minimums: Array, packs: Array, capacities: Sequence[int | None]) -> "Lots":
        limits = np.array([UNLIMITED if each is None else each for each in capacities])
        return cls(-(-np.maximum(minimums, 1) // packs) * packs, packs, limits // packs * packs)

    @property
    def is_limited(self) -> Array:
        return self.most <= validation.MAX_UNITS


def checked(
    given: Mapping[str, Any], components: Sequence[str], products: Sequence[str]
) -> dict[str, Any]:
    """The arguments that change something."""
    kept = {}
    for name, value in given.items():
        if value is None:
            continue
        items = products if name == "lost_sale_costs" else components
        entries = _one_per_item(name, value, len(items))
        if name == "delays":
            values = tuple(map(chances_of, (f"delays of {item}" for item in items), entries))
        else:
            values = _figures(name, entries, items)
        if any(each != DEFAULTS[name] for each in values):
            kept[name] = _stored(name, values)
    return kept


def none_of_them(components: int, products: int) -> dict[str, Any]:
    """Every argument, as a plain system has it."""
    return {
        name: _stored(name, (default,) * (products if name == "lost_sale_costs" else components))
        for name, default in DEFAULTS.items()
    }


def _stored(name: str, values: tuple[Any, ...]) -> Any:
    """An array, unless the entries may be None or lists."""
    return values if name == "delays" or DEFAULTS[name] is None else np.array(values)


def _one_per_item(name: str, value: Any, size: int) -> list[Any]:
    """One number, or for `delays` one list of chances, stands for all items."""
    if isinstance(value, str | Mapping):
        raise ValueError(f"{name} is {value!r:.60}; give a list of {size} entries, or one for all")
    entries = list(value) if np.iterable(value) else None
    if name == "delays" and entries and all(np.isscalar(entry) for entry in entries):
        entries = None
    if entries is not None and len(entries) != size:
        raise ValueError(f"{name} has {len(entries)} entries; give {size}, or one for all")
    return [value] * size if entries is None else entries


def _figures(name: str, entries: list[Any], items: Sequence[str]) -> tuple[Any, ...]:
    absent = np.array([_is_absent(name, entry) for entry in entries])
    values = numbers(
        name,
        [1 if is_absent else entry for entry, is_absent in zip(entries, absent, strict=True)],
        1,
        whole=name in _WHOLE_UP_TO,
        most=_WHOLE_UP_TO.get(name, validation.MAX_COST),
        labels=items,
    )
    if DEFAULTS[name] != 0:
        refuse(name, values, values == 0, "it must be positive, or None for none", items)
    pairs = zip(values.tolist(), absent, strict=True)
    return tuple(DEFAULTS[name] if is_absent else value for value, is_absent in pairs)


def _is_absent(name: str, entry: Any) -> bool:
    return entry is None or (name == "capacities" and isinstance(entry, float) and entry == np.inf)


def chances_of(name: str, given: Any) -> tuple[float, ...]:
    """One component's chances of being 0, 1, 2, ... periods late, up to the last positive one."""
    if given is None:
        return (1.0,)
    chances = numbers(name, given, 1)
    total = chances.sum()
    if abs(total - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"{name} sum to {total:g}; give the chances of being 0, 1, 2, ... periods late, "
            "which must sum to 1"
        )
    chances = np.trim_zeros(chances if abs(total - 1) < _SUM_ROUNDING else chances / total, "b")
    if len(chances) > validation.MAX_DELAY + 1:
        raise ValueError(
            f"{name} reach {len(chances) - 1} periods, and the limit is {validation.MAX_DELAY}; "
            "use longer periods"
        )
    return (1.0,) if len(chances) == 1 else tuple(chances.tolist())


def check_capacities(
    lots: Lots, order_every: Array, usage: Array, complain: Callable[[int, str], None]
) -> None:
    """`complain` of each component that cannot keep up with the `usage` of products that wait."""
    for j in np.flatnonzero(lots.is_limited).tolist():
        supply = lots.most[j] / order_every[j]
        if lots.most[j] < lots.least[j]:
            complain(
                j,
                f"the capacity is below the smallest order allowed, which is {lots.least[j]:,}; "
                "raise it, or lower the minimum or the pack size",
            )
        elif supply <= usage[j] * (1 + _ROUNDING):
            complain(
                j,
                f"the capacity cannot keep up: at most {lots.most[j]:,} units in whole packs every "
                f"{order_every[j]:,} periods is {supply:g} a period, and customers who wait use "
                f"{usage[j]:g}; raise it, or order more often",
            )


def overdue_law(chances: Sequence[float]) -> Array:
    """The chances that 0, 1, 2, ... periods' orders are overdue, in the long run.

    Orders never overtake, so at most j are with the chance Π_{i ≥ j} P(delay ≤ i).
    """
    at_most = np.cumprod(np.minimum(np.cumsum(chances), 1)[::-1])[::-1]
    return np.diff(at_most, prepend=0) / at_most[-1]
