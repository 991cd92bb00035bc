"""From lines that may name sub-assemblies to the components of each product."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.files.problems import Problems
from ato_gym.validation import Array, suggestion

# Quantities multiplied through many levels stop growing here, far past their limit.
_SATURATED = 2.0**53
# Looking for a similar name is slow, and only the first few faults of a kind are shown.
_MOST_SUGGESTIONS = 50

# What one unit of each product and sub-assembly is directly made of. Parents come first.
Assemblies = Mapping[str, Mapping[str, float]]


class Line(NamedTuple):
    """One unit of `product` needs `quantity` of `component`. Either may be a sub-assembly."""

    place: str
    product: str
    component: str
    quantity: float


def assemblies_of(
    lines: Sequence[Line],
    components: Mapping[str, int],
    products: Iterable[str],
    problems: Problems,
) -> tuple[Assemblies, set[str]]:
    """The assemblies, and the names of those with a line that was refused."""
    children, faulty = _children(lines, components, dict.fromkeys(products), problems)
    built_from = {
        name: [child for child in made_of if child not in components]
        for name, made_of in children.items()
    }
    try:
        order = list(TopologicalSorter(built_from).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        place = next(line.place for line in lines if [line.product, line.component] == cycle[:2])
        problems.add(place, f"the cycle {' -> '.join(cycle)} contains itself; remove one link")
        return {}, set(products)
    return {name: children.get(name, {}) for name in reversed(order)}, faulty


def multiplied_out(
    assemblies: Assemblies, components: Sequence[str], products: Sequence[str]
) -> Array:
    """The bill of materials (components, products), resolved from the bottom up."""
    index = {name: j for j, name in enumerate(components)}
    needs: dict[str, dict[int, float]] = {}
    size = 0
    for name in reversed(list(assemblies)):
        needs[name] = defaultdict(float)
        for child, quantity in assemblies[name].items():
            below = {index[child]: 1.0} if child in index else needs[child]
            for j, each in below.items():
                needs[name][j] = min(needs[name][j] + quantity * each, _SATURATED)
            size += len(below)
        if size > validation.MAX_BOM_CELLS:
            raise ValueError("the sub-assemblies multiply out past the limit; flatten some of them")
    bom = np.zeros((len(components), len(products)))
    for i, product in enumerate(products):
        needed = needs.get(product, {})
        bom[list(needed), i] = list(needed.values())
    return bom


def _children(
    lines: Sequence[Line],
    components: Mapping[str, int],
    products: Mapping[str, None],
    problems: Problems,
) -> tuple[dict[str, dict[str, float]], set[str]]:
    def remedy(name: str, known: Mapping[str, object]) -> str:
        return suggestion(name, known if len(problems) < _MOST_SUGGESTIONS else ())

    children: dict[str, dict[str, float]] = defaultdict(dict)
    faulty, repeats = set(), []
    parents, used = {line.product for line in lines}, {line.component for line in lines}
    for place, product, component, quantity in lines:
        if product not in products and product in components:
            fault = f"{product!r} is both a stocked component and a sub-assembly; choose one"
        elif product not in products and product not in used:
            fault = f"unknown product {product!r}; {remedy(product, products)}"
        elif component not in components and component not in parents:
            fault = f"unknown component {component!r}; {remedy(component, components)}"
        else:
            fault = ""
        if fault:
            problems.add(place, fault)
        if fault or math.isnan(quantity):
            faulty.add(product)
            continue
        if component in children[product]:
            repeats.append((place, f"{component} is in {product} again; the quantities were added"))
        children[product][component] = children[product].get(component, 0) + quantity
    problems.note_each(repeats)
    return children, faulty
