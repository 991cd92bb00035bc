"""A system as one nested document, which TOML and JSON both hold."""

import hashlib
import json
import math
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.files.assemblies import Assemblies, Line
from ato_gym.files.decoding import MAX_DOCUMENT_BYTES, read_text
from ato_gym.files.problems import Problems
from ato_gym.files.structure import (
    FEATURE_FIELDS,
    Component,
    Product,
    build,
    checked,
    checked_delays,
    features_of,
)
from ato_gym.files.versions import SYSTEM_VERSION, check_version, version_for
from ato_gym.model.demand import LAWS, CompoundPoisson, Demand, Discrete, Regimes, Seasonal
from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.features import FEATURES
from ato_gym.model.system import System, check_size
from ato_gym.runtime.derived import per_system
from ato_gym.validation import suggestion

# These laws are stored as a list of their baskets: the list's key, and that of a basket's weight.
# Any other is stored as its `parameters`, each with a number for every product.
_AS_BASKETS = {"CompoundPoisson": ("baskets", "rate"), "Discrete": ("outcomes", "probability")}
# The keys that an entry may leave out.
_OF_PRODUCTS = tuple(each.column for each in FEATURES.values() if each.of_products)
_OF_COMPONENTS = (*(key for key in FEATURE_FIELDS.values() if key not in _OF_PRODUCTS), "subunits")
_DIGEST_DIGITS = 12
# A larger integer could not become a float.
_LARGEST_NUMBER = 1e300


def to_document(system: System) -> dict[str, Any]:
    """The system as plain data, with the keys `version`, `components`, `products` and `demand`."""
    components = zip(system.components, system.lead_times, system.holding_costs, strict=True)
    products = zip(system.products, system.backlog_costs, system.bom.T, strict=True)
    return {
        "version": version_for(system),
        "components": [
            {"name": name, "lead_time": lead.item(), "holding_cost": cost.item()}
            | features_of(system, j, of_product=False)
            | ({"subunits": int(system.subunits[j])} if system.subunits[j] > 1 else {})
            for j, (name, lead, cost) in enumerate(components)
        ],
        "products": [
            {
                "name": name,
                "backlog_cost": cost.item(),
                "bom": {system.components[j]: int(column[j]) for j in np.flatnonzero(column)},
            }
            | features_of(system, i, of_product=True)
            for i, (name, cost, column) in enumerate(products)
        ],
        "demand": _demand_document(system, system.demand),
    }


@per_system
def digest_of(system: System) -> str:
    """A short name that is the same for equal systems, in any process."""
    return hashlib.sha256(json.dumps(to_document(system)).encode()).hexdigest()[:_DIGEST_DIGITS]


def _demand_document(system: System, demand: Demand) -> dict[str, Any]:
    if isinstance(demand, Seasonal):
        return _demand_document(system, demand.law) | {"factors": demand.factors.tolist()}
    if isinstance(demand, Regimes):
        chain = {name: getattr(demand, name).tolist() for name in Regimes.parameters}
        return _demand_document(system, demand.law) | {
            "regimes": chain | {"observed": demand.observed}
        }
    kind = type(demand)
    law = next((name for name in LAWS if LAWS[name] is kind), kind.__name__)
    if law not in _AS_BASKETS:
        arguments = {name: np.asarray(getattr(demand, name)).tolist() for name in kind.parameters}
        return {"law": law} | arguments
    baskets, (key, weight) = demand.baskets, _AS_BASKETS[law]
    rows: list[dict[str, Any]] = [{weight: w, "products": {}} for w in baskets.weights.tolist()]
    for basket, product, quantity in baskets.lines.tolist():
        rows[basket]["products"][system.products[product]] = quantity
    return {"law": law, key: rows}


def from_document(document: Any, place: str) -> System:
    """The inverse of `to_document`. Its errors name `place` as where the document lies."""
    return read_document(document, place)[0]


def read_document(document: Any, place: str) -> tuple[System, Assemblies]:
    """As `from_document`, with what each product is directly made of."""
    reader = _Reader()
    if isinstance(document, dict) and "version" in document:
        check_version(place, document["version"], SYSTEM_VERSION)
    if not reader.has(place, document, ("version", "components", "products", "demand")):
        reader.problems.stop_if_any()
    components, products, lines = [], [], []
    keys = "name", "lead_time", "holding_cost"
    for at, row in reader.rows(place, document, "components", keys, _OF_COMPONENTS):
        lead, cost = (reader.number(at, key, row[key]) for key in keys[1:])
        subunits = reader.number(at, "subunits", row.get("subunits", 1))
        components.append(
            Component(at, row["name"], lead, cost, reader.features(at, row), subunits)
        )
    keys = "name", "backlog_cost", "bom"
    for at, row in reader.rows(place, document, "products", keys, _OF_PRODUCTS):
        cost = reader.number(at, "backlog_cost", row["backlog_cost"])
        products.append(Product(at, row["name"], cost, reader.features(at, row)))
        needs = reader.amounts(at, "bom", row["bom"], "amount")
        lines += [Line(at, row["name"], *need) for need in needs]
    if reader.dropped:
        reader.problems.stop_if_any()
    check_size(len(components), len(products))
    demand = reader.demand(f"{place}, demand", document["demand"], [p.name for p in products])
    return build(components, products, lines, demand, reader.problems)


class _Reader:
    """Checks the parts of a document. Once it has `dropped` one, nothing more is built."""

    def __init__(self) -> None:
        self.problems = Problems()
        self.dropped = False

    def refuse(self, place: str, message: str) -> bool:
        """Tell of something that cannot be read at all, so that later checks would mislead."""
        self.problems.add(place, message)
        self.dropped = True
        return False

    def has(
        self, place: str, table: Any, keys: tuple[str, ...], optional: tuple[str, ...] = ()
    ) -> bool:
        if not isinstance(table, dict):
            return self.refuse(place, f"found {table!r:.40}; give a table of {', '.join(keys)}")
        for key in table:
            if key not in keys + optional:
                self.problems.add(place, f"unknown key {key!r}; {suggestion(key, keys + optional)}")
        missing = [key for key in keys if key not in table]
        return not missing or self.refuse(place, f"{', '.join(missing)} is missing; add it")

    def rows(
        self,
        place: str,
        table: Any,
        key: str,
        keys: tuple[str, ...],
        optional: tuple[str, ...] = (),
    ) -> Iterator[Any]:
        if not isinstance(table[key], list) or not table[key]:
            self.refuse(place, f"{key} is {table[key]!r:.40}; give a list of at least one entry")
            return
        for k, row in enumerate(table[key]):
            at = f"{place}, {key} entry {k + 1}"
            if not self.has(at, row, keys, optional):
                continue
            if "name" not in keys:
                yield at, row
            elif isinstance(row["name"], str) and row["name"].strip():
                yield f"{at} ({row['name']})", row
            else:
                self.refuse(at, f"name is {row['name']!r:.40}; give text in quotes")

    def number(self, place: str, field: str, value: Any, kind: str = "") -> float:
        if type(value) not in (int, float) or not abs(value) < _LARGEST_NUMBER:
            self.problems.add(place, f"{field} is {value!r:.40}; it must be a finite number")
            return math.nan
        return checked(place, field, float(value), self.problems, kind)

    def features(self, place: str, row: dict[str, Any]) -> dict[str, Any]:
        """JSON's null is the same as leaving a key out."""
        return {
            name: checked_delays(place, row[key], self.problems)
            if key == "delays"
            else self.number(place, key, row[key])
            for name, key in FEATURE_FIELDS.items()
            if row.get(key) is not None
        }

    def amounts(
        self, place: str, field: str, table: Any, kind: str = ""
    ) -> list[tuple[str, float]]:
        if not isinstance(table, dict):
            self.refuse(place, f"{field} is {table!r:.40}; give a table of names and quantities")
            return []
        return [
            (name, self.number(place, "quantity", value, kind)) for name, value in table.items()
        ]

    def demand(self, place: str, table: Any, products: list[str]) -> Demand | None:
        law = table.get("law") if isinstance(table, dict) else None
        if not isinstance(law, str) or law not in LAWS:
            self.refuse(place, f"law is {law!r:.40}; {suggestion(law, LAWS)}")
            return None
        keys = _AS_BASKETS[law][:1] if law in _AS_BASKETS else LAWS[law].parameters
        if not self.has(place, table, ("law", *keys), ("factors", "regimes")):
            return None
        if "regimes" in table:
            self.has(f"{place}, regimes", table["regimes"], Regimes.parameters, ("observed",))
        baskets = self._baskets(place, table, law, products) if law in _AS_BASKETS else None
        for key in keys if baskets is None else ():
            self._check_one_per_product(place, key, table[key], products)
        if self.problems:
            return None
        try:
            if baskets is None:
                steady = LAWS[law](*(table[key] for key in keys))
            elif baskets.poisson:
                steady = CompoundPoisson.from_baskets(baskets)
            else:
                steady = Discrete(baskets.sizes.toarray(), baskets.weights)
            demand = Seasonal(steady, table["factors"]) if "factors" in table else steady
            return Regimes(demand, **table["regimes"]) if "regimes" in table else demand
        except ValueError as error:
            self.refuse(place, str(error))
            return None

    def _check_one_per_product(
        self, place: str, key: str, values: Any, products: list[str]
    ) -> None:
        if not isinstance(values, list) or len(values) != len(products):
            self.refuse(place, f"{key} is {values!r:.40}; give one for each product")
            return
        for name, value in zip(products, values, strict=True):
            self.number(f"{place} ({name})", key, value)

    def _baskets(self, place: str, table: Any, law: str, names: list[str]) -> Baskets:
        key, weight = _AS_BASKETS[law]
        index = {name: i for i, name in enumerate(names)}
        weights: list[float] = []
        lines = []
        for at, row in self.rows(place, table, key, (weight, "products")):
            for name, quantity in self.amounts(at, "products", row["products"]):
                if name not in index:
                    self.problems.add(at, f"unknown product {name!r}; {suggestion(name, index)}")
                elif quantity > 0:
                    lines.append((len(weights), index[name], int(quantity)))
            weights.append(self.number(at, weight, row[weight]))
        rows = np.array(sorted(lines), np.int64).reshape(-1, 3)
        return Baskets(np.array(weights), np.ones(len(weights)), rows, len(names), weight == "rate")


def read_file(path: Path, encoding: str | None) -> tuple[System, Assemblies]:
    """The system in a TOML or JSON file."""
    text = read_text(path, encoding, MAX_DOCUMENT_BYTES)
    try:
        if path.suffix.lower() == ".toml":
            document = tomllib.loads(text)
        else:
            document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        kind = path.suffix[1:].upper()
        raise ValueError(f"{path.name} is not valid {kind}: {error}; mend that place") from None
    if isinstance(document, dict):
        document.pop("comment", None)  # JSON has no other way to hold one
    return read_document(document, path.name)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice in one table")
        table[key] = value
    return table


def write_document(path: Path, document: dict[str, Any]) -> None:
    """As JSON or TOML, by the suffix of `path`."""
    import tomli_w

    as_json = path.suffix.lower() == ".json"
    path.write_bytes(
        (json.dumps(document, indent=1) if as_json else tomli_w.dumps(document)).encode()
    )
