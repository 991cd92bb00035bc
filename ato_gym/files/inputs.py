"""A system, with all else that its files said."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ato_gym.files.assemblies import Assemblies
from ato_gym.model.calendars import MonthlySeason, OrderDays
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.model.system import System
from ato_gym.validation import Array

# Files with these endings hold one table.
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


class Glossary(NamedTuple):
    """The user's own words, from the tables `columns` and `statuses`.

    `fields` maps (table, header) to a field, and `counts` maps (table, status) to whether such a
    row counts. Headers and statuses are spelt as `importers.headers.key_of` gives them.
    """

    fields: dict[tuple[str, str], str]
    counts: dict[tuple[str, str], bool]


class LoadedInputs(NamedTuple):
    """A system, and what its files said besides.

    | field | meaning |
    |---|---|
    | `period` | the name of the unit of time |
    | `units`, `descriptions` | as far as they were stated, by the name of the item |
    | `suppliers`, `prices` | by component; a price is for one of the system's units, or NaN |
    | `targets` | each product's fill rate to reach, or NaN |
    | `price_breaks` | by component, where it has them: rising pairs (least order, price) |
    | `order_days` | by component, where they were stated |
    | `months` | the dates of a season that was stated by month |

    With targets, the backlog costs are rough until `calibrate_backlog_costs` has set them.
    """

    system: System
    assemblies: Assemblies
    period: str | None = None
    history: OrderLines | None = None
    units: Mapping[str, str] = {}
    glossary: Glossary | None = None
    suppliers: tuple[str, ...] = ()
    prices: Array | None = None
    targets: Array | None = None
    descriptions: Mapping[str, str] = {}
    price_breaks: Mapping[int, Sequence[tuple[float, float]]] = {}
    order_days: Mapping[int, OrderDays] = {}
    months: MonthlySeason | None = None

    def prices_for(self, orders: Array) -> Array:
        """The price of one unit in each of these `orders` (n,), after any price breaks, or NaN."""
        prices = np.full(len(orders), np.nan) if self.prices is None else self.prices.copy()
        for j, breaks in self.price_breaks.items():
            for least, price in breaks:
                prices[j] = price if orders[j] >= least else prices[j]
        return prices


def holds_tables(path: Path) -> bool:
    """Whether it is a folder or a workbook."""
    return path.is_dir() or (path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES)
