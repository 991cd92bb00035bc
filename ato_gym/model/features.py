"""What a system may have beyond the paper's model: its *features*.

`System` says what each means. An argument that changes nothing is dropped, so that a system with
`pack_sizes=1` is the plain system.

Features are opted into. Each bound, rule, trainer and clock lists those that it handles, and
refuses any other by name. So a new feature is wrong nowhere by default.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.model.demand import law
from ato_gym.model.suppliers import chances_of
from ato_gym.validation import numbers, one_of, refuse


class Feature(NamedTuple):
    """An argument of `System` with an entry for each component, or for each product.

    | field | meaning |
    |---|---|
    | `column` | its name in files |
    | `default` | the entry of an item that lacks it |
    | `whole_up_to` | the limit, if its entries are whole numbers; others are costs |
    | `of_products` | whether its items are the products, and not the components |
    """

    column: str
    default: Any
    whole_up_to: int | None = None
    of_products: bool = False


FEATURES = {
    "order_every": Feature("order_every", 1, validation.MAX_LEAD_TIME),
    "minimum_orders": Feature("minimum_order", 0, validation.MAX_UNITS),
    "pack_sizes": Feature("pack_size", 1, validation.MAX_UNITS),
    "capacities": Feature("capacity", None, validation.MAX_UNITS),
    "order_costs": Feature("order_cost", 0.0),
    "delays": Feature("delays", (1.0,)),
    "lost_sale_costs": Feature("lost_sale_cost", None, of_products=True),
}
LOST_SALES = "lost_sale_costs"
# These are features too, though they come with the demand law.
SEASON, REGIMES, HIDDEN_REGIMES = law.SEASON, law.REGIMES, law.HIDDEN_REGIMES

# Sets of features for a bound, rule, trainer or clock to handle. They are written out, and not
# taken from `FEATURES`, so that no new feature slips in.
Handled = frozenset[str]
NO_FEATURES: Handled = frozenset()
SUPPLIERS_TERMS: Handled = frozenset(
    {"order_every", "minimum_orders", "pack_sizes", "capacities", "order_costs", "delays"}
)
CHANGING_DEMAND: Handled = frozenset({SEASON, REGIMES, HIDDEN_REGIMES})
WAITING_CUSTOMERS = SUPPLIERS_TERMS | CHANGING_DEMAND
TERMS_SEASON_AND_LOSSES = SUPPLIERS_TERMS | {SEASON, LOST_SALES}
TERMS_DEMAND_AND_LOSSES = SUPPLIERS_TERMS | CHANGING_DEMAND | {LOST_SALES}


def checked(
    given: Mapping[str, Any], components: Sequence[str], products: Sequence[str]
) -> dict[str, Any]:
    """The `given` features, validated, and without those that change nothing."""
    kept = {}
    for name, value in given.items():
        feature = FEATURES[one_of("System argument", name, FEATURES)]
        if value is None:
            continue
        items = products if feature.of_products else components
        entries = _one_per_item(name, value, len(items))
        if name == "delays":
            values = tuple(map(chances_of, (f"delays of {item}" for item in items), entries))
        else:
            values = _checked_numbers(name, entries, items)
        if any(each != feature.default for each in values):
            kept[name] = _stored(name, values)
    return kept


def defaults(components: int, products: int) -> dict[str, Any]:
    """Every feature with its default entries, as a system without features has them."""
    return {
        name: _stored(name, (each.default,) * (products if each.of_products else components))
        for name, each in FEATURES.items()
    }


def _stored(name: str, values: tuple[Any, ...]) -> Any:
    """An array, unless the entries may be None or lists."""
    return values if name == "delays" or FEATURES[name].default is None else np.array(values)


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


def _checked_numbers(name: str, entries: list[Any], items: Sequence[str]) -> tuple[Any, ...]:
    _, default, whole_up_to, _ = FEATURES[name]
    absent = np.array([_is_absent(name, entry) for entry in entries])
    values = numbers(
        name,
        [1 if is_absent else entry for entry, is_absent in zip(entries, absent, strict=True)],
        1,
        whole=whole_up_to is not None,
        most=whole_up_to or validation.MAX_COST,
        labels=items,
    )
    if default != 0:
        refuse(name, values, values == 0, "it must be positive, or None for none", items)
    pairs = zip(values.tolist(), absent, strict=True)
    return tuple(default if is_absent else value for value, is_absent in pairs)


def _is_absent(name: str, entry: Any) -> bool:
    return entry is None or (name == "capacities" and isinstance(entry, float) and entry == np.inf)


def in_words(names: Sequence[str]) -> str:
    """Features' names as a sentence has them."""
    words = {LOST_SALES: "lost sales", SEASON: "a season"}
    if HIDDEN_REGIMES in names:
        words |= dict.fromkeys((REGIMES, HIDDEN_REGIMES), "hidden regimes")
    return " or ".join(sorted({words.get(name, name) for name in names}))
