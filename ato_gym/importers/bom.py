"""The lines of a bill of materials, from the table `bom`.

A line's need for one parent is  quantity / batch × (1 + scrap) / yield.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ato_gym.files.assemblies import Line
from ato_gym.importers import dates, indented, measures
from ato_gym.importers.columns import Table
from ato_gym.importers.header_row import HOW_TO_NAME
from ato_gym.importers.names import meant
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source
from ato_gym.importers.statuses import ruled_out
from ato_gym.importers.totals import drop_totals
from ato_gym.messages import counted
from ato_gym.validation import Array

# A header such as "Qty per" says that the quantity is for one parent, whatever the batch.
_FOR_ONE_PARENT = re.compile("per(?!batch)")
_ONLY_PRODUCT = "it names no product, so all of it is for {!r}"


def read_lines(
    table: Table,
    source: Source,
    components: Sequence[str],
    products: Sequence[str],
    units: dict[str, str],
) -> list[Line]:
    """The lines that hold today. `units` is as for `measures.factors`."""
    drop_totals(table, "component", "quantity", [*components, *products])
    is_tree = indented.is_indented(table, products)
    if is_tree:
        table.ignore("product")
        items, parent_rows = table.names("component"), indented.parent_rows(table)
        parents, quantities = _of_tree(table, items, parent_rows, products)
    else:
        parents = _parents(table, products)
        items, quantities = table.names("component"), table.numbers("quantity", "amount")
    parents, items = _as_listed(table, parents, items, components, products)
    needs = quantities / _batches(table, parents) * _allowances(table)
    needs *= measures.factors(table, items, units)
    lapsed = ruled_out(table, source) | _not_valid(table, parents, items)
    unread = lapsed.copy()
    if is_tree:
        unread |= indented.repeats(table, parent_rows, items, np.where(lapsed, 0, needs))
    unread |= _unreached(lapsed, parents, items, products)
    rows = (row for row in np.flatnonzero(~unread).tolist() if parents[row] and items[row])
    return [Line(table.where(row), parents[row], items[row], needs[row]) for row in rows]


def _parents(table: Table, products: Sequence[str]) -> list[str]:
    """Each line's parent, where a column names it, or where there is only one product."""
    if "product" not in table:
        if len(products) == 1:
            table.note_whole(_ONLY_PRODUCT.format(products[0]))
            return [products[0]] * len(table)
        remedy = f"add one, or a column level, or {HOW_TO_NAME}"
        table.refuse_whole(f"no column is headed product; {remedy}")
        return [""] * len(table)
    if "level" in table:  # a row that only declares a product has no parent
        table.keep(~(table.unstated("product") & (indented.levels_of(table) == 0)))
    # A row with a parent and nothing else heads the lines below it.
    headings = ~table.blank("product") & table.blank("component") & table.blank("quantity")
    unnamed = table.blank("product")
    if unnamed[1:].any():
        lines = counted(int(unnamed.sum()), "line")
        table.note_whole(f"in {lines} without a product, it is the last one named above")
        table.fill_down("product", unnamed)
        table.keep(~headings)
    return table.names("product")


def _of_tree(
    table: Table, items: list[str], parent_rows: Array, products: Sequence[str]
) -> tuple[list[str], Array]:
    """Each row's parent and quantity. A row at the top is a product, and its quantity a batch."""
    quantities, at_top = table.numbers("quantity", "amount", 1), parent_rows == indented.NO_PARENT
    table.refuse(table.unstated("quantity") & ~at_top, "quantity is empty; fill it in")
    table.note_whole("it is read by its levels, with quantities for one of their parent")
    names_no_product = len(products) == 1 and products[0] not in items
    if names_no_product and indented.levels_of(table)[0] > 0:
        table.note_whole(_ONLY_PRODUCT.format(products[0]))
        return [items[row] if row >= 0 else products[0] for row in parent_rows], quantities
    is_batch = at_top & (quantities > 0) & (quantities != 1)
    table.note(is_batch, lambda row: f"the lines below are taken to make {quantities[row]:g} units")
    batches = np.where(is_batch, quantities, 1)[parent_rows]
    return [items[row] if row >= 0 else "" for row in parent_rows], quantities / batches


def _as_listed(
    table: Table,
    parents: list[str],
    items: list[str],
    components: Sequence[str],
    products: Sequence[str],
) -> tuple[list[str], list[str]]:
    """The parents and items, with each unknown name respelt as the listed one that it means."""
    meanings = meant(set(parents) - set(items), products, table.place, table.problems)
    parents = [meanings.get(name, name) for name in parents]
    meanings = meant(items, [*components, *dict.fromkeys(parents)], table.place, table.problems)
    return parents, [meanings.get(name, name) for name in items]


def _batches(table: Table, parents: list[str]) -> Array:
    """How many parents each line's quantity makes. A parent may state that on one line for all."""
    if _FOR_ONE_PARENT.search(plain(table.headers["quantity"].text)):
        table.ignore("batch")
    if "batch" not in table:
        return np.ones(len(table))
    batches, stated = table.numbers("batch", empty=1), ~table.unstated("batch")
    of_parent: dict[str, float] = {}
    for row, parent in enumerate(parents):
        if stated[row]:
            of_parent[parent] = batches[row]
        batches[row] = of_parent.get(parent, 1)
    quantity, batch = (table.headers[field].text for field in ("quantity", "batch"))
    if (batches != 1).any():
        table.note_whole(f"{quantity!r} is for a batch, so it was divided by {batch!r}")
    return batches


def _allowances(table: Table) -> Array:
    """What scrap and yield multiply each line by."""
    allowances = np.ones(len(table))
    if "scrap" in table:
        scrap = np.nan_to_num(table.shares("scrap"))
        allowances *= 1 + scrap
        if scrap.any():
            example = f"{100 * scrap.max():g}% makes it {1 + scrap.max():g} times as much"
            table.note_whole(f"scrap is added to a line's quantity: {example}")
    if "yield" in table:
        yields = np.nan_to_num(table.shares("yield"))
        allowances /= np.where(yields > 0, yields, 1)  # an unset yield is often written as 0
        if (yields % 1).any():
            table.note_whole("a line's quantity was divided by its yield")
    return allowances


def _not_valid(table: Table, parents: list[str], items: list[str]) -> Array:
    """The lines that have ended or not begun. A last day counts unless a successor has begun."""
    first, last = (
        table.days(field, dates.is_open_ended) if field in table else np.full(len(table), np.nan)
        for field in ("valid_from", "valid_to")
    )
    today = table.options.today.toordinal()
    lapsed = (first > today) | (last < today)
    begun = {
        (parents[row], items[row]) for row in np.flatnonzero((first == today) & (last != today))
    }
    for row in np.flatnonzero(last == today):
        lapsed[row] |= (parents[row], items[row]) in begun
    table.note(lapsed, f"this line is not valid on {date.fromordinal(today)}, and was left out")
    return lapsed


def _unreached(
    lapsed: Array, parents: list[str], items: list[str], products: Sequence[str]
) -> Array:
    """The `lapsed` lines, and those of the sub-assemblies that only such lines lead to."""
    unread = lapsed
    while unread.any():
        used = {items[row] for row in np.flatnonzero(~unread) if parents[row]}
        orphans = {items[row] for row in np.flatnonzero(unread)} - used - set(products)
        further = unread | np.array([parent in orphans for parent in parents])
        if (further == unread).all():
            break
        unread = further
    return unread
