"""What the network's two outputs u and v do to a rule's decision. Both count in an item's `unit`.

**Orders.** The rule orders min(d, cap) if its shortfall d reaches its lot size. A component now
orders min(d, cap) + u, rounded. One that has lots also chooses whether to order at all: it does if

    d − lot size + ½ + v > 0.

**Serving.** A product asks to serve its *room* less u, rounded. If the rule leaves some of its
customers waiting, the room is what the rule serves. Otherwise it is that plus what the stock left
could build. So u is a critical level: the units' worth of parts that are kept for later demand.

With outputs of 0 both are the rule's own decisions.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.serving import bom_lines, buildable_after
from ato_gym.validation import Array

# The places of u and v among an item's outputs.
SIZE, TRIGGER = range(2)


class Corrections(NamedTuple):
    """Saved agents store the fields under these names.

    | field | shape | meaning |
    |---|---|---|
    | `products` | (those that are items,) | the products that share a part with another |
    | `has_lots` | (n,) | which components choose whether to order |
    | `units` | (items,) | σ√L of a component, and σ of a product; at least 1 |
    """

    products: Array
    has_lots: Array
    units: Array

    @classmethod
    def of(cls, system: System, rule: OrderUpToRule) -> "Corrections":
        """For a `system` that is ordered for by this `rule`."""
        needs = (system.bom > 0) & system.sells
        products = np.flatnonzero(needs[needs.sum(axis=1) > 1].any(axis=0))
        has_lots = (system.lots.least > 1) | (system.order_costs > 0) | (rule.lot_sizes > 1)
        spreads = np.append(system.lead_time_sd, np.sqrt(system.demand.variance[products]))
        return cls(products, has_lots, np.maximum(spreads, 1).astype(np.float32))

    def serve(self, outputs: Array, state: State, proposed: Array) -> Array:
        """The request to serve (copies, m), for the network's `outputs` (items, 2, copies)."""
        if not len(self.products):
            return proposed
        n, served = len(self.has_lots), np.array(proposed.T, order="C")
        on_hand = np.array(state.on_hand.T, order="C")
        spare = buildable_after(on_hand, served, bom_lines(state.system))
        room = (served + spare * (served == state.backlog.T))[self.products]
        kept = np.rint(self.units[n:, None] * outputs[n:, SIZE])
        served[self.products] = np.maximum(room - kept, 0)
        return served.T

    def order(
        self, outputs: Array, shortfall: Array, rule: OrderUpToRule, lot_sizes: Array
    ) -> Array:
        """The orders (copies, n). The rule's `shortfall` and `lot_sizes` broadcast to (n, copies)."""
        n = len(self.has_lots)
        size, trigger = (self.units[:n, None] * outputs[:n, place] for place in (SIZE, TRIGGER))
        orders = np.minimum(shortfall, rule.caps[:, None]) + np.rint(size).astype(np.int64)
        np.maximum(orders, self.has_lots[:, None], out=orders)
        if self.has_lots.any():
            orders *= (shortfall - lot_sizes + 0.5 + trigger > 0) | ~self.has_lots[:, None]
        return orders.T
