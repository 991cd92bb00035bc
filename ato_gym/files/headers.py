"""The tables that we read, and the many ways in which people head their columns."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ato_gym.files.sheets import plain

_ITEM = "sku item itemno itemnumber itemcode itemid article code id name"
_COMPONENT = (
    "component componentname componentid componentno part partno partnumber partid partname "
    "partcode material child childitem"
)
_PRODUCT = (
    "product productid productcode productname productno finishedgood enditem stockcode parent "
    "parentitem assembly"
)
_QUANTITY = "quantity qty units quantityper qtyper qtyperunit quantityperunit pieces pcs count"
_OPEN = f"openquantity openqty outstanding {_QUANTITY}"

# Each field's names, best first. A field that ends in "?" may be left out.
TABLES = {
    "components": {
        "component": f"{_COMPONENT} {_ITEM}",
        "lead_time": "leadtime leadtimes lead lt deliverytime replenishmenttime",
        "holding_cost": "holdingcost holdingcosts holding carryingcost storagecost h",
    },
    "products": {
        "product": f"{_PRODUCT} {_ITEM}",
        "backlog_cost": "backlogcost backlogcosts backordercost shortagecost penaltycost penalty "
        "latecost stockoutcost backlog b",
        "demand_mean?": "demandmean meandemand averagedemand avgdemand demandaverage demandavg "
        "demandrate demand mean rate",
        "demand_sd?": "demandsd sddemand demandstd demandstdev demandstddev "
        "demandstandarddeviation standarddeviation stddev stdev std sd sigma",
    },
    "bom": {
        "product": f"{_PRODUCT} {_ITEM}",
        "component": f"{_COMPONENT} {_ITEM}",
        "quantity": f"{_QUANTITY} usage amount",
    },
    "baskets": {
        "basket": "basket basketid kind",
        "rate": "rate orderrate",
        "product": f"{_PRODUCT} {_ITEM}",
        "quantity": _QUANTITY,
    },
    "orders": {
        "order?": "order orderid orderno ordernumber invoice invoiceno invoicenumber invoiceid "
        "salesorder so",
        "product": f"{_PRODUCT} {_ITEM}",
        "quantity": f"{_QUANTITY} orderquantity orderqty quantityordered qtyordered",
        "date": "date orderdate invoicedate datetime timestamp ordered created day",
    },
    "about": {"key": "key", "value": "value"},
    "levels": {
        "component": f"{_COMPONENT} {_ITEM}",
        "level": "level levels basestock basestocklevel orderupto orderuptolevel target",
    },
    "stock": {
        "component": f"{_COMPONENT} {_ITEM}",
        "on_hand": f"onhand stock instock inventory qtyonhand quantityonhand {_QUANTITY}",
    },
    "purchase_orders": {
        "component": f"{_COMPONENT} {_ITEM}",
        "quantity": _OPEN,
        "due": "due duedate duein deliverydate expected expecteddate eta arrival",
    },
    "customer_orders": {"product": f"{_PRODUCT} {_ITEM}", "quantity": f"{_OPEN} backlog"},
}
OTHER_NAMES = {
    "components": ("component", "parts"),
    "products": ("product",),
    "bom": ("billofmaterials", "billofmaterial"),
    "orders": ("orderhistory", "history"),
    "stock": ("onhand", "inventory"),
    "purchase_orders": ("purchases", "openpurchaseorders"),
    "customer_orders": ("backlog", "opencustomerorders"),
}

_TIME_WORDS = {
    "workday": r"(?:work(?:ing)?|business|week) ?days?|wd",
    "day": r"(?:calendar )?days?|daily|d|tage?",
    "week": r"weeks?|weekly|wks?|w|wochen?",
    "month": r"months?|monthly|mo|mths?|monate?",
    "year": r"years?|yearly|annual|annum|yrs?|p a|jahre?",
    "hour": r"hours?|hourly|hrs?",
}
_TIME = re.compile("|".join(rf"\b(?P<{unit}>{words})\b" for unit, words in _TIME_WORDS.items()))
_BRACKETS = re.compile(r"[(\[{][^)\]}]*[)\]}]")
_SCALED = re.compile(r"%|percent|thousand|million|\bcents?\b|\b'?000s?\b|\bk(?:\b|eur|usd)", re.I)


class Header(NamedTuple):
    """`rivals` are other columns that could be the same field; `tied` if just as well."""

    column: int
    text: str
    unit: str | None
    scaled: bool
    rivals: tuple[str, ...]
    tied: bool


def match(table: str, cells: Sequence[Any]) -> dict[str, Header]:
    """The fields that a row would head."""
    texts = [str(cell).strip()[:200] for cell in cells[:1000]]
    spellings = [_spellings(text) for text in texts]
    ranked = sorted(
        (rank, order, index, field.rstrip("?"))
        for order, (field, names) in enumerate(TABLES[table].items())
        for rank, name in enumerate(names.split())
        for index, own in enumerate(spellings)
        if name in own
    )
    chosen: dict[str, tuple[int, int]] = {}
    for rank, _, index, field in ranked:
        if field not in chosen and all(index != taken for _, taken in chosen.values()):
            chosen[field] = rank, index
    found, taken = {}, {index for _, index in chosen.values()}
    for field, (rank, index) in chosen.items():
        others = [(r, k) for r, _, k, own in ranked if own == field and k not in taken]
        rivals = tuple(texts[k] for r, k in others if rank or r == rank)
        scaled = bool(_SCALED.search(" ".join(_BRACKETS.findall(texts[index]))))
        stated = _TIME.search(_words(texts[index]))
        tied = any(r == rank for r, _ in others)
        unit = stated.lastgroup if stated else None
        found[field] = Header(
            index, texts[index], unit, scaled or "%" in texts[index], rivals, tied
        )
    return found


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()


def _spellings(text: str) -> set[str]:
    bare = _BRACKETS.sub(" ", text)
    untimed = re.sub(r"\b(?:per|in|unit|eur|usd|gbp)\b", "", _TIME.sub("", _words(bare)))
    return {plain(bare), plain(untimed)}
