"""A made-up lamp workshop, for `ato-gym init`."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.files.atomic import check_free, replacing
from ato_gym.files.documents import to_document, write_document
from ato_gym.files.tables import write_tables
from ato_gym.importers.prices import DEFAULT_HOLDING_RATE
from ato_gym.importers.time_units import periods_a_year
from ato_gym.loading import load
from ato_gym.saving import format_of

_TOML = Path(__file__).with_name("example.toml")
_COMMENT = (
    "A made-up lamp workshop. Lead times are in periods, such as days, and costs and demand are "
    "per period. holding_cost is for one unit in stock, and backlog_cost for one unit that a "
    "customer waits for. bom gives the units of each component in one product."
)


def write_example(path: Path, overwrite: bool) -> None:
    """Write the workshop in the format that `path` asks for. Only tables get its sales."""
    suffix = format_of(path)
    check_free(path, overwrite)
    with replacing(path, overwrite) as draft:
        if suffix == ".toml":
            draft.write_bytes(_TOML.read_bytes())
        elif suffix == ".json":
            write_document(draft, {"comment": _COMMENT} | to_document(load(_TOML)))
        else:
            write_tables(draft, suffix, _tables())


def _tables() -> dict[str, list[Any]]:
    system = load(_TOML)
    components = system.components
    prices = system.holding_costs * periods_a_year("day") / DEFAULT_HOLDING_RATE
    return {
        "components": [
            ["# What you stock. holding_cost is per unit and day; if empty, it goes by the price."],
            ["component", "lead_time (days)", "holding_cost", "price", "supplier"],
            *zip(
                components,
                system.lead_times.tolist(),
                system.holding_costs.tolist(),
                prices.round(2).tolist(),
                ("Chip works", "Glass works", "Metal works", "Metal works"),
                strict=True,
            ),
        ],
        "products": [
            ["# What you sell. backlog_cost is per unit and day late; or give service_level."],
            ["# With no table of orders: add the columns demand_mean and demand_sd (per day)."],
            ["product", "backlog_cost"],
            *zip(system.products, system.backlog_costs.tolist(), strict=True),
        ],
        "bom": [
            ["# What goes into what. Head is a sub-assembly, which is not stocked."],
            ["product", "component", "quantity"],
            *[("Desk lamp", name, 1) for name in ("Head", "Clamp")],
            *[("Floor lamp", "Head", 2), ("Floor lamp", "Stand", 1), ("Wall lamp", "Head", 1)],
            *[("Head", "LED module", 1), ("Head", "Shade", 1)],
        ],
        "orders": [
            ["# Past sales. Lines with one order number were bought together."],
            ["order", "date", "product", "quantity"],
            *_orders(system.products),
        ],
        "forecast": [
            ["# Optional: what the past cannot show. Fill in one of the last four columns."],
            ["product", "from", "to", "demand_mean", "quantity", "extra", "factor"],
            ["Desk lamp", "2026-01-12", "2026-01-18", None, None, 30, None],
        ],
        "levels": [
            ["# Optional: the levels that you order up to now, to compare in a backtest."],
            ["component", "level"],
            *zip(components, (260, 120, 40, 40), strict=True),
        ],
        "stock": [
            ["# For a plan: what is on the shelf today."],
            ["component", "on_hand"],
            *zip(components, (31, 12, 9, 0), strict=True),
        ],
        "purchase_orders": [
            ["# For a plan: what is on order. due is a date or a number of days from today."],
            ["component", "quantity", "due"],
            *[("LED module", 80, 6), ("LED module", 70, 15), ("Shade", 40, -2), ("Stand", 15, 3)],
        ],
        "customer_orders": [
            ["# For a plan: what customers are waiting for."],
            ["product", "quantity"],
            *zip(system.products, (5, 2, 3), strict=True),
        ],
    }


def _orders(products: tuple[str, ...]) -> list[tuple[str, str, str, int]]:
    rng, lines = np.random.default_rng(1), []
    days = np.repeat(np.arange(365), rng.poisson(3.5, 365))
    for number, day in enumerate(days.tolist(), 1001):
        chosen = rng.choice(3, 1 + (rng.random() < 0.25), replace=False, p=[0.5, 0.25, 0.25])
        when = str(date(2025, 1, 1) + timedelta(day))
        lines += [(f"SO-{number}", when, products[i], int(rng.geometric(0.65))) for i in chosen]
    return lines
