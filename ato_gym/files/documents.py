"""A system as one nested document, which TOML and JSON both hold."""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ato_gym.baskets import Baskets
from ato_gym.demand import CompoundPoisson, Demand, Discrete, GeometricPoisson, Poisson
from ato_gym.derived import per_system
from ato_gym.files.problems import Problems
from ato_gym.files.structure import Component, Line, Product, build, checked
from ato_gym.system import System, check_size
from ato_gym.validation import suggestion

VERSION = 1
_LAWS = {
    "Poisson": ("rates",),
    "GeometricPoisson": ("mean", "sd"),
    "CompoundPoisson": ("baskets",),
    "Discrete": ("outcomes",),
}


def check_version(place: str, version: Any, known: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{place}: version is {version!r:.40}; set it to {known}")
    if version > known:
        raise ValueError(
            f"{place}: version is {version}, and this release reads up to {known}; upgrade ato-gym"
        )


def to_document(system: System) -> dict[str, Any]:
    parts = zip(system.components, system.lead_times, system.holding_costs, strict=True)
    goods = zip(system.products, system.backlog_costs, system.bom.T, strict=True)
    return {
        "version": VERSION,
        "components": [
            {"name": name, "lead_time": lead.item(), "holding_cost": cost.item()}
            for name, lead, cost in parts
        ],
        "products": [
            {
                "name": name,
                "backlog_cost": cost.item(),
                "bom": {system.components[j]: int(column[j]) for j in np.flatnonzero(column)},
            }
            for name, cost, column in goods
        ],
        "demand": _demand_document(system),
    }


@per_system
def digest_of(system: System) -> str:
    """A short name that is the same for equal systems, in any process."""
    return hashlib.sha256(json.dumps(to_document(system)).encode()).hexdigest()[:12]


def _demand_document(system: System) -> dict[str, Any]:
    demand, law = system.demand, type(system.demand).__name__
    if isinstance(demand, Poisson | GeometricPoisson):
        return {"law": law} | {name: getattr(demand, name).tolist() for name in _LAWS[law]}
    baskets = demand._baskets
    weight = "rate" if baskets.poisson else "probability"
    rows: list[dict[str, Any]] = [{weight: w, "products": {}} for w in baskets.weights.tolist()]
    for basket, product, quantity in baskets.lines.tolist():
        rows[basket]["products"][system.products[product]] = quantity
    return {"law": law, _LAWS[law][0]: rows}


def from_document(document: Any, place: str) -> System:
    reader = _Reader()
    if isinstance(document, dict) and "version" in document:
        check_version(place, document["version"], VERSION)
    if not reader.has(place, document, ("version", "components", "products", "demand")):
        reader.problems.stop_if_any()
    components = [
        Component(at, row["name"], *(reader.number(at, key, row[key]) for key in keys))
        for keys in [("lead_time", "holding_cost")]
        for at, row in reader.rows(place, document, "components", ("name", *keys))
    ]
    products, lines = [], []
    for at, row in reader.rows(place, document, "products", ("name", "backlog_cost", "bom")):
        cost = reader.number(at, "backlog_cost", row["backlog_cost"])
        products.append(Product(at, row["name"], cost))
        lines += [Line(at, row["name"], *item) for item in reader.amounts(at, "bom", row["bom"])]
    if reader.dropped:
        reader.problems.stop_if_any()
    check_size(len(components), len(products))
    demand = reader.demand(f"{place}, demand", document["demand"], [p.name for p in products])
    return build(components, products, lines, demand, reader.problems)


class _Reader:
    def __init__(self) -> None:
        self.problems = Problems()
        self.dropped = False

    def refuse(self, place: str, message: str) -> bool:
        """Tell of something that cannot be read at all, so that later checks would mislead."""
        self.problems.add(place, message)
        self.dropped = True
        return False

    def has(self, place: str, table: Any, keys: tuple[str, ...]) -> bool:
        if not isinstance(table, dict):
            return self.refuse(place, f"found {table!r:.40}; give a table of {', '.join(keys)}")
        for key in table:
            if key not in keys:
                self.problems.add(place, f"unknown key {key!r}; {suggestion(key, keys)}")
        missing = [key for key in keys if key not in table]
        return not missing or self.refuse(place, f"{', '.join(missing)} is missing; add it")

    def rows(self, place: str, table: Any, key: str, keys: tuple[str, ...]) -> Iterator[Any]:
        if not isinstance(table[key], list) or not table[key]:
            self.refuse(place, f"{key} is {table[key]!r:.40}; give a list of at least one entry")
            return
        for k, row in enumerate(table[key]):
            at = f"{place}, {key} entry {k + 1}"
            if not self.has(at, row, keys):
                continue
            if "name" not in keys:
                yield at, row
            elif isinstance(row["name"], str) and row["name"].strip():
                yield f"{at} ({row['name']})", row
            else:
                self.refuse(at, f"name is {row['name']!r:.40}; give text in quotes")

    def number(self, place: str, field: str, value: Any) -> float:
        if type(value) not in (int, float) or not abs(value) < 1e300:
            self.problems.add(place, f"{field} is {value!r:.40}; it must be a finite number")
            return math.nan
        return checked(place, field, float(value), self.problems)

    def amounts(self, place: str, field: str, table: Any) -> list[tuple[str, float]]:
        if not isinstance(table, dict):
            self.refuse(place, f"{field} is {table!r:.40}; give a table of names and quantities")
            return []
        return [(name, self.number(place, "quantity", value)) for name, value in table.items()]

    def demand(self, place: str, table: Any, names: list[str]) -> Demand | None:
        law = table.get("law") if isinstance(table, dict) else None
        if not isinstance(law, str) or law not in _LAWS:
            self.refuse(place, f"law is {law!r:.40}; {suggestion(law, _LAWS)}")
            return None
        if not self.has(place, table, ("law", *_LAWS[law])):
            return None
        baskets = None
        if law in ("CompoundPoisson", "Discrete"):
            baskets = self._baskets(place, table, law, names)
        else:
            for key in _LAWS[law]:
                if not isinstance(table[key], list) or len(table[key]) != len(names):
                    self.refuse(place, f"{key} is {table[key]!r:.40}; give one for each product")
                    continue
                for name, value in zip(names, table[key], strict=True):
                    self.number(f"{place} ({name})", key, value)
        if self.problems:
            return None
        try:
            if baskets is None:
                simple = Poisson if law == "Poisson" else GeometricPoisson
                return simple(*(table[key] for key in _LAWS[law]))
            if baskets.poisson:
                return CompoundPoisson._from(baskets)
            return Discrete(baskets.sizes.toarray(), baskets.weights)
        except ValueError as error:
            self.refuse(place, str(error))
            return None

    def _baskets(self, place: str, table: Any, law: str, names: list[str]) -> Baskets:
        weight = "rate" if law == "CompoundPoisson" else "probability"
        index = {name: i for i, name in enumerate(names)}
        weights: list[float] = []
        lines = []
        for at, row in self.rows(place, table, _LAWS[law][0], (weight, "products")):
            for name, quantity in self.amounts(at, "products", row["products"]):
                if name not in index:
                    self.problems.add(at, f"unknown product {name!r}; {suggestion(name, index)}")
                elif quantity > 0:
                    lines.append((len(weights), index[name], int(quantity)))
            weights.append(self.number(at, weight, row[weight]))
        rows = np.array(sorted(lines), np.int64).reshape(-1, 3)
        return Baskets(np.array(weights), np.ones(len(weights)), rows, len(names), weight == "rate")
