"""A system reduced to what its stochastic programs depend on.

Every program here chooses a level y_j for each component, and pays

    E[φ(X − y) − h·(X − y)],

where X_j is the usage of component j over a window of time that ends at one common instant. The
programs differ in the windows, and in how much demand is known when each level is chosen.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ato_gym.lp.backlog import BacklogLP
from ato_gym.model.demand.usage import Usage
from ato_gym.model.kits import Kits, cost_per_unit
from ato_gym.validation import Array

# Outcomes may be left out if they cannot change a cost by more than this share of it.
_NEGLIGIBLE = 1e-8
# No chance below this is worked with.
_RAREST = 1e-18


class Stage(NamedTuple):
    """A distinct `lead` time, and the `span` by which it exceeds the next shorter one."""

    lead: float
    span: float


class Program(Kits):
    """Kits, with what the programs' solvers need of them."""

    @cached_property
    def lp(self) -> BacklogLP:
        """The backlog LP φ(Q) = min c·B subject to rows·B ≥ Q and B ≥ 0."""
        return BacklogLP(self.rows, self.costs, exact=True)

    @cached_property
    def stages(self) -> list[Stage]:
        """One for each lead time, shortest first. Demand in different spans is independent."""
        leads = np.unique(self.leads)
        return list(map(Stage, leads.tolist(), np.diff(leads, prepend=0).tolist()))

    @cached_property
    def usages(self) -> list[Usage]:
        """The law of each row's usage."""
        return [self.baskets.usage(row) for row in self.rows]

    @cached_property
    def cheapest(self) -> Array:
        """The least that a unit short in each row costs in backlog alone: min b_i / a_ri."""
        return cost_per_unit(self.rows, self.backlog)

    @cached_property
    def tail(self) -> float:
        """A probability so small that no event this rare changes a cost's leading digits."""
        prices = np.concatenate([self.holding, self.backlog])
        cheapest = prices[prices > 0].min(initial=self.costs.max())
        # Where an order is itself a rare event, the whole cost is that much smaller.
        orders = min(1.0, self.baskets.rate * self.leads.min())
        return float(max(_NEGLIGIBLE * orders * cheapest / (self.costs.max() or 1), _RAREST))

    @cached_property
    def make_to_order_cost(self) -> float:
        """What it costs to buy each customer's parts so that they arrive together, and hold none.

        No bound can be higher, so a sampled one that is has erred, and is cut back to this.
        """
        waits = ((self.rows[self.row] > 0) * self.leads[:, None]).max(axis=0)
        return float(self.backlog @ (self.baskets.mean * waits))

    def highest_level(self, kit: int | np.integer) -> int:
        """No optimum needs a higher level than this, whatever the other kits' levels are.

        Taking one unit off a level y saves h, and adds at most `dearest` to φ, only if X ≥ y. So it
        pays wherever P(X ≥ y) ≤ h / `dearest`.
        """
        row = self.row[kit]
        chance = np.clip(self.holding[kit] / self.dearest[row], _RAREST, 0.5)
        return self.usages[row].support(self.leads[kit], chance)[1]
