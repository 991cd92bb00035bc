"""Prices and service targets, which may stand in for the holding and the backlog cost."""

import re

import numpy as np

from ato_gym.importers import numbers
from ato_gym.importers.columns import Table
from ato_gym.importers.header_row import HOW_TO_NAME
from ato_gym.importers.time_units import TimeUnits, periods_a_year
from ato_gym.validation import MAX_COST, Array

# The yearly cost of holding stock, as a share of its price, where the tables give none.
DEFAULT_HOLDING_RATE = 0.25
# Below the first, holding no stock does about as well. Above the second, too few units are late
# for a simulation to count them.
TARGET_RANGE = (0.5, 0.999)
_SHORTAGE_COSTS = ("backlog_cost", "lost_sale_cost")
# As in "Price (per 100)".
_FOR_SEVERAL = re.compile(r"(?:per|/)\s*(\d+)\b", re.I)


def read_prices(table: Table) -> Array:
    """Each row's price of one unit, or NaN. A bad price is refused only if a cost rests on it."""
    if "price" not in table:
        table.ignore("price_unit")
        return np.full(len(table), np.nan)
    header = table.headers["price"]
    several = _FOR_SEVERAL.search(header.text)
    prices = table.numbers_if_any("price") / (max(int(several[1]), 1) if several else 1)
    if "price_unit" in table:
        units = table.numbers_if_any("price_unit")
        prices /= np.where(units > 0, units, 1)
    # A cost per day, or one in thousands, is not the price of a unit.
    is_price = not header.scaled and header.unit is None
    return np.where((prices >= 0) & (prices <= MAX_COST) & is_price, prices, np.nan)


def holding_costs(table: Table, prices: Array, time: TimeUnits) -> Array:
    """Each row's own holding cost, or else its price times a yearly rate."""
    by_price = np.full(len(table), "price" in table)
    costs = np.zeros(len(table))
    if "holding_cost" in table:
        by_price &= table.unstated("holding_cost")
        costs = time.numbers(table, "holding_cost", empty=0 if "price" in table else None)
    if "price" in table:
        table.note_unreadable("price", ~by_price, "it gets no value")
    if not by_price.any():
        table.ignore("holding_rate")
        return costs
    table.refuse_tie("price")
    if (header := table.headers["price"]).scaled or header.unit:
        remedy = f"give the price of one unit, or if it is the holding_cost, {HOW_TO_NAME}"
        table.refuse_whole(f"the column {header.text!r} is no plain price; {remedy}")
        return np.where(by_price, np.nan, costs)
    table.refuse(by_price & ~(prices > 0), table.complaints("price"))
    rates, period = _yearly_rates(table, by_price), time.period or "day"
    if time.period is None:
        taken = "a holding cost from a price takes a period to be a day; if not, give --period"
        table.note_whole(taken)
    from_prices = np.where(prices > 0, prices, np.nan) * rates / periods_a_year(period)
    return np.where(by_price, from_prices, costs)


def needs_target(table: Table) -> Array:
    """The products that have no cost of their own for a shortage."""
    stated = [~table.unstated(field) for field in _SHORTAGE_COSTS if field in table]
    return ~np.any([np.zeros(len(table), bool), *stated], axis=0)


def service_targets(table: Table) -> Array:
    """Each product's fill rate to reach, or NaN if it has a cost for a shortage."""
    is_needed = needs_target(table) & ("service_level" in table)
    if not is_needed.any():
        table.ignore("service_level")
        return np.full(len(table), np.nan)
    targets, (lowest, highest) = table.shares("service_level"), TARGET_RANGE
    is_empty = table.unstated("service_level")
    table.refuse(is_needed & is_empty, "service_level is empty; fill it in, or give a backlog_cost")
    table.refuse(
        is_needed & (targets <= 1) & ((targets < lowest) | (targets > highest + 1e-12)),
        lambda row: (
            f"service_level is {100 * targets[row]:g}%; give the share of units to ship at "
            f"once, from {lowest:.0%} to {highest:.1%}"
        ),
    )
    table.note(~is_needed & ~is_empty, "this product has a cost, so its service_level is not used")
    return np.where(is_needed, targets, np.nan)


def take_percentages_as_rates(table: Table) -> None:
    """Beside a price, a holding cost of 25% is the holding rate."""
    if "price" not in table or "holding_cost" not in table or "holding_rate" in table:
        return
    is_signed = table.mapped("holding_cost", numbers.is_percentage)
    all_are = is_signed.any() and (is_signed | table.unstated("holding_cost")).all()
    if all_are or "%" in table.headers["holding_cost"].text:
        table.read_as("holding_cost", "holding_rate")


def _yearly_rates(table: Table, needed: Array) -> Array:
    rates = np.full(len(table), np.nan)
    if "holding_rate" in table:
        rates = table.shares("holding_rate") * periods_a_year(
            table.headers["holding_rate"].unit or "year"
        )
    if (needed & np.isnan(rates)).any():
        rule = f"holding costs {DEFAULT_HOLDING_RATE:.0%} of the price a year"
        table.note_whole(f"{rule}; for another rate, fill in a column holding_rate", routine=True)
    return np.where(np.isnan(rates), DEFAULT_HOLDING_RATE, rates)
