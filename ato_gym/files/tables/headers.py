"""The tables that we read, and the many ways in which people head their columns."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ato_gym.files.tables.cells import plain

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
        "order_every?": "orderevery orderinterval ordercycle reviewperiod reviewinterval",
        "minimum_order?": "minimumorder minimumorders minimumorderquantity minimumorderqty "
        "minorderquantity minorderqty minorder moq",
        "pack_size?": "packsize packsizes packquantity packqty casepack ordermultiple",
        "capacity?": "capacity capacities ordercapacity maximumorder maximumorderquantity "
        "maxorderquantity maxorderqty maxorder",
        "order_cost?": "ordercost ordercosts orderingcost fixedordercost costperorder",
        "delays?": "delays delaychances",
    },
    "products": {
        "product": f"{_PRODUCT} {_ITEM}",
        "backlog_cost": "backlogcost backlogcosts backordercost shortagecost penaltycost penalty "
        "latecost stockoutcost backlog b",
        "demand_mean?": "demandmean meandemand averagedemand avgdemand demandaverage demandavg "
        "demandrate demand mean rate",
        "demand_sd?": "demandsd sddemand demandstd demandstdev demandstddev "
        "demandstandarddeviation standarddeviation stddev stdev std sd sigma",
        "lost_sale_cost?": "lostsalecost lostsalecosts lostsalescost lostsalepenalty",
    },
    "season": {
        "period": "period phase time day workday week month",
        "product?": f"{_PRODUCT} {_ITEM}",
        "factor": "factor factors seasonalfactor seasonalindex multiplier",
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
    "season": ("seasons", "seasonality"),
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


# No header is read past this many columns or characters.
_MOST_COLUMNS, _LONGEST = 1000, 200


class Header(NamedTuple):
    """A column's head, with the `unit` of time that it states, and whether it is `scaled` as by %.

    `rivals` are other columns that could be the same field; `tied` if just as well.
    """

    column: int
    text: str
    unit: str | None
    scaled: bool
    rivals: tuple[str, ...]
    tied: bool


class _Candidate(NamedTuple):
    """A column that has the name of a field. They sort from the best match to the worst."""

    rank: int
    field_number: int
    column: int
    field: str


def match(table: str, cells: Sequence[Any]) -> dict[str, Header]:
    """The fields that a row would head.

    Each takes its best column that no better match has taken.
    """
    texts = [str(cell).strip()[:_LONGEST] for cell in cells[:_MOST_COLUMNS]]
    spellings_by_column = [_spellings(text) for text in texts]
    candidates = sorted(
        _Candidate(rank, field_number, column, field.rstrip("?"))
        for field_number, (field, names) in enumerate(TABLES[table].items())
        for rank, name in enumerate(names.split())
        for column, spellings in enumerate(spellings_by_column)
        if name in spellings
    )
    chosen: dict[str, _Candidate] = {}
    taken: set[int] = set()
    for candidate in candidates:
        if candidate.field not in chosen and candidate.column not in taken:
            chosen[candidate.field] = candidate
            taken.add(candidate.column)
    unused = [candidate for candidate in candidates if candidate.column not in taken]
    return {field: _header(candidate, unused, texts) for field, candidate in chosen.items()}


def _header(chosen: _Candidate, unused: list[_Candidate], texts: list[str]) -> Header:
    text, others = texts[chosen.column], [each for each in unused if each.field == chosen.field]
    stated = _TIME.search(_words(text))
    return Header(
        column=chosen.column,
        text=text,
        unit=stated.lastgroup if stated else None,
        scaled="%" in text or bool(_SCALED.search(" ".join(_BRACKETS.findall(text)))),
        # A column with the field's own name has no rival but another of that name.
        rivals=tuple(texts[each.column] for each in others if chosen.rank or not each.rank),
        tied=any(each.rank == chosen.rank for each in others),
    )


def _words(text: str) -> str:
    """In lower case, with a space for each sign and each hump of camelCase."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()


def _spellings(text: str) -> set[str]:
    """A header without its brackets, and also without its units."""
    bare = _BRACKETS.sub(" ", text)
    untimed = re.sub(r"\b(?:per|in|unit|eur|usd|gbp)\b", "", _TIME.sub("", _words(bare)))
    return {plain(bare), plain(untimed)}
