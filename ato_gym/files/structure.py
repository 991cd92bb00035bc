"""From named components, products and bill-of-materials lines to a `System`, in any format."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from ato_gym import features, validation
from ato_gym.demand import Demand
from ato_gym.files.problems import Problems
from ato_gym.system import ZERO_COST_REMEDY, System, check_size, items_without_cost
from ato_gym.validation import Array, suggestion


class _Rule(NamedTuple):
    most: float
    above_zero: bool = False
    whole: bool = False


# What each kind of number must be. None may be negative, and any other kind is a demand.
_RULES = {
    "lead_time": _Rule(validation.MAX_LEAD_TIME, above_zero=True),
    "holding_cost": _Rule(validation.MAX_COST),
    "backlog_cost": _Rule(validation.MAX_COST),
    "quantity": _Rule(validation.MAX_DEMAND, whole=True),
    "units": _Rule(validation.MAX_UNITS, whole=True),
    "order_every": _Rule(validation.MAX_LEAD_TIME, above_zero=True, whole=True),
    "minimum_order": _Rule(validation.MAX_UNITS, whole=True),
    "pack_size": _Rule(validation.MAX_UNITS, above_zero=True, whole=True),
    "capacity": _Rule(validation.MAX_UNITS, above_zero=True, whole=True),
    "order_cost": _Rule(validation.MAX_COST),
    "lost_sale_cost": _Rule(validation.MAX_COST, above_zero=True),
}
# The arguments of `System` that go beyond the paper's model, and what files call them.
FEATURE_FIELDS = {
    "order_every": "order_every",
    "minimum_orders": "minimum_order",
    "pack_sizes": "pack_size",
    "capacities": "capacity",
    "order_costs": "order_cost",
    "delays": "delays",
    "lost_sale_costs": "lost_sale_cost",
}
# Quantities multiplied through many levels stop growing here, far past their limit.
_SATURATED = 2**53


class Component(NamedTuple):
    place: str
    name: str
    lead_time: float
    holding_cost: float
    features: Mapping[str, Any]  # by the arguments of `System`


class Product(NamedTuple):
    place: str
    name: str
    backlog_cost: float
    features: Mapping[str, Any]


class Line(NamedTuple):
    place: str
    product: str
    component: str
    quantity: float


def checked(place: str, field: str, value: float, problems: Problems, kind: str = "") -> float:
    """`value` if it suits its field. NaN stands for a number whose problem has been told."""
    most, above_zero, whole = _RULES.get(kind or field, _Rule(validation.MAX_DEMAND))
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
    with problems.catching(place):
        return features.chances_of("delays", chances)
    return None


def features_of(system: System, item: int, *, of_product: bool) -> dict[str, Any]:
    """One component's or product's features, by their names in files."""
    names = (name for name in FEATURE_FIELDS if (name == "lost_sale_costs") == of_product)
    values = {name: getattr(system, name)[item] for name in names if name in system.features}
    return {
        FEATURE_FIELDS[name]: np.asarray(value).tolist()
        for name, value in values.items()
        if value != features.DEFAULTS[name]
    }


def index_of(items: Sequence[Component | Product], problems: Problems) -> dict[str, int]:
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
) -> System:
    """The system, or one error with every problem found here and before."""
    check_size(len(components), len(products))
    bom = _multiply_out(components, products, lines, problems)
    holding_costs = np.array([component.holding_cost for component in components])
    backlog_costs = np.array([product.backlog_cost for product in products])
    loses = np.array(["lost_sale_costs" in product.features for product in products])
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
    beyond_the_paper = {
        name: [
            item.features.get(name)
            for item in (products if name == "lost_sale_costs" else components)
        ]
        for name in FEATURE_FIELDS
        if name in given
    }
    _check_features(components, products, beyond_the_paper, bom @ (demand.mean * ~loses), problems)
    return System(
        bom,
        [component.lead_time for component in components],
        holding_costs,
        backlog_costs,
        demand,
        [component.name for component in components],
        [product.name for product in products],
        **beyond_the_paper,
    )


def _check_features(
    components: Sequence[Component],
    products: Sequence[Product],
    arguments: dict[str, Any],
    waiting_usage: Array,
    problems: Problems,
) -> None:
    """What only several figures together show."""
    names = [[item.name for item in items] for items in (components, products)]
    given = features.checked(arguments, *names)
    whole = features.none_of_them(len(components), len(products)) | given
    lots = features.Lots.of(whole["minimum_orders"], whole["pack_sizes"], whole["capacities"])

    def complain(j: int, message: str) -> None:
        problems.add(components[j].place, f"capacity is {whole['capacities'][j]:,}; {message}")

    features.check_capacities(lots, whole["order_every"], waiting_usage, complain)
    for component in components if given else ():
        if component.lead_time % 1:
            remedy = f"{FEATURE_FIELDS[next(iter(given))]} is for periodic review, so make it whole"
            problems.add(component.place, f"lead_time is {component.lead_time:g}; {remedy}")
    problems.stop_if_any()


def _multiply_out(
    components: Sequence[Component],
    products: Sequence[Product],
    lines: Sequence[Line],
    problems: Problems,
) -> Array:
    """The bill of materials, with sub-assemblies resolved from the bottom up."""
    component_index, product_index = index_of(components, problems), index_of(products, problems)
    children = _children(lines, component_index, product_index, problems)
    built_from = {
        name: [child for child in made_of if child not in component_index]
        for name, made_of in children.items()
    }
    bom = np.zeros((len(components), len(products)))
    try:
        order = list(TopologicalSorter(built_from).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        place = next(line.place for line in lines if [line.product, line.component] == cycle[:2])
        problems.add(place, f"the cycle {' -> '.join(cycle)} contains itself; remove one link")
        return bom
    needs: dict[str, Counter[int]] = {}
    size = 0
    for name in order:
        needs[name] = Counter()
        for child, quantity in children.get(name, {}).items():
            below = {component_index[child]: 1} if child in component_index else needs[child]
            for j, each in below.items():
                needs[name][j] = min(needs[name][j] + quantity * each, _SATURATED)
            size += len(below)
        if size > validation.MAX_BOM_CELLS:
            raise ValueError("the sub-assemblies multiply out past the limit; flatten some of them")
    for i, product in enumerate(products):
        needed = needs.get(product.name, Counter())
        bom[list(needed), i] = list(needed.values())
        if not any(needed.values()) and product.name not in children.faulty:
            problems.add(product.place, "this product has no component; give it one, or remove it")
        checked(product.place, "quantity of a component", bom[:, i].max(initial=0), problems)
    return bom


class _Children(defaultdict[str, Counter[str]]):
    """What each product or sub-assembly is made of, and those with a line that was refused."""

    faulty: set[str]


def _children(
    lines: Sequence[Line],
    component_index: dict[str, int],
    product_index: dict[str, int],
    problems: Problems,
) -> _Children:
    children = _Children(Counter)
    children.faulty = set()
    parents, used = {line.product for line in lines}, {line.component for line in lines}
    for place, product, component, quantity in lines:
        if product not in product_index and product in component_index:
            fault = f"{product!r} is both a stocked component and a sub-assembly; choose one"
        elif product not in product_index and product not in used:
            fault = f"unknown product {product!r}; {suggestion(product, product_index)}"
        elif component not in component_index and component not in parents:
            fault = f"unknown component {component!r}; {suggestion(component, component_index)}"
        else:
            fault = ""
        if fault:
            problems.add(place, fault)
        if fault or math.isnan(quantity):
            children.faulty.add(product)
            continue
        if component in children[product]:
            problems.note(place, f"{component} is in {product} again; the quantities were added")
        children[product][component] += int(quantity)
    return children
