"""From the tallies of random prices to single items, and their least cost.

Let a stage serve n instants on average, with the mean price m. Weigh each usage by its price, so
that p(x) = E[β; X = x] / m adds up to n over those instants. Then

    G(y) = Σ E[β·(X − y)⁺ + h·(y − X)]
         = Σ p(x)·[h·(y − x)⁺ + (m − h)·(x − y)⁺]  +  h·(Σ p(x)·x − Σ E X).

That is a newsvendor's cost plus a constant. The usages of one cell count at their mean under p,
which by Jensen's inequality can only lower G.

**A lack.** With m < h, G would fall without end as y does. A sample may leave m a little short, by
d. Then all prices are scaled by a θ < 1, and the constant (1 − θ)·h + θ·d is added, which makes up
for it. With a share φ of its windows priced, a part adds that constant over φ in those alone. The
budgets hold if θ·Aᵀ(d/φ) ≤ (1 − θ)·(c − Aᵀ(h/φ)).

**Long delays.** If a delay can exceed the lead time, what is overdue today tells how late today's
order will be, and a policy may order more when it will be late, to save holding. An order is late
by at most λ periods on average, whatever is known, and by E O in the long run. So the saving is at
most h·μ·(λ − E O) a period, which is taken off.
"""

from itertools import cycle

import numpy as np

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.outcomes import Outcomes, Part
from ato_gym.bounds.itemwise.pricing import Tally
from ato_gym.bounds.itemwise.stage import StageCost
from ato_gym.model.system import System
from ato_gym.validation import Array

# The range of positions is chosen as for a shortage cost of at least this share of h.
_LEAST_SHORTAGE = 0.01


class PricedItem(Item):
    """An item with these `costs` by stage and regime. `constant` is what they leave out."""

    def __init__(
        self, system: System, j: int, costs: list[list[StageCost]], constant: float
    ) -> None:
        shortage = float(np.mean([cost.shortage for by_regime in costs for cost in by_regime]))
        super().__init__(system, j, max(shortage, _LEAST_SHORTAGE * system.holding_costs[j]))
        self._costs, self.constant = costs, constant

    @property
    def order_days(self) -> range:
        """The stages of the cycle that all parts have in common."""
        return range(0, len(self._costs) * self.every, self.every)

    def stage_costs(self) -> list[list[StageCost]]:
        """G, less its constant."""
        return self._costs


def priced_items(outcomes: Outcomes, tallies: list[Tally]) -> list[PricedItem]:
    """An item for each part; or none, if the budgets cannot give every part the mean price h."""
    system, parts = outcomes.system, outcomes.parts
    needs, lacks = np.zeros((2, len(system.components)))
    for part, tally in zip(parts, tallies, strict=True):
        priced = tally.outcomes[:, part.is_priced].sum(axis=(1, 2))
        if not priced.all():
            return []
        holding = system.holding_costs[part.component] * tally.outcomes.sum(axis=(1, 2))
        needs[part.component] = (holding / priced).max()
        lacks[part.component] = max(((holding - tally.price.sum(axis=(1, 2))) / priced).max(), 0)
    spare = (system.backlog_costs - (needs - system.holding_costs) @ system.bom)[system.sells]
    if (spare <= 0).any():
        return []
    theta = float((spare / (spare + (lacks @ system.bom)[system.sells])).min())
    added = (1 - theta) * needs + theta * lacks
    items = []
    for part, (count, usage, price, priced_usage) in zip(parts, tallies, strict=True):
        more = added[part.component] * part.is_priced[:, None]
        tally = Tally(
            count, usage, theta * price + more * count, theta * priced_usage + more * usage
        )
        items.append(_item(outcomes, part, tally))
    return items


def _item(outcomes: Outcomes, part: Part, tally: Tally) -> PricedItem:
    system, j = outcomes.system, part.component
    holding, costs, constant = float(system.holding_costs[j]), [], 0.0
    per_phase, shares = tally.outcomes.sum() / outcomes.cycle, system.demand.chain.stationary
    for share, count, usage, price, priced_usage in zip(cycle(shares), *tally, strict=False):
        mean_price, cells, expected = price.sum() / count.sum(), price > 0, share * per_phase
        usages, weights = _on_whole_units(priced_usage[cells] / price[cells], price[cells])
        weights /= mean_price * expected
        costs.append(StageCost(usages, weights, holding, max(mean_price - holding, 0)))
        constant += share * holding * (weights @ usages - usage.sum() / expected) / outcomes.cycle
    by_stage = [costs[first : first + len(shares)] for first in range(0, len(costs), len(shares))]
    foreseen = _foreseen_lateness(system.delays[j], int(system.lead_times[j]))
    return PricedItem(system, j, by_stage, constant - holding * system.mean_usage[j] * foreseen)


def _on_whole_units(usages: Array, weights: Array) -> tuple[Array, Array]:
    """Each usage is shared between its whole neighbours, which changes G at no whole level."""
    below, part = np.divmod(usages, 1)
    whole, place = np.unique(np.append(below, below + 1).astype(np.int64), return_inverse=True)
    return whole, np.bincount(place, np.append(weights * (1 - part), weights * part))


def _foreseen_lateness(chances: tuple[float, ...], lead: int) -> float:
    """λ − E O. It is 0 if no delay exceeds the lead time.

    Today's order is at most o periods late if each one placed i periods ago has d ≤ o + i. If the
    oldest overdue order has the age a, then older ones have come, it has d > a − L, and
    nothing is known of later ones.
    """
    longest = len(chances) - 1
    in_time = np.append(np.minimum(np.cumsum(chances), 1)[:-1], np.ones(2 * longest + 1))
    late, later_ones, means = np.arange(longest), np.ones(longest), []
    for age in range(longest):
        if age >= lead:
            excluded = in_time[age - lead]
            means.append((1 - later_ones * (in_time[age + late] - excluded) / (1 - excluded)).sum())
        later_ones = later_ones * in_time[age + late]
    return max(float(max(means, default=0) - (1 - later_ones).sum()), 0.0)
