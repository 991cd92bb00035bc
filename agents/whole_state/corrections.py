"""What the network's two outputs u and v do to a rule's decision. Both count in an item's `unit`.

**Orders.** The rule orders min(d, cap) if its shortfall d reaches its lot size. A component now
orders min(d, cap) + u, rounded. A hold-back in d is not rounded first, which would add noise that u
cannot see. A component that has lots also chooses whether to order at all: it does if

    d − lot size + ½ + v ≥ 0.

**Serving.** A product asks to serve its *room* less u, rounded. If the rule leaves some of its
customers waiting, the room is what the rule serves. Otherwise it is that plus what the stock left
could build. So u is a critical level: the units' worth of parts that are kept for later demand.

With outputs of 0 both are the rule's own decisions.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State, serving
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# The places of u and v among an item's outputs.
SIZE, TRIGGER = range(2)


class Corrections(NamedTuple):
    """Saved agents store the fields under these names.

    | field | shape | meaning |
    |---|---|---|
    | `products` | (those that are items,) | the products that share a part with another |
    | `has_lots` | (n,) | which components choose whether to order |
    | `units` | (items,) | σ√L of a part, and σ of a product: at least 1, or 0 for no correction |
    """

    products: Array
    has_lots: Array
    units: Array

    @classmethod
    def of(cls, system: System, rule: OrderUpToRule, learn: str | None) -> "Corrections":
        """For a `system` that this `rule` orders for. `learn` may name one half to correct."""
        needs = (system.bom > 0) & system.sells
        products = np.flatnonzero(needs[needs.sum(axis=1) > 1].any(axis=0))
        products = products[:0] if learn == "ordering" else products
        has_lots = (system.lots.least > 1) | (system.order_costs > 0) | (rule.lot_sizes > 1)
        spreads = np.append(system.lead_time_sd, np.sqrt(system.demand.variance[products]))
        units = np.maximum(spreads, 1).astype(np.float32)
        units[: len(has_lots)] *= (system.mean_usage > 0) & (learn != "allocation")
        return cls(products, has_lots, units)

    def serve(self, outputs: Array, state: State, proposed: Array) -> Array:
        """The units served (copies, m), for the products' `outputs` (products, 2, copies)."""
        blocks = state.on_hand, state.backlog, proposed
        on_hand, backlog, served = (np.array(block.T, order="C") for block in blocks)
        lines, n = serving.bom_lines(state.system), len(self.has_lots)
        spare = serving.buildable_after(on_hand.copy(), served, lines)
        room = (served + spare * (served == backlog))[self.products]
        kept = np.rint(self.units[n:, None] * outputs[:, SIZE])
        served[self.products] = np.maximum(room - kept, 0)
        serving.serve(on_hand, backlog, served, lines)
        return served.T

    def order(self, outputs: Array, shortfall: Array, lot_sizes: Array, caps: Array) -> Array:
        """The orders (copies, n), for the components' `outputs` (n, 2, copies).

        The rule's `shortfall` and `lot_sizes` broadcast to (n, copies), and its `caps` are (n,).
        """
        units, has_lots = self.units[: len(caps), None], self.has_lots[:, None]
        orders = nearest(np.minimum(shortfall, caps[:, None]) + units * outputs[:, SIZE])
        np.maximum(orders, has_lots, out=orders)
        if has_lots.any():
            orders *= (shortfall - lot_sizes + 0.5 + units * outputs[:, TRIGGER] >= 0) | ~has_lots
        return orders.T
