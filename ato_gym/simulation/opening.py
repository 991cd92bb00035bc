"""How a scored run opens, so that its long-run cost owes nothing to the start.

**A lead-in** is a stretch of first periods whose demand puts the lots out of step with each other.
Where a lot lasts many periods, the cost depends on how the components' cycles lie to each other.
Chance takes about (lot / σ)² periods to mix them, which no warm-up can afford. So in a lead-in each
product's customers begin at a random time U of the copy's own, and then come evenly:

    orders up to time t = ⌊rate·(t − U)⁺⌋.

Only whole orders of the demand law's own kinds are placed, and the policy answers them itself. So
whatever stays in step under real demand, such as equal packs for one product, stays in step here.
A random starting stock would break those ties, and with them change the long-run cost.

**An empty start** is for components whose usual starting stock would never be used, and be charged
for ever: odd units beside whole lots, or the parts of a product that the policy gives up on.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.demand import Baskets
from ato_gym.model.system import System
from ato_gym.validation import Array

# Random times follow the law Beta(a, a) with this a. It is so smooth that a cycle which fits four
# times into its range keeps at most 0.4% of its swing, where a uniform law would leave 7%.
_SMOOTHNESS = 4


def smooth_times(rng: np.random.Generator, longest: float, shape: Any) -> Array:
    """Random times up to `longest`, which fall evenly over any much shorter cycle.

    The first rows do not depend on how many follow.
    """
    return longest * rng.beta(_SMOOTHNESS, _SMOOTHNESS, shape)


@dataclass(frozen=True, eq=False)
class LeadIn:
    """Even demand that takes the place of the law's at the times 1 to `periods`.

    Orders of the `sizes` (m, kinds) come at `rates` (kinds,) from the times `begins`
    (copies, kinds) on.
    """

    periods: int
    sizes: Any
    rates: Array
    begins: Array

    @classmethod
    def draw(cls, system: System, periods: int, copies: int, rng: np.random.Generator) -> "LeadIn":
        """A lead-in in which each copy and each kind of order begins at its own random time."""
        baskets = system.demand.baskets
        kinds, rates = _typical_orders(baskets)
        begins = smooth_times(rng, periods, (copies, len(kinds)))
        return cls(periods, baskets.sizes[kinds].T.tocsr(), rates, begins)

    def demand(self, times: Array) -> Array:
        """The demand (m, copies) of the period that ends at each copy's time."""
        since = times[:, None] - self.begins
        so_far, before = (np.floor(self.rates * np.maximum(t, 0)) for t in (since, since - 1))
        return self.sizes @ (so_far - before).astype(np.int64).T


class Opening(NamedTuple):
    """How a run of periodic review opens. By default it starts as an environment does.

    The components in the mask `empty` start with no stock and nothing on order.
    """

    lead_in: LeadIn | None = None
    empty: Array | None = None

    @property
    def periods(self) -> int:
        """After so many, demand follows the system's law."""
        return 0 if self.lead_in is None else self.lead_in.periods

    def of_copies(self, copies: slice) -> "Opening":
        """The opening for a simulator of these copies alone."""
        if self.lead_in is None:
            return self
        return self._replace(lead_in=replace(self.lead_in, begins=self.lead_in.begins[copies]))


def _typical_orders(baskets: Baskets) -> tuple[Array, Array]:
    """A basket for each selling product, and rates at which none exceeds its mean demand.

    A product takes the commonest of its baskets with the fewest other products.
    """
    basket, product, quantity = baskets.lines[baskets.weights[baskets.lines[:, 0]] > 0].T
    by_preference = np.lexsort((-baskets.weights[basket], np.diff(baskets.starts)[basket], product))
    chosen = by_preference[np.unique(product[by_preference], return_index=True)[1]]
    kinds, first = np.unique(basket[chosen], return_index=True)
    rates = (baskets.mean[product[chosen]] / quantity[chosen])[first]
    sizes = baskets.sizes[kinds].toarray()
    overload = rates @ sizes / np.where(baskets.mean > 0, baskets.mean, 1)
    return kinds, rates / (overload * (sizes > 0)).max(axis=1)
