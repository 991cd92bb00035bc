"""Lines of an order history that take back an earlier line."""

import numpy as np

from ato_gym.files.problems import EXAMPLES
from ato_gym.importers.columns import Table
from ato_gym.messages import counted
from ato_gym.validation import Array

# Reversals are named where they make up this share of a product's demand.
_TELLING_SHARE = 0.02


def after_reversals(
    table: Table, product: Array, order: Array, days: Array, quantity: Array
) -> Array:
    """The lines' quantities: less their reversals if that was asked for, and else as they are."""
    reversed_ = _reversed(product, order, days, quantity)
    if table.options.cancel_reversals:
        if reversed_.any():
            lines = counted(int(np.count_nonzero(reversed_)), "line")
            table.note_whole(f"reversals were taken off {lines}")
        return quantity - reversed_
    sells = (quantity > 0) & (product >= 0)
    totals, taken_back = (
        np.bincount(product[sells], each[sells]) for each in (quantity, reversed_)
    )
    shares = taken_back / np.maximum(totals, 1)
    telling = np.flatnonzero(shares >= _TELLING_SHARE)
    examples = []
    for i in telling[np.argsort(-shares[telling])][:EXAMPLES].tolist():
        row = int(np.where(product == i, reversed_, 0).argmax())
        examples.append(
            (
                table.where(row),
                f"this line of {quantity[row]:.0f} counts, though a line of {-reversed_[row]:.0f} "
                f"reverses it; --cancel-reversals lowers the product's mean by {shares[i]:.0%}",
            )
        )
    table.problems.note_each(examples, len(telling))
    return quantity


def _reversed(product: Array, order: Array, days: Array, quantity: Array) -> Array:
    """How much of each line is taken back.

    A negative line takes from the lines of its own order and product. If there is none, it takes
    the latest line that is not after it, of the same product and size.
    """
    left = np.where((quantity > 0) & (product >= 0), quantity, 0)
    credits = np.flatnonzero((quantity < 0) & (product >= 0))
    if not len(credits):
        return np.zeros(len(quantity))
    before, unmatched = left.copy(), []
    of_order = _lines_like(credits, order * (product.max() + 1) + product, left, days)
    for credit, lines in zip(credits.tolist(), of_order, strict=True):
        owed = -quantity[credit]
        for line in sorted(lines.tolist(), key=lambda line: left[line] != owed):
            taken = min(owed, left[line])
            left[line], owed = left[line] - taken, owed - taken
        if not len(lines):
            unmatched.append(credit)
    credits = np.array(unmatched, int)
    sizes = np.unique(np.abs(quantity), return_inverse=True)[1]
    of_size = _lines_like(credits, sizes * (product.max() + 1) + product, left, days)
    for credit, lines in zip(credits.tolist(), of_size, strict=True):
        untouched = (line for line in lines[::-1] if left[line] == -quantity[credit])
        if (latest := next(untouched, None)) is not None:
            left[latest] = 0
    return before - left


def _lines_like(credits: Array, keys: Array, left: Array, days: Array) -> list[Array]:
    """For each credit, the lines with its key and something `left` up to its day, oldest first."""
    lines = np.flatnonzero((left > 0) & np.isin(keys, keys[credits]))
    # Each (key, day) is packed into one integer.
    span = np.ptp(days) + 1
    moments = keys * span + days - days.min()
    lines = lines[np.argsort(moments[lines], kind="stable")]
    starts = np.searchsorted(moments[lines], keys[credits] * span)
    ends = np.searchsorted(moments[lines], moments[credits], side="right")
    return [lines[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
