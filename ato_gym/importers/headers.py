"""Which column is which field."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from ato_gym.importers.sheets import plain
from ato_gym.importers.vocabulary import ABBREVIATIONS, LAST_SERVED, PARENT, STAND_INS, TABLES

# In the table `columns`, the field of a column that is not to be read.
IGNORED = "ignore"
# The tables of orders, each with its field for an order's number.
ORDER_FIELDS = {"orders": "order", "customer_orders": "order", "purchase_orders": "number"}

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
# An export of documents with their lines marks the lines' columns: `bom_line_ids/product_qty` and
# `Order Lines/Product` in Odoo, `Qty (Items)` in ERPNext, and `Lineitem sku` in Shopify.
_OF_LINE = re.compile(
    r"(?:(?:bom|order)[ _]?lines?(?:_ids)?/|lineitem )(?P<path>.*)"
    r"|(?P<label>.*)\((?:bom )?items?\)",
    re.I,
)
# What follows a record in such a path, as in `product_id/id`.
_KEY = re.compile(r"/(?:\.?id|name|display[ _]name|default_code|internal reference)$", re.I)
# No header is read past this many columns or characters.
_MOST_COLUMNS, _LONGEST = 1000, 200
# The rank of a column that the user or the layout has settled, and what an abbreviation adds.
_SETTLED, _ABBREVIATED = -1, 0.5
# What a field that is served last adds to its ranks. Of equals, a line's column beats its order's.
_LAST, _OF_ITS_LINE = 1000, -0.25


class Header(NamedTuple):
    """A column's head, with the `unit` of time that it states, and whether it is `scaled` as by %.

    `name` is the one in the vocabulary that it matched, and is empty if the user named the column.
    `rivals` are other columns that could be the same field; `tied` if just as well.
    """

    column: int
    text: str
    name: str
    unit: str | None
    scaled: bool
    rivals: tuple[str, ...]
    tied: bool
    of_line: bool


class _Candidate(NamedTuple):
    """A column that has the name of a field. They sort from the best match to the worst."""

    rank: float
    field_number: int
    column: int
    field: str
    name: str


def key_of(header: str) -> str:
    """What two spellings of one header have in common, in the table `columns`."""
    return plain(header[:_LONGEST]) or header


def match(table: str, cells: Sequence[Any], named: Mapping[str, str]) -> dict[str, Header]:
    """The fields that a row would head. `named` holds the user's field for some headers' keys.

    Each field takes its best column that no better match has taken.
    """
    texts = [str(cell).strip()[:_LONGEST] for cell in cells[:_MOST_COLUMNS]]
    fields = {k: named[key_of(text)] for k, text in enumerate(texts) if key_of(text) in named}
    candidates = sorted(
        candidate
        for column, text in enumerate(texts)
        if column not in fields
        for candidate in _candidates(table, column, text)
        if candidate.field not in fields.values()
    )
    settled = [_Candidate(_SETTLED, 0, k, field, "") for k, field in fields.items()]
    settled = [each for each in settled if each.field != IGNORED]
    if table == "bom":
        settled += _by_layout(_chosen(settled + candidates), candidates, texts)
    chosen = _chosen(settled + candidates)
    if table in ORDER_FIELDS and any(map(_OF_LINE.fullmatch, texts)):
        chosen = _named_documents(ORDER_FIELDS[table], texts, fields, chosen) | chosen
    taken = {each.column for each in chosen.values()}
    unused = [each for each in settled + candidates if each.column not in taken]
    return {field: _header(each, unused, texts) for field, each in chosen.items()}


def missing(table: str, fields: Mapping[str, Header]) -> list[str]:
    """The required fields that have no column."""
    required = (field for field in TABLES[table] if not field.endswith("?"))
    return [each for each in required if each not in fields and STAND_INS.get(each) not in fields]


def likeliest(table: str, field: str, texts: Sequence[str]) -> str:
    """Of these unknown headers, the first that holds a name of the field, or else the first."""
    names = set(TABLES[table][field].split())
    return next((text for text in texts if names & set(words_of(text).split())), texts[0])


@cache
def _ranks(table: str) -> dict[str, list[tuple[int, int, str]]]:
    """For each name, the (rank, number, field) of the fields that have it."""
    ranks: dict[str, list[tuple[int, int, str]]] = {}
    for number, (field, names) in enumerate(TABLES[table].items()):
        first = _LAST * (field.rstrip("?") in LAST_SERVED)
        for rank, name in enumerate(dict.fromkeys(names.split()), first):
            ranks.setdefault(name, []).append((rank, number, field.rstrip("?")))
    return ranks


def _candidates(table: str, column: int, text: str) -> list[_Candidate]:
    """The column's best match with each field."""
    bonus = _OF_ITS_LINE * (table != "bom" and bool(_OF_LINE.fullmatch(text)))
    matches = (
        _Candidate(rank + penalty + bonus, number, column, field, name)
        for name, penalty in _spellings(text).items()
        for rank, number, field in _ranks(table).get(name, ())
    )
    return list({each.field: each for each in sorted(matches, reverse=True)}.values())


def _chosen(candidates: list[_Candidate]) -> dict[str, _Candidate]:
    chosen: dict[str, _Candidate] = {}
    taken: set[int] = set()
    for candidate in candidates:
        if candidate.field not in chosen and candidate.column not in taken:
            chosen[candidate.field] = candidate
            taken.add(candidate.column)
    return chosen


def _by_layout(
    chosen: dict[str, _Candidate], candidates: list[_Candidate], texts: list[str]
) -> list[_Candidate]:
    """In a bill of materials, parent and line often have the same headers. Their places tell."""

    def named_as(*fields: str) -> list[_Candidate]:
        return [each for each in candidates if each.field in fields]

    def settle(field: str, among: list[_Candidate]) -> list[_Candidate]:
        is_users = field in chosen and not chosen[field].name
        return [each._replace(rank=_SETTLED, field=field) for each in among[:1] if not is_users]

    items, settled = named_as("product", "component"), []
    of_lines = [each for each in items if _OF_LINE.fullmatch(texts[each.column])]
    parents = [each for each in named_as("product") if each.name in PARENT.split()]
    component = chosen.get("component")
    if of_lines:
        settled = settle("component", of_lines)
    elif component is None or ("level" in chosen and component.name in ("name", "id")):
        settled = settle("component", [each for each in items if each not in parents])
    component = next(iter(settled), component)
    product = _chosen(settled + named_as("product")).get("product")
    if component is None or product is None or product.column > component.column:
        return settled
    for field in ("quantity", "unit"):
        after = [each for each in named_as(field) if each.column > component.column]
        before = [each for each in named_as(field) if each.column < component.column]
        if field == "quantity":
            before = [each for each in before if each.name.endswith(("quantity", "qty", "menge"))]
        if before and after:
            settled += settle(field, after)
            if field == "quantity" and "batch" not in chosen:
                settled += settle("batch", before)
    return settled


def _named_documents(
    field: str, texts: list[str], named: Mapping[int, str], chosen: dict[str, _Candidate]
) -> dict[str, _Candidate]:
    """In an export of orders with their lines, a plain `Name` or `ID` is the order's number."""
    taken = {*named, *(each.column for each in chosen.values())}
    for name in ("name", "id"):
        for column, text in enumerate(texts):
            if plain(text) == name and column not in taken:
                return {field: _Candidate(_SETTLED, 0, column, field, name)}
    return {}


def _header(chosen: _Candidate, unused: list[_Candidate], texts: list[str]) -> Header:
    text, others = texts[chosen.column], [each for each in unused if each.field == chosen.field]
    stated = _TIME.search(words_of(text))
    return Header(
        column=chosen.column,
        text=text,
        name=chosen.name,
        unit=stated.lastgroup if stated else None,
        scaled="%" in text or bool(_SCALED.search(" ".join(_BRACKETS.findall(text)))),
        rivals=tuple(texts[each.column] for each in others),
        tied=any(each.rank == chosen.rank for each in others),
        of_line=bool(_OF_LINE.fullmatch(text)),
    )


def words_of(text: str) -> str:
    """In lower case, with a space for each sign and each hump of camelCase."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()


def _spellings(text: str) -> dict[str, float]:
    """A header without its path and brackets, and also without its units or abbreviations.

    Each spelling comes with the penalty that it adds to a match's rank.
    """
    if of_line := _OF_LINE.fullmatch(text):
        text = of_line["path"] or of_line["label"] or ""
    bare = _BRACKETS.sub(" ", _KEY.sub("", text))
    untimed = re.sub(r"\b(?:per|in|unit|eur|usd|gbp)\b", "", _TIME.sub("", words_of(bare)))
    in_full = (
        "".join(ABBREVIATIONS.get(word, word) for word in words.split())
        for words in (words_of(bare.replace("#", " number")), untimed)
    )
    return dict.fromkeys(in_full, _ABBREVIATED) | {plain(bare): 0, plain(untimed): 0}
