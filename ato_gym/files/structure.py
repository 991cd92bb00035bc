"""From named components, products and bill-of-materials lines to a `System`, in any format."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.demand import Demand
from ato_gym.files.problems import Problems
from ato_gym.system import System, check_size
from ato_gym.validation import Array, suggestion

# The limit of each kind of number, and whether it must be above zero and whole.
_RULES = {
    "lead_time": (validation.MAX_LEAD_TIME, True, False),
    "holding_cost": (validation.MAX_COST, False, False),
    "backlog_cost": (validation.MAX_COST, False, False),
    "quantity": (validation.MAX_DEMAND, False, True),
    "units": (validation.MAX_UNITS, False, True),
}


class Component(NamedTuple):
    place: str
    name: str
    lead_time: float
    holding_cost: float


class Product(NamedTuple):
    place: str
    name: str
    backlog_cost: float


class Line(NamedTuple):
    place: str
    product: str
    component: str
    quantity: float


def checked(place: str, field: str, value: float, problems: Problems, kind: str = "") -> float:
    """`value` if it suits its field. NaN stands for a number whose problem has been told."""
    most, above_zero, whole = _RULES.get(kind or field, (validation.MAX_DEMAND, False, False))
    if math.isnan(value):
        return value
    if value < 0 or (above_zero and value < 1e-6):
        remedy = "it must be positive" if above_zero else "it must not be negative"
    elif value > most:
        remedy = f"the limit is {most:,.0f}, so use a larger unit"
    elif whole and value % 1:
        remedy = "it must be a whole number, so count this item in a smaller unit"
    else:
        return value
    problems.add(place, f"{field} is {value:g}; {remedy}")
    return math.nan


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
    sells = np.ones(len(products), bool) if demand is None else demand.mean > 0
    remedy = "with a zero cost there is no finite optimum, so it must be positive"
    for product, sold in zip(products, sells, strict=True):
        if sold and product.backlog_cost == 0:
            problems.add(product.place, f"backlog_cost is 0; {remedy}")
    if demand is None or demand._baskets.poisson:
        for component, used in zip(components, bom @ sells > 0, strict=True):
            if used and component.holding_cost == 0:
                problems.add(component.place, f"holding_cost is 0; {remedy}")
    problems.stop_if_any()
    assert demand is not None
    _, parts, lead_times, holding_costs = zip(*components, strict=True)
    _, goods, backlog_costs = zip(*products, strict=True)
    return System(bom, lead_times, holding_costs, backlog_costs, demand, parts, goods)


def _multiply_out(
    components: Sequence[Component],
    products: Sequence[Product],
    lines: Sequence[Line],
    problems: Problems,
) -> Array:
    parts, goods = index_of(components, problems), index_of(products, problems)
    children = _children(lines, parts, goods, problems)
    built_from = {name: [c for c in own if c not in parts] for name, own in children.items()}
    bom = np.zeros((len(components), len(products)))
    try:
        order = list(TopologicalSorter(built_from).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        place = next(x.place for x in lines if [x.product, x.component] == cycle[:2])
        problems.add(place, f"the cycle {' -> '.join(cycle)} contains itself; remove one link")
        return bom
    needs: dict[str, Counter[int]] = {}
    size = 0
    for name in order:
        needs[name] = Counter()
        for child, quantity in children.get(name, {}).items():
            below = {parts[child]: 1} if child in parts else needs[child]
            for j, each in below.items():
                needs[name][j] = min(needs[name][j] + quantity * each, 2**53)
            size += len(below)
        if size > validation.MAX_BOM_CELLS:
            raise ValueError("the sub-assemblies multiply out past the limit; flatten some of them")
    for i, product in enumerate(products):
        own = needs.get(product.name, Counter())
        bom[list(own), i] = list(own.values())
        if not any(own.values()) and product.name not in children.faulty:
            problems.add(product.place, "this product has no component; give it one, or remove it")
        checked(product.place, "quantity of a component", bom[:, i].max(initial=0), problems)
    return bom


class _Children(defaultdict[str, Counter[str]]):
    """What each product or sub-assembly is made of, and those with a line that was refused."""

    faulty: set[str]


def _children(
    lines: Sequence[Line], parts: dict[str, int], goods: dict[str, int], problems: Problems
) -> _Children:
    children = _Children(Counter)
    children.faulty = set()
    parents, used = {x.product for x in lines}, {x.component for x in lines}
    for place, product, component, quantity in lines:
        if product not in goods and product in parts:
            fault = f"{product!r} is both a stocked component and a sub-assembly; choose one"
        elif product not in goods and product not in used:
            fault = f"unknown product {product!r}; {suggestion(product, goods)}"
        elif component not in parts and component not in parents:
            fault = f"unknown component {component!r}; {suggestion(component, parts)}"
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
