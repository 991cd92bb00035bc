"""Order lists that were sent, beside the purchase orders that an ERP system has booked since.

A list has no order numbers. So a sent order is taken to be booked if a line of `purchase_orders`
for its part has, in this order of preference:

1. its quantity and its due date;
2. its quantity and a later date or none, as when the supplier has confirmed another;
3. its due date and another quantity, as when the buyer has rounded it.

Each line stands for one sent order at most. The last two are guesses, and get a warning. A line
that is due earlier is taken for an earlier order, since lots of one size follow each other.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ato_gym.messages import RoutineNote, some
from ato_gym.model.system import System

# A line of the same quantity that is due up to so many periods earlier may be the same order.
_SUSPECT_PERIODS = 3
# A spreadsheet may round a quantity by this share.
_ROUNDING = 1e-4


class Purchase(NamedTuple):
    """An open order, `due` in so many periods, or -1 if overdue. Its `number` may be empty.

    It `is_listed` if it is on an order list of ours, and `is_todays` if it also has its whole lead
    time before it. `exact_due` is `due`, but tells by how much an order is overdue. `row` is its
    row in its table.
    """

    component: int
    units: float
    due: int
    number: str
    is_todays: bool
    exact_due: float
    is_listed: bool
    row: int


class Booking(NamedTuple):
    """A line of `purchase_orders` as it was placed, open or not. What is not known is NaN."""

    component: int
    units: float
    exact_due: float
    row: int


Lists = Sequence[tuple[str, list[Purchase]]]
_Match = Callable[[Purchase, Booking], bool]


def _same_units(sent: Purchase, line: Booking) -> bool:
    return math.isclose(sent.units, line.units, rel_tol=_ROUNDING)


def _is_same(sent: Purchase, line: Booking) -> bool:
    return _same_units(sent, line) and sent.exact_due == line.exact_due


def _is_postponed(sent: Purchase, line: Booking) -> bool:
    return _same_units(sent, line) and not line.exact_due <= sent.exact_due


def _is_resized(sent: Purchase, line: Booking) -> bool:
    return sent.exact_due == line.exact_due


def _is_just_before(sent: Purchase, line: Booking) -> bool:
    return _same_units(sent, line) and 0 < sent.exact_due - line.exact_due <= _SUSPECT_PERIODS


_GUESS = "so they count once; if those are other orders, add the sent ones to purchase_orders"
# For each kind of match: whether the sent order is then left out, and what the user is told.
_MATCHES: tuple[tuple[_Match, bool, str], ...] = (
    (_is_same, True, "are in purchase_orders, so they count once"),
    (_is_postponed, True, f"seem to be in purchase_orders with another date, {_GUESS}"),
    (_is_resized, True, f"seem to be in purchase_orders with another quantity, {_GUESS}"),
    (
        _is_just_before,
        False,
        "count beside lines of purchase_orders with the same quantity and a slightly earlier "
        "date; if those are the same orders, leave the list out",
    ),
)


def with_sent(
    purchases: list[Purchase], bookings: list[Booking], lists: Lists, system: System
) -> list[Purchase]:
    """The open `purchases`, and the orders of the `lists` (place, orders) that are not booked."""
    unmatched: dict[int, list[Booking]] = {}
    for line in bookings:
        unmatched.setdefault(line.component, []).append(line)
    unbooked = [each for _, orders in lists for each in orders]
    placed_today, still_open, ended = set(), {each.row for each in purchases}, []
    for matches, is_booked, remark in _MATCHES:
        names, left = [], []
        for sent in unbooked:
            lines = unmatched.get(sent.component, [])
            match = next((line for line in lines if matches(sent, line)), None)
            if match is not None:
                lines.remove(match)
                names.append(system.components[sent.component])
            if match is None or not is_booked:
                left.append(sent)
            elif match.row not in still_open and sent.due > 0:
                ended.append(system.components[sent.component])
            elif sent.is_todays:
                placed_today.add(match.row)
        if names:
            category = RoutineNote if matches is _is_same else UserWarning
            warnings.warn(f"the sent orders for {some(names)} {remark}", category, stacklevel=2)
        unbooked = left
    if ended:
        warnings.warn(
            f"the sent orders for {some(ended)} are not due yet, but purchase_orders has them as "
            "received or cancelled, so they are not on order",
            stacklevel=2,
        )
    booked = [p._replace(is_todays=True) if p.row in placed_today else p for p in purchases]
    return booked + unbooked


def periods_since_sent(orders: Sequence[Purchase], system: System) -> dict[int, int]:
    """By component, since the latest of these listed `orders`. Each was due a lead time later."""
    since: dict[int, int] = {}
    for order in orders:
        periods = math.ceil(system.lead_times[order.component]) - order.exact_due
        if periods >= 0:
            since[order.component] = int(min(periods, since.get(order.component, periods)))
    return since


def refuse_repeats(lists: Lists) -> None:
    """Of (place, orders). A copy cannot be told from a second list that orders the same again."""
    seen: dict[tuple[Any, ...], str] = {}
    for place, purchases in lists:
        orders = tuple(sorted((each.component, each.units, each.exact_due) for each in purchases))
        if orders and orders in seen:
            raise ValueError(
                f"--sent {place} holds the same orders as {seen[orders]}, so they would count "
                "twice; give the list once, and if both were sent, double its quantities"
            )
        seen[orders] = place
