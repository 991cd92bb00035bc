"""The lines of an order history, as a series and as a demand law."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.compound import CompoundPoisson
from ato_gym.validation import MAX_BOM_CELLS, Array

# Runs of high or low demand show in sums over so many periods: whole weeks of days or of workdays.
_BLOCK = 35
_SIGNIFICANCE = 1e-3


@dataclass(frozen=True, eq=False)
class OrderLines:
    """`lines` has sorted rows (order, product, quantity), and order k came in period `when[k]`.

    `length` is the span in periods. A last week that is not whole makes it fractional.
    Where the lines `are_totals`, each is the sum of a day's orders, and no order itself.
    """

    lines: Array
    when: Array
    products: int
    length: float
    first: date
    last: date
    are_totals: bool = False

    def series(self) -> Array:
        """Demand in each whole period, as (periods, products)."""
        return self._by_period(self.lines[:, 2])

    def counts(self) -> Array:
        """How many orders held each product in each whole period, as (periods, products).

        Totals do not tell, so there each unit counts as an order.
        """
        return self.series() if self.are_totals else self._by_period(np.ones(len(self.lines)))

    def _by_period(self, amounts: Array) -> Array:
        cells = int(np.ceil(self.length)) * self.products
        if cells > MAX_BOM_CELLS:
            raise ValueError(f"the history has {cells:,} product-periods; use --period week")
        order, product, _ = self.lines.T
        totals = np.bincount(self.when[order] * self.products + product, amounts, cells)
        return totals.astype(np.int64).reshape(-1, self.products)[: int(self.length)]

    def only(self, products: list[int]) -> "OrderLines":
        """The lines of these products, which are numbered anew in this order."""
        numbers = np.full(self.products, -1)
        numbers[products] = np.arange(len(products))
        lines = np.column_stack([self.lines[:, 0], numbers[self.lines[:, 1]], self.lines[:, 2]])
        lines = lines[lines[:, 1] >= 0]
        return replace(self, lines=lines[np.lexsort(lines.T[1::-1])], products=len(products))

    def law(self, periods: range | None = None) -> CompoundPoisson:
        """Each distinct order, at the rate at which it came in these `periods`, or in all.

        Totals say nothing of single orders. Their law has each product's mean and variance.
        """
        first, length = (0, self.length) if periods is None else (periods.start, len(periods))
        when = self.when[self.lines[:, 0]]
        lines = self.lines[(first <= when) & (when < first + length)]
        if not len(lines):
            which = f"the {'' if first else 'first '}{length:g} periods"
            raise ValueError(f"{which} hold no order; fit on more of them")
        if self.are_totals and len(series := self.series()[first : first + int(length)]) > 1:
            mean = np.bincount(lines[:, 1], lines[:, 2], self.products) / length
            return CompoundPoisson.from_baskets(Baskets.with_moments(mean, _variance_of(series)))
        _, starts, line_counts = np.unique(lines[:, 0], return_index=True, return_counts=True)
        # Equal orders are found by a random linear hash of their quantities, modulo 2⁶⁴.
        multipliers = np.random.default_rng(0).integers(0, 2**63, self.products) | 1
        hashes = np.add.reduceat(multipliers[lines[:, 1]] * lines[:, 2], starts)
        _, examples, repeats = np.unique(hashes, return_index=True, return_counts=True)
        # Each basket takes over the lines of one order of its kind.
        sizes = line_counts[examples]
        basket = np.repeat(np.arange(len(examples)), sizes)
        place_in_basket = np.arange(len(basket)) - (np.cumsum(sizes) - sizes)[basket]
        contents = lines[starts[examples][basket] + place_in_basket, 1:]
        basket_lines = np.column_stack([basket, contents])
        return CompoundPoisson.from_baskets(
            Baskets(repeats / length, np.ones(len(examples)), basket_lines, self.products)
        )


def _variance_of(totals: Array) -> Array:
    """The variance a period (m,) with which independent periods are to stand for these `totals`.

    That is their own, unless sums of many periods vary more than chance allows, as under a season.
    A level must cover such sums, so their variance is taken, but at most that of single orders.
    """
    from scipy.special import chdtrc

    own, blocks = totals.var(axis=0, ddof=1), len(totals) // _BLOCK
    if blocks < 2:
        return np.asarray(own)
    sums = totals[-blocks * _BLOCK :].reshape(blocks, _BLOCK, -1).sum(axis=1)
    of_sums = sums.var(axis=0, ddof=1) / _BLOCK
    chance = chdtrc(blocks - 1, (blocks - 1) * of_sums / np.where(own > 0, own, np.inf))
    return np.where(chance < _SIGNIFICANCE, np.minimum(of_sums, (totals**2.0).mean(axis=0)), own)
