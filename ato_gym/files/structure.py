"""From named components, products and bill-of-materials lines to a `System`, in any format."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.files import subunits
from ato_gym.files.assemblies import Assemblies, Line, assemblies_of, multiplied_out
from ato_gym.files.problems import Problems
from ato_gym.model import features
from ato_gym.model.demand import Demand
from ato_gym.model.features import FEATURES, LOST_SALES
from ato_gym.model.suppliers import Lots, chances_of, check_capacities
from ato_gym.model.system import ZERO_COST_REMEDY, System, check_size, items_without_cost
from ato_gym.validation import Array


class _Range(NamedTuple):
    most: float
    above_zero: bool = False
    whole: bool = False


# What each kind of number must be. None may be negative, and any other kind is a demand.
_RANGES = {
    "lead_time": _Range(validation.MAX_LEAD_TIME, above_zero=True),
    "holding_cost": _Range(validation.MAX_COST),
    "backlog_cost": _Range(validation.MAX_COST),
    "quantity": _Range(validation.MAX_DEMAND, whole=True),
    "units": _Range(validation.MAX_UNITS, whole=True),
    "amount": _Range(validation.MAX_UNITS),
    "batch": _Range(validation.MAX_UNITS, above_zero=True),
    "subunits": _Range(subunits.MOST_SUBUNITS, above_zero=True, whole=True),
    "order_every": _Range(validation.MAX_LEAD_TIME, above_zero=True, whole=True),
    "minimum_order": _Range(validation.MAX_UNITS),
    "pack_size": _Range(validation.MAX_UNITS, above_zero=True),
    "capacity": _Range(validation.MAX_UNITS, above_zero=True),
    "order_cost": _Range(validation.MAX_COST),
    "lost_sale_cost": _Range(validation.MAX_COST, above_zero=True),
}
# The features, and what files call them.
FEATURE_FIELDS = {name: feature.column for name, feature in FEATURES.items()}
# The features that are counted in a component's units.
LOTS = ("minimum_orders", "pack_sizes", "capacities")


class Component(NamedTuple):
    """A component as a file gives it. `place` is where, for messages."""

    place: str
    name: str
    lead_time: float
    holding_cost: float
    features: Mapping[str, Any]  # by the arguments of `System`
    subunits: float = 1  # how many of the file's units make one unit of the user's


class Product(NamedTuple):
    """A product as a file gives it."""

    place: str
    name: str
    backlog_cost: float
    features: Mapping[str, Any]


def checked(place: str, field: str, value: float, problems: Problems, kind: str = "") -> float:
    """`value` if it suits its field. NaN stands for a number whose problem has been told."""
    most, above_zero, whole = _RANGES.get(kind or field, _Range(validation.MAX_DEMAND))
    if math.isnan(value):
        return value
    if value < 0 or (above_zero and value < validation.MIN_LEAD_TIME):
        remedy = "it must be positive" if above_zero else "it must not be negative"
        remedy += ", or left out for none" if field in FEATURE_FIELDS.values() else ""
    elif value > most:
        remedy = f"the limit is {most:,.0f}, so use a larger unit"
    elif whole and value % 1:
        remedy = "it must be a whole number, so count this item in a smaller unit"
    else:
        return value
    problems.add(place, f"{field} is {value:g}; {remedy}")
    return math.nan


def checked_delays(place: str, chances: Any, problems: Problems) -> tuple[float, ...] | None:
    """The chances of being 0, 1, 2, ... periods late, or None once their problem has been told."""
    with problems.catching(place):
        return chances_of("delays", chances)
    return None


def features_of(system: System, item: int, *, of_product: bool) -> dict[str, Any]:
    """One component's or product's features, by their names in files."""
    names = (name for name, feature in FEATURES.items() if feature.of_products == of_product)
    values = {name: getattr(system, name)[item] for name in names if name in system.features}
    return {
        FEATURES[name].column: np.asarray(value).tolist()
        for name, value in values.items()
        if value != FEATURES[name].default
    }


def _index_of(items: Sequence[Component | Product], problems: Problems) -> dict[str, int]:
    index: dict[str, int] = {}
    for k, item in enumerate(items):
        if index.setdefault(item.name, k) != k:
            problems.add(item.place, f"the name {item.name!r} is listed twice; keep one")
    return index


def build(
    components: Sequence[Component],
    products: Sequence[Product],
    lines: Sequence[Line],
    demand: Demand | None,
    problems: Problems,
) -> tuple[System, Assemblies]:
    """The system and its assemblies, or one error with every problem found here and before."""
    check_size(len(components), len(products))
    component_index, product_index = _index_of(components, problems), _index_of(products, problems)
    assemblies, faulty = assemblies_of(lines, component_index, product_index, problems)
    component_names = [component.name for component in components]
    product_names = [product.name for product in products]
    bom = multiplied_out(assemblies, component_names, product_names)
    components, splits = _in_whole_units(components, bom, problems)
    bom = np.round(bom * splits[:, None])
    for product, column in zip(products, bom.T, strict=True):
        if not column.any() and product.name not in faulty:
            problems.add(product.place, "this product has no component; give it one, or remove it")
        checked(product.place, "quantity of a component", column.max(initial=0), problems)
    holding_costs = np.array([component.holding_cost for component in components])
    backlog_costs = np.array([product.backlog_cost for product in products])
    loses = np.array([LOST_SALES in product.features for product in products])
    free_components, free_products = items_without_cost(
        bom, holding_costs, backlog_costs + loses, demand
    )
    for i in np.flatnonzero(free_products).tolist():
        problems.add(products[i].place, f"backlog_cost is 0; {ZERO_COST_REMEDY}")
    for j in np.flatnonzero(free_components).tolist():
        problems.add(components[j].place, f"holding_cost is 0; {ZERO_COST_REMEDY}")
    problems.stop_if_any()
    assert demand is not None  # a missing demand is one of the problems
    given = {name for items in (components, products) for item in items for name in item.features}
    feature_arguments = {
        name: [
            item.features.get(name)
            for item in (products if FEATURES[name].of_products else components)
        ]
        for name in FEATURE_FIELDS
        if name in given
    }
    _check_features(components, products, feature_arguments, bom @ (demand.mean * ~loses), problems)
    system = System(
        bom,
        [component.lead_time for component in components],
        holding_costs,
        backlog_costs,
        demand,
        component_names,
        product_names,
        subunits=[component.subunits for component in components],
        **feature_arguments,
    )
    split_of = dict(zip(system.components, splits.tolist(), strict=True))
    return system, {
        name: {child: quantity * split_of.get(child, 1) for child, quantity in made_of.items()}
        for name, made_of in assemblies.items()
    }


def _in_whole_units(
    components: Sequence[Component], bom: Array, problems: Problems
) -> tuple[list[Component], Array]:
    """The components in units that make their quantities whole, and how many replace each one."""
    restated, splits, notes = [], [], []
    for component, needs in zip(components, bom, strict=True):
        lots = {name: component.features[name] for name in LOTS if name in component.features}
        quantities = np.append(needs, list(lots.values()))
        quantities = quantities[quantities > 0]
        split = subunits.subunits_for(quantities) if (quantities % 1).any() else 1
        if split > 1 or not subunits.are_whole(quantities):
            note = f"its quantities are not whole, so it is simulated in steps of 1/{split}"
            is_exact = subunits.are_whole(quantities * split)
            notes.append((component.place, note if is_exact else f"{note}, and they are rounded"))
        whole_lots = {name: np.round(lot * split).item() for name, lot in lots.items()}
        splits.append(split)
        restated.append(
            component._replace(
                holding_cost=component.holding_cost / split,
                features={**component.features, **whole_lots},
                subunits=component.subunits * split,
            )
        )
    problems.note_each(notes, routine=True)
    return restated, np.array(splits, int)


def _check_features(
    components: Sequence[Component],
    products: Sequence[Product],
    arguments: dict[str, Any],
    waiting_usage: Array,
    problems: Problems,
) -> None:
    """Refuse the features that conflict with each other, with the demand or with a lead time."""
    names = [[item.name for item in items] for items in (components, products)]
    given = features.checked(arguments, *names)
    whole = features.defaults(len(components), len(products)) | given
    lots = Lots.of(whole["minimum_orders"], whole["pack_sizes"], whole["capacities"])

    def complain(j: int, message: str) -> None:
        problems.add(components[j].place, f"capacity is {whole['capacities'][j]:,}; {message}")

    check_capacities(lots, whole["order_every"], waiting_usage, complain)
    for component in components if given else ():
        if component.lead_time % 1:
            remedy = f"{FEATURE_FIELDS[next(iter(given))]} is for periodic review, so make it whole"
            problems.add(component.place, f"lead_time is {component.lead_time:g}; {remedy}")
    problems.stop_if_any()
