"""Which stock can be used: by its location, its date of expiry, and what it is net of."""

import calendar
import re
from datetime import date
from typing import Any

import numpy as np

from ato_gym.importers import dates
from ato_gym.importers.cells import name_of
from ato_gym.importers.columns import Table
from ato_gym.importers.headers import key_of, words_of
from ato_gym.importers.remainders import remainders
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source
from ato_gym.importers.statuses import ask_whether_counts, users_answers
from ato_gym.messages import counted, some
from ato_gym.validation import Array

_PLACES = ("warehouse", "location", "bin")
# A place may have any name, so only these words rule it out. Odoo books stock that has left the
# company to virtual and partners' locations.
_UNFIT = re.compile(
    r"\b(?:quarant\w*|quar|scrap(?:ped|s)?|reject\w*|damage\w*|defect\w*|blocked|(?:on)?hold|waste"
    r"|expired|obsolete|inspection|qc|mrb|ncr|non ?conform\w*|non ?net\w*|sperr\w*|gesperrt"
    r"|ausschuss|schrott|virtual|partners?|quality control)\d*\b"
)
# Stock in such a place is used by some companies and not by others.
_DOUBTFUL = re.compile(
    r"\b(?:returns?|returned|retouren?|rma|repairs?|rework|transit|consign\w*|samples?|showroom"
    r"|demo|quality|qa|wip|in progress)\d*\b"
)
# Stock under such a header is net of what is reserved.
_NET = ("available", "free")
_MONTH = re.compile(r"(0?[1-9]|1[0-2])[-/.](2\d{3})|(2\d{3})[-/.](0?[1-9]|1[0-2])")
_NOT_STOCKED = ("notstocked", "nottracked")


def usable_stock(table: Table, source: Source) -> tuple[Array, bool]:
    """Each row's quantity, and whether reservations may have been taken off it. This drops rows."""
    table.keep(~table.mapped("on_hand", lambda cell: plain(str(cell)) in _NOT_STOCKED))
    for field in (field for field in _PLACES if field in table):
        _drop_unfit_places(table, field, source)
    if "expires" in table:
        table.respell("expires", _end_of_month)
        has_expired = table.days("expires", dates.is_open_ended) < source.options.today.toordinal()
        if has_expired.any():
            table.note_whole(f"left out {counted(int(has_expired.sum()), 'expired lot')}")
        table.keep(~has_expired)
    quantities = np.nan_to_num(remainders(table, "on_hand", None))
    is_net = any(word in table.headers["on_hand"].name for word in _NET)
    if not (is_net and "reserved" in table):
        table.ignore("reserved")
        return quantities, is_net
    reserved = np.nan_to_num(table.numbers("reserved", None, empty=0))
    if reserved.any():
        net, taken = (table.headers[field].text for field in ("on_hand", "reserved"))
        table.note_whole(
            f"{taken!r} was added to {net!r}, so the orders that it is reserved for must be in "
            "customer_orders"
        )
    return quantities + reserved, False


def _end_of_month(cell: Any) -> Any:
    """A lot that is dated as 12/2026 lasts to that month's last day. Any other cell stays."""
    if not (found := _MONTH.fullmatch(str(cell))):
        return cell
    month, year = int(found[1] or found[4]), int(found[2] or found[3])
    return date(year, month, calendar.monthrange(year, month)[1])


def _drop_unfit_places(table: Table, field: str, source: Source) -> None:
    answers = users_answers(table, source)

    def counts(cell: Any) -> float:
        """1, 0, or NaN if the user must say."""
        name = name_of(cell)
        if key_of(name) in answers:
            return answers[key_of(name)]
        words = words_of(name)
        return 0 if _UNFIT.search(words) else np.nan if _DOUBTFUL.search(words) else 1

    verdicts = table.mapped(field, counts, float)
    if np.isnan(verdicts).any():
        ask_whether_counts(table, field, np.isnan(verdicts), "kind of location")
    if (is_unfit := verdicts == 0).any():
        names, codes = table.labels(field)
        places = [names[code] for code in np.unique(codes[is_unfit])]
        table.note_whole(
            f"left out the stock in {some(places)}; a table statuses can say that it counts",
            routine=all(key_of(place) in answers for place in places),
        )
        table.keep(~is_unfit)
