"""Prices for all parts on a sample of outcomes, within the products' budgets.

Each product starts an outcome with its budget c_i. In turn, each part has the *room* min_i (what is
left of c_i) / a_ji, and takes a share of that as its price. So Aᵀβ ≤ c in every outcome, whatever
the `shares` are.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.outcomes import Outcomes, Sample
from ato_gym.bounds.itemwise.shares import Shares
from ato_gym.runtime.compiling import kernel
from ato_gym.validation import Array


class Tally(NamedTuple):
    """One part's sums of 1, X, β and β·X over each cell's outcomes: (stages, lengths, bins)."""

    outcomes: Array
    usage: Array
    price: Array
    priced_usage: Array


class Pricing:
    """The `shares` of all parts, and the `tallies` of the samples that have been scored."""

    def __init__(self, outcomes: Outcomes, bins: int) -> None:
        system = outcomes.system
        self._budgets, self.shares = system.unit_costs, []
        holding = system.holding_costs @ system.bom
        unpriced = holding.copy()
        for part in outcomes.parts:
            # The first guess splits each product's budget in proportion to the holding costs.
            own, products = system.holding_costs[part.component], part.products
            prior = (
                own * part.quantities / np.maximum(unpriced[products], own * part.quantities)
            ).min()
            unpriced[products] -= own * part.quantities
            shortage = own * (system.backlog_costs[products] / holding[products]).min()
            self.shares.append(Shares(part, Item(system, part.component, shortage), prior, bins))
        self.tallies = [Tally(*np.zeros((4, *each.shares.shape))) for each in self.shares]

    def cells(self, sample: Sample) -> list[Array]:
        """For each part, the cell of each outcome."""
        by_part = zip(self.shares, sample.situations, sample.usages, strict=True)
        return [each.cells(situations, usages) for each, situations, usages in by_part]

    def score(self, sample: Sample, cells: list[Array]) -> float:
        """Price a sample by the present shares, and add it to the `tallies`.

        Gives the mean of Σ_j β_j·ℓ_j(X_j) + h_j·(E Y_j − X_j), with the order costs. To first
        order, that is the bound on this sample.
        """
        unspent, value = self._full_budgets(cells), 0.0
        for k, (each, own, tally) in enumerate(zip(self.shares, cells, self.tallies, strict=True)):
            part, shape = each.part, each.shares.shape
            room, _ = _room(unspent, part.products, part.quantities)
            prices = _spend(unspent, part.products, part.quantities, room, own, each.shares.ravel())
            if sample.whole is None:
                sums = _tally(own, sample.usages[k], prices, each.shares.size).reshape(4, *shape)
                sums[1::2] += sums[::2] * part.unseen_mean[..., None]
            else:
                counted = own + (sample.whole.situations[k] - sample.situations[k]) * shape[2]
                usages = sample.whole.usages[k]
                sums = _tally(counted, usages, prices, each.shares.size).reshape(4, *shape)
            for total, more in zip(tally, sums, strict=True):
                total += more
            new = Tally(*sums)
            stock = new.outcomes.sum(axis=(1, 2)) @ each.mean_positions - new.usage.sum()
            value += ((new.price * each.gains).sum() + each.item.holding * stock) / len(own)
            value += each.order_cost_rate
        return float(value)

    def learn(self, cells: list[Array]) -> None:
        """Improve the shares on a sample: forwards for the rooms, and back for their worth."""
        unspent, rooms = self._full_budgets(cells), []
        for each, own in zip(self.shares, cells, strict=True):
            part, shape = each.part, each.shares.shape
            room, binding = _room(unspent, part.products, part.quantities)
            outcomes, by_cell = _count(own, room, each.shares.size).reshape(2, *shape)
            each.respond(by_cell, outcomes)
            _spend(unspent, part.products, part.quantities, room, own, each.shares.ravel())
            rooms.append((room, binding, by_cell))
        worth = np.zeros(unspent.shape)
        for each, own, (room, binding, by_cell) in zip(
            self.shares[::-1], cells[::-1], rooms[::-1], strict=True
        ):
            lines, tables = (
                (each.part.products, each.part.quantities),
                (each.shares.ravel(), each.gains.ravel()),
            )
            opportunity = _pass_back(worth, *lines, room, binding, own, *tables)
            each.learn(by_cell, opportunity.reshape(by_cell.shape))

    def _full_budgets(self, cells: list[Array]) -> Array:
        return np.repeat(self._budgets[:, None], len(cells[0]), axis=1)


@kernel
def _room(unspent: Array, products: Array, quantities: Array) -> tuple[Array, Array]:
    """A part's room in each outcome, and which of its products is the one that binds."""
    room, binding = np.full(unspent.shape[1], np.inf), np.zeros(unspent.shape[1], np.int16)
    for line in range(len(products)):
        left, per_unit = unspent[products[line]], 1 / quantities[line]
        for outcome in range(len(room)):
            own = left[outcome] * per_unit
            binding[outcome] = line if own < room[outcome] else binding[outcome]
            room[outcome] = min(own, room[outcome])
    return room, binding


@kernel
def _spend(
    unspent: Array, products: Array, quantities: Array, room: Array, cells: Array, shares: Array
) -> Array:
    """A part's prices, which are taken out of the budgets."""
    prices = np.empty(len(room))
    for outcome in range(len(room)):
        prices[outcome] = room[outcome] * shares[cells[outcome]]
    for line in range(len(products)):
        left, quantity = unspent[products[line]], quantities[line]
        for outcome in range(len(room)):
            left[outcome] = max(left[outcome] - quantity * prices[outcome], 0.0)
    return prices


@kernel
def _count(cells: Array, room: Array, size: int) -> Array:
    """The sums of 1 and of the room, by cell."""
    sums = np.zeros((2, size))
    for outcome, cell in enumerate(cells):
        sums[0, cell] += 1
        sums[1, cell] += room[outcome]
    return sums


@kernel
def _tally(cells: Array, usages: Array, prices: Array, size: int) -> Array:
    """The sums of a `Tally`, for the usage that is seen."""
    sums = np.zeros((4, size))
    for outcome, cell in enumerate(cells):
        sums[0, cell] += 1
        sums[1, cell] += usages[outcome]
        sums[2, cell] += prices[outcome]
        sums[3, cell] += prices[outcome] * usages[outcome]
    return sums


@kernel
def _pass_back(
    worth: Array,
    products: Array,
    quantities: Array,
    room: Array,
    binding: Array,
    cells: Array,
    shares: Array,
    gains: Array,
) -> Array:
    """By cell, the opportunity cost of a part's whole room.

    `worth` (products, outcomes) is what a unit more of a budget would gain the later parts. This
    part's own gain from it is added, by the chain rule.
    """
    costs, by_cell = np.zeros(len(room)), np.zeros(len(shares))
    for line in range(len(products)):
        own, quantity = worth[products[line]], quantities[line]
        for outcome in range(len(room)):
            costs[outcome] += quantity * own[outcome]
    for outcome, cell in enumerate(cells):
        by_cell[cell] += room[outcome] * costs[outcome]
        line, net_gain = binding[outcome], gains[cell] - costs[outcome]
        worth[products[line], outcome] += shares[cell] * net_gain / quantities[line]
    return by_cell
