"""Cost against a parameter in which a benchmark's systems differ."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ato_gym.messages import listed
from ato_gym.model.features import FEATURES
from ato_gym.reports import tables
from ato_gym.reports.pictures.canvas import (
    DARK,
    GREY,
    add_legend,
    label_for,
    new_picture,
    open_frame,
    styles,
)
from ato_gym.reports.tables import ShownResults
from ato_gym.validation import Record

# A document leaves out an item's feature if it has this value.
_ABSENT = {feature.column: feature.default for feature in FEATURES.values()}
# The arguments of demand laws that have a number for each product.
_BY_PRODUCT = ("rates", "mean", "sd")
_ITEMS_NAMED = 3


class Parameter(NamedTuple):
    """What is swept: its `label`, and its value in each system."""

    label: str
    values: Sequence[float]


def swept_parameter(results: ShownResults) -> Parameter | None:
    """The one column of the systems' files in which they differ, if there is only one.

    The column may differ for several items, as when all order costs rise together. The values are
    then the first item's.
    """
    systems = [dict(_cells(about["system"])) for about in results.systems.values()]
    places = dict.fromkeys(place for cells in systems for place in cells)
    columns = {place: [cells.get(place) for cells in systems] for place in places}
    varied: dict[tuple[str, str], list[Any]] = {
        place: [_ABSENT.get(place[0]) if value is None else value for value in values]
        for place, values in columns.items()
        if any(value != values[0] for value in values)
    }
    if len({column for column, _ in varied}) != 1:
        return None
    (column, item), values = next(iter(varied.items()))
    if not all(type(value) in (int, float) for value in values) or len(set(values)) < len(values):
        return None
    items = [name for _, name in varied]
    if all(others == values for others in varied.values()):
        item = listed(items, _ITEMS_NAMED)
    else:
        item += f", as {len(items) - 1} more change too"
    return Parameter(f"{column.replace('_', ' ')} of {item}" if item else column, values)


def cost_against(results: ShownResults, parameter: Parameter) -> Figure:
    """A line for each policy, the tightest bound, and any reference cost."""
    figure = new_picture(3.8)
    axes = open_frame(figure.subplots())
    rising = np.argsort(parameter.values, kind="stable")

    def draw(name: str, records: list[Record], value: str, error: str, **style: Any) -> None:
        x, costs, errors = (
            np.array(column, float)[rising]
            for column in (
                parameter.values,
                *([each.get(key) for each in records] for key in (value, error)),
            )
        )
        if np.isfinite(costs).any():
            axes.errorbar(x, costs, errors, label=label_for(name), capsize=2, markersize=4, **style)

    policies = [ranked["policy"] for ranked in results.ranking]
    for policy, style in zip(policies, styles(len(policies)), strict=True):
        rows = [row for row in results.rows if row["policy"] == policy]
        draw(policy, rows, "cost", "cost_error", **style)
    bounds = [about["tightest"] for about in results.systems.values()]
    draw("tightest bound", bounds, "value", "error", color=GREY, linestyle="--")
    references = [about.get("reference_cost") or {} for about in results.systems.values()]
    if any(references):
        kind = tables.kind_of(filter(None, references))
        draw(kind, references, "value", "error", color=DARK, linestyle=":", marker="x")
    axes.set(xlabel=label_for(parameter.label), ylabel="cost per period, with 95% interval")
    axes.locator_params("x", integer=all(float(value).is_integer() for value in parameter.values))
    add_legend(figure)
    return figure


def _cells(document: Record) -> Iterator[tuple[tuple[str, str], Any]]:
    """Each entry of a system's document, under its column and its item's name."""
    for item in document["components"] + document["products"]:
        yield from (((column, item["name"]), value) for column, value in item.items())
    products = [product["name"] for product in document["products"]]
    for column, value in document["demand"].items():
        if column in _BY_PRODUCT:
            pairs = zip(products, value, strict=True)
            yield from (((f"demand {column}", name), each) for name, each in pairs)
        else:
            yield (f"demand {column}", ""), value
