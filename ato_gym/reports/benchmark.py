"""`report.html`, the page of a benchmark."""

from typing import Any

import numpy as np

from ato_gym.files.structure import FEATURE_FIELDS
from ato_gym.reports import tables
from ato_gym.reports.tables import ShownResults
from ato_gym.reports.templates import rendered
from ato_gym.validation import Record

# The most that a table of items shows.
_ROWS, _COLUMNS = 60, 24
# The longest bar ends a little before its track does.
_HEADROOM = 1.02
# The parts of a cost, each with its label and its colour. The last two are shown where they occur.
_PARTS = [
    ("holding_cost", "holding", "blue"),
    ("backlog_cost", "backlog", "orange"),
    ("order_cost", "orders", "grey"),
    ("lost_sale_cost", "lost sales", "red"),
]


def page(results: ShownResults, template: str = "benchmark.html", **values: Any) -> str:
    """The page as HTML. Another `template` extends the usual one, and may take further `values`."""
    sections = [
        _section(name, about, [row for row in results.rows if row["system"] == name])
        for name, about in results.systems.items()
    ]
    grids = tables.grids(results) if len(sections) > 1 else []
    values |= {"results": results, "grids": grids, "sections": sections}
    values |= {"meaning_of_ties": tables.meaning_of_ties(results.settings)}
    return rendered(template, figure=tables.figure, verdict=tables.verdict, line=_line, **values)


def _section(name: str, about: Record, rows: list[Record]) -> Record:
    """What the template shows of one system.

    `dearest` and `widest` are the ends of its two scales.
    """
    scored = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: row["cost"])
    components, products = about["system"]["components"], about["system"]["products"]
    costs = [about["tightest"]["value"], *(row["cost"] for row in scored)]
    reference = about.get("reference_cost")
    costs += [reference["value"]] if reference else []
    gaps = [max(row["mismatch"] or 0, 0) + max(row["allocation"] or 0, 0) for row in scored]
    return {
        "name": name,
        "about": about,
        "reference": reference,
        "scored": scored,
        "warnings": tables.warnings_of(scored),
        "others": [row for row in rows if row["status"] != "ok"],
        "size": (len(components), len(products)),
        "components": components[:_ROWS],
        "products": products[:_COLUMNS],
        "parts": [
            part for part in _PARTS if part in _PARTS[:2] or any(row.get(part[0]) for row in scored)
        ],
        "rules": [
            key for key in FEATURE_FIELDS.values() if any(key in part for part in components)
        ],
        "lost": {
            each["name"]: each["lost_sale_cost"]
            for each in products[:_ROWS]
            if "lost_sale_cost" in each
        },
        "season": len(about["system"]["demand"].get("factors", ())),
        "regimes": about["system"]["demand"].get("regimes"),
        "fills": _fill_rates(products, scored),
        "dearest": _HEADROOM * max(costs) or 1,
        "widest": max(gaps, default=0) or 1,
    }


def _fill_rates(products: list[Record], scored: list[Record]) -> list[tuple[str, list[Record]]]:
    """A row per product. If they are too many, those that the cheapest policy serves worst."""
    shown = list(range(len(products)))
    if len(shown) > _ROWS and scored:
        rates = scored[0]["fill_rates"]
        shown.sort(key=lambda i: np.inf if rates[i] is None else rates[i])

    def cell(row: Record, i: int) -> Record:
        return {"rate": row["fill_rates"][i], "rate_error": row["fill_rate_errors"][i]}

    return [(products[i]["name"], [cell(row, i) for row in scored]) for i in shown[:_ROWS]]


def _line(values: list[int]) -> str:
    """An SVG path of steps, closed along the floor of a box 100 wide and 30 high."""
    heights = 30 - 29 * np.array(values) / max(max(values), 1)
    width = 100 / len(values)
    return "M0 30" + "".join(f"V{y:.1f}h{width:g}" for y in heights) + "V30z"
