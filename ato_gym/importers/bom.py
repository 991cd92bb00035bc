"""The lines of a bill of materials, from the table `bom`.

A line's need for one parent is  quantity / batch × (1 + scrap) / yield.
"""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ato_gym.files.assemblies import Line
from ato_gym.files.structure import Product
from ato_gym.importers import indented, measures
from ato_gym.importers.columns import Table
from ato_gym.importers.first_lines import repeat_versions_first_lines
from ato_gym.importers.header_row import HOW_TO_NAME
from ato_gym.importers.names import meant
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source
from ato_gym.importers.statuses import ruled_out, ticks, validity
from ato_gym.importers.totals import drop_totals
from ato_gym.messages import counted, some
from ato_gym.validation import Array, nearest_name

# A header such as "Qty per" says that the quantity is for one parent, whatever the batch.
_FOR_ONE_PARENT = re.compile("per(?!batch)")
# How many unplanned parents are tried as misspellings.
_GUESSED = 20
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
    repeat_versions_first_lines(table, parents)
    lapsed = ruled_out(table, source) | _not_valid(table, parents, items)
    lapsed |= _not_default(table, source, parents, lapsed)
    lapsed |= _unplanned(table, lapsed, parents, items, components, products)
    unread = _unreached(lapsed, parents, items, products)
    needs *= measures.factors(table, items, np.where(unread, -1, np.arange(len(items))), units)
    if is_tree:
        unread |= indented.repeats(table, parent_rows, items, np.where(unread, 0, needs))
    _refuse_rival_versions(table, ~unread, parents, items)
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
        table.note_whole(
            f"in {lines} without a product, it is the last one named above", routine=True
        )
        table.fill_down("product", unnamed)
        table.keep(~headings)
    return table.names("product")


def _of_tree(
    table: Table, items: list[str], parent_rows: Array, products: Sequence[str]
) -> tuple[list[str], Array]:
    """Each row's parent and quantity. A row at the top is a product, and its quantity a batch."""
    quantities, at_top = table.numbers("quantity", "amount", 1), parent_rows == indented.NO_PARENT
    table.refuse(table.unstated("quantity") & ~at_top, "quantity is empty; fill it in")
    table.note_whole(
        "it is read by its levels, with quantities for one of their parent", routine=True
    )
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
        table.note_whole(
            f"{quantity!r} is for a batch, so it was divided by {batch!r}", routine=True
        )
    return batches


def _allowances(table: Table) -> Array:
    """What scrap and yield multiply each line by."""
    allowances = np.ones(len(table))
    if "scrap" in table:
        scrap = np.nan_to_num(table.shares("scrap"))
        allowances *= 1 + scrap
        if scrap.any():
            example = f"{100 * scrap.max():g}% makes it {1 + scrap.max():g} times as much"
            table.note_whole(f"scrap is added to a line's quantity: {example}", routine=True)
    if "yield" in table:
        yields = np.nan_to_num(table.shares("yield"))
        allowances /= np.where(yields > 0, yields, 1)  # an unset yield is often written as 0
        if (yields % 1).any():
            table.note_whole("a line's quantity was divided by its yield", routine=True)
    return allowances


def _not_valid(table: Table, parents: list[str], items: list[str]) -> Array:
    """The lines that have ended or not begun. A last day counts unless a successor has begun."""
    first, last = validity(table)
    today = table.options.today.toordinal()
    lapsed = (first > today) | (last < today)
    begun = {
        (parents[row], items[row]) for row in np.flatnonzero((first == today) & (last != today))
    }
    for row in np.flatnonzero(last == today):
        lapsed[row] |= (parents[row], items[row]) in begun
    table.note(
        lapsed,
        f"this line is not valid on {date.fromordinal(today)}, and was left out",
        routine=True,
    )
    return lapsed


def _not_default(table: Table, source: Source, parents: list[str], lapsed: Array) -> Array:
    """The lines of a parent's other versions, where one that has not lapsed is its default."""
    if "default" not in table:
        return np.zeros(len(table), bool)
    is_default = ticks(table, "default", source) == 1
    with_default = {parents[row] for row in np.flatnonzero(is_default & ~lapsed)}
    others = ~is_default & ~lapsed & np.array([each in with_default for each in parents], bool)
    is_clear = not table.unstated("default")[others].any()
    table.note(
        others, "this line is not of the default version, and was left out", routine=is_clear
    )
    return others


def _refuse_rival_versions(table: Table, rows: Array, parents: list[str], items: list[str]) -> None:
    """An item in two versions of one parent would be added up."""
    if "version" not in table:
        return
    versions, is_rival = table.names("version", required=False), np.zeros(len(table), bool)
    first: dict[tuple[str, str], str] = {}
    for row in np.flatnonzero(rows & ~table.blank("version")).tolist():
        is_rival[row] = first.setdefault((parents[row], items[row]), versions[row]) != versions[row]
    table.refuse(
        is_rival,
        lambda row: (
            f"{parents[row]!r} has the versions {first[parents[row], items[row]]!r} and "
            f"{versions[row]!r}; which one is built? Tick it in a column default"
        ),
    )


def _unplanned(
    table: Table,
    lapsed: Array,
    parents: list[str],
    items: list[str],
    components: Sequence[str],
    products: Sequence[str],
) -> Array:
    """The lines of parents that are not listed, and go into nothing.

    They stay, to be refused, if the name looks like a slip for a product that lacks those lines.
    """
    made_of: dict[str, set[str]] = {}
    for row in np.flatnonzero(~lapsed).tolist():
        made_of.setdefault(parents[row], set()).add(items[row])
    known = {"", *products, *components, *(items[row] for row in range(len(items)) if parents[row])}
    unlisted = [name for name in made_of if name not in known]
    slips = {
        name
        for name in unlisted[:_GUESSED]
        if (near := nearest_name(name, products))
        and made_of[name].isdisjoint(made_of.get(near, ()))
    }
    if left_out := dict.fromkeys(name for name in unlisted if name not in slips):
        table.note_whole(
            f"left out the lines for what is not a planned product: {some([*left_out])}"
        )
    return np.array([parent in left_out for parent in parents], bool)


def as_spares(
    lines: list[Line], components: Sequence[str], products: Sequence[Product]
) -> list[Line]:
    """A line for each product that has none and is a component: that part, sold as a spare."""
    made = {line.product for line in lines}
    bare = [product for product in products if product.name not in made]
    parts = {name: name for name in components}
    parts |= meant((product.name for product in bare), components, "", None)
    return [Line(place, name, parts[name], 1) for place, name, *_ in bare if name in parts]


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
