"""Which rows count, by their statuses and by columns of ticks."""

from collections import Counter
from typing import Any

import numpy as np

from ato_gym.importers import dates
from ato_gym.importers.cells import NO, YES, is_nothing, name_of
from ato_gym.importers.columns import Table
from ato_gym.importers.headers import key_of
from ato_gym.importers.source import Source
from ato_gym.messages import counted, some
from ato_gym.validation import Array

_FIELDS = ("status", "order_status", "delivery_status")

_CANCELLED = (
    "cancelled canceled cancel void voided deleted rejected declined annulled aborted storniert "
    "annulé annulée cancelado restocked"
)
_NOT_PLACED = (
    "draft quote quotation quotationsent rfq rfqsent requestforquotation toapprove "
    "pendingapproval awaitingapproval entwurf"
)
_CLOSED = (
    "closed complete completed done finished fulfilled delivered fullydelivered received "
    "fullyreceived full tobill closedshort shortclosed erledigt abgeschlossen geliefert"
)
_SENT = "shipped fullyshipped dispatched despatched intransit versendet"
_PARTLY = "partial partialreceipt partialdelivery partialshipment teilgeliefert " + " ".join(
    how + what
    for how in ("partially", "partly", "part", "partial")
    for what in ("received", "shipped", "delivered", "fulfilled")
)
_OPEN = (
    "open opened confirmed released approved accepted acknowledged ordered onorder placed booked "
    "firm new active pending waiting outstanding inprogress inprocess processing started picking "
    "picked packed readytoship backorder backordered overdue late delayed unfulfilled unshipped "
    "notshipped notreceived notdelivered toreceive todeliver toship toreceiveandbill "
    "todeliverandbill pendingreceipt pendingfulfillment awaitingdelivery awaitingshipment "
    f"awaitingreceipt purchase purchaseorder sale salesorder offen bestätigt {_PARTLY}"
)
_HELD = "blocked onhold hold held credithold suspended stopped gesperrt"
_UNFIT = (
    "quarantine quarantined inquarantine inspection ininspection underinspection qualityinspection "
    "inqualityinspection qualityhold qchold qahold blockedstock restricted damaged defective scrap "
    "scrapped expired obsolete unavailable notavailable unusable nonnettable nonconforming"
)
_FIT = (
    "available unrestricted unrestricteduse ok good usable free released approved accepted passed "
    "active open instock onhand sellable nettable normal frei verfügbar"
)
_NOT_IN_USE = "inactive obsolete expired disabled archived superseded discontinued"
_NOT_FITTED = "dnp dnf dni notfitted nofit donotfit donotpopulate donotplace notpopulated nopop"
# By table: the statuses of rows that count, and of those that do not. What a supplier has shipped
# is still to come, and what we have shipped is done. An order on hold was demand all the same.
_MEANINGS = {
    "orders": (
        f"{_OPEN} {_SENT} {_CLOSED} {_HELD} invoiced billed paid",
        f"{_CANCELLED} {_NOT_PLACED}",
    ),
    "purchase_orders": (
        f"{_OPEN} {_SENT}",
        f"{_CANCELLED} {_NOT_PLACED} {_CLOSED} {_HELD} {_UNFIT}",
    ),
    "customer_orders": (_OPEN, f"{_CANCELLED} {_NOT_PLACED} {_CLOSED} {_HELD} {_SENT} invoiced"),
    "stock": (_FIT, f"{_CANCELLED} {_HELD} {_UNFIT}"),
    "bom": (
        "active released approved current certified fitted populated",
        f"{_CANCELLED} {_NOT_IN_USE} {_NOT_FITTED}",
    ),
    "components": ("active released approved current valid", f"{_CANCELLED} {_NOT_IN_USE}"),
}
# The columns of ticks that let a row count, and of those that rule it out.
_IN_USE, _OUT_OF_USE = ("active", "fitted"), ("inactive", "not_fitted")


def ruled_out(table: Table, source: Source) -> Array:
    """The rows that a status rules out. A status that we do not know is asked about."""
    counting, not_counting = (words.split() for words in _MEANINGS.get(table.kind, ("", "")))
    counts = dict.fromkeys(counting, True) | dict.fromkeys(not_counting, False)
    counts |= users_answers(table, source)

    def is_known(cell: Any) -> bool:
        return is_nothing(cell) or _key(cell) in counts

    out = _unticked(table, source)
    for field in (field for field in _FIELDS if field in table):
        # A column `state`, or one in a bill of materials, may hold something else. Unless the user
        # named it, it is read only if we know the status of at least half of its filled rows.
        name, known = table.headers[field].name, table.mapped(field, is_known)
        is_in_doubt = name == "state" or (name and table.kind in ("bom", "components"))
        is_filled = ~table.unstated(field)
        if is_in_doubt and 2 * (known & is_filled).sum() < is_filled.sum():
            table.ignore(field)
            continue
        rows = table.mapped(field, lambda cell: not counts.get(_key(cell), True)) & ~out
        if rows.any():
            lines, statuses = counted(int(rows.sum()), "line"), some(_commonest(table, field, rows))
            table.note_whole(f"left out {lines} with the status {statuses}", routine=True)
        out |= rows
    for field in (field for field in _FIELDS if field in table):
        if (unknown := ~table.mapped(field, is_known) & ~out).any():
            ask_whether_counts(table, field, unknown)
    return out


def ticks(table: Table, field: str, source: Source) -> Array:
    """Each row's answer in a column of yes and no: 1, 0, or NaN. Other words are asked about."""
    says_unused = field in _OUT_OF_USE
    answers = dict.fromkeys(YES, True) | dict.fromkeys(NO, False)
    answers |= dict.fromkeys(f"{_NOT_IN_USE} {_NOT_FITTED}".split(), says_unused)
    answers |= dict.fromkeys(_MEANINGS["bom"][0].split(), not says_unused) | {"default": True}
    answers |= {key: counts != says_unused for key, counts in users_answers(table, source).items()}
    answers[key_of(table.headers[field].text)] = True  # as "DNP" in the column DNP
    given = table.mapped(
        field, lambda cell: answers.get(_key(cell), 1 if dates.is_date(cell) else np.nan), float
    )
    if (unknown := np.isnan(given) & ~table.unstated(field)).any():
        ask_whether_counts(table, field, unknown)
    return given


def users_answers(table: Table, source: Source) -> dict[str, bool]:
    """Whether a row of this table counts, by the keys of the words in the table `statuses`."""
    return {key: each for (kind, key), each in source.glossary.counts.items() if kind == table.kind}


def _unticked(table: Table, source: Source) -> Array:
    """The rows that are marked as inactive or not fitted.

    In a column such as `active`, an empty cell is a no only where nothing but ticks is written.
    """
    out = np.zeros(len(table), bool)
    for field in (field for field in (*_IN_USE, *_OUT_OF_USE) if field in table):
        given = ticks(table, field, source)
        if field in _OUT_OF_USE:
            rows = given == 1
        else:
            rows = given == 0 if (given == 0).any() else np.isnan(given) & (given == 1).any()
        if rows.any():
            lines, header = counted(int(rows.sum()), "line"), table.headers[field].text
            is_clear = not np.isnan(given[rows]).any()
            table.note_whole(f"left out {lines} by the column {header!r}", routine=is_clear)
        out |= rows
    return out


def validity(table: Table) -> list[Array]:
    """The first and the last day on which each row holds, as ordinals, or NaN for no limit."""
    return [
        table.days(field, dates.is_open_ended) if field in table else np.full(len(table), np.nan)
        for field in ("valid_from", "valid_to")
    ]


def partly_done(table: Table) -> Array:
    """The rows whose status says that some of their quantity has come or gone."""
    return _with_status(table, _PARTLY.split())


def not_released(table: Table) -> Array:
    """The rows whose status says that they are drafts, or on hold."""
    return _with_status(table, f"{_NOT_PLACED} {_HELD}".split())


def _with_status(table: Table, statuses: list[str]) -> Array:
    marks = [
        table.mapped(each, lambda cell: _key(cell) in statuses) for each in _FIELDS if each in table
    ]
    return np.any([np.zeros(len(table), bool), *marks], axis=0)


def _key(cell: Any) -> str:
    return key_of(name_of(cell))


def _commonest(table: Table, field: str, rows: Array) -> list[str]:
    names, codes = table.labels(field)
    return [names[code] for code, _ in Counter(codes[rows].tolist()).most_common()]


def ask_whether_counts(table: Table, field: str, rows: Array, what: str = "status") -> None:
    """Refuse the table, with a question about the cells of these `rows`."""
    statuses = _commonest(table, field, rows)
    line = f"{table.kind},{statuses[0][:40]},no"
    table.refuse_row(
        rows.argmax(),
        f"unknown {what} {some(statuses, 10)}, in {counted(int(rows.sum()), 'row')}; does such a "
        "row count? Answer yes or no for each in a table statuses: statuses.csv with the lines "
        f"'table,status,counts' and {line!r}",
    )
