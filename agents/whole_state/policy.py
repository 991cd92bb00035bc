"""The corrected rule as a policy: first serve, and then order for the state that this leaves.

In that order, a product that is held back can spare a whole lot, since the components see the stock
that it keeps. Each step is a function of the network's outputs, so that a trainer can vary them.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ato_gym.agents.whole_state import network
from ato_gym.agents.whole_state.corrections import Corrections
from ato_gym.agents.whole_state.inputs import Inputs
from ato_gym.simulation import Decision, State
from ato_gym.simulation.order_up_to import OrderUpToRule, moved_lot_size
from ato_gym.simulation.playing import after_losses
from ato_gym.validation import Array

# The network takes so many copies at a time. BLAS would spread larger products over threads, which
# made scores 40 times as slow on a busy machine.
_BLOCK = 256


class Step(NamedTuple):
    """One half of a decision.

    `table` (rows, copies) is what the network saw, and `outputs` (items, 2, copies) what it gave
    for this half's items. `units` turns any such outputs into the units to serve or to order.
    """

    table: Array
    outputs: Array
    units: Callable[[Array], Array]


class CorrectedRule(NamedTuple):
    """`rule` orders, with levels that `hold_backs` moves by (copies, n), and these `least_lots`."""

    rule: OrderUpToRule
    hold_backs: Callable[[State], Array] | None
    least_lots: Array | None
    inputs: Inputs
    corrections: Corrections
    weights: Mapping[str, Array]

    def __call__(self, state: State, proposed: Array) -> Decision:
        """The decision, if the allocation rule would serve `proposed`."""
        served = proposed
        if len(self.corrections.products):
            serving = self.serving(state, proposed)
            served = serving.units(serving.outputs)
        ordering = self.ordering(state, served)
        return Decision(ordering.units(ordering.outputs), served)

    def serving(self, state: State, proposed: Array) -> Step:
        """The first step."""
        table = self.inputs.standardised(state, after_losses(state, proposed), proposed)
        units = partial(self.corrections.serve, state=state, proposed=proposed)
        return Step(table, self._outputs(table, np.s_[len(self.rule.levels) :]), units)

    def ordering(self, state: State, served: Array) -> Step:
        """The second step, once `served` is decided."""
        rule, remaining = self.rule, after_losses(state, served)
        shortfall = (state.in_phase(rule.levels_by_phase) - remaining.position).T
        lot_sizes = state.in_phase(rule.lot_sizes_by_phase).T
        if self.hold_backs is not None:
            moves = self.hold_backs(remaining).T
            shortfall = shortfall + moves
            if self.least_lots is not None:
                least_lots = np.minimum(self.least_lots[:, None], lot_sizes)
                lot_sizes = moved_lot_size(lot_sizes, moves, least_lots)
        table = self.inputs.standardised(state, remaining, served)
        units = partial(
            self.corrections.order, shortfall=shortfall, lot_sizes=lot_sizes, caps=rule.caps
        )
        return Step(table, self._outputs(table, np.s_[: len(rule.levels)]), units)

    def _outputs(self, table: Array, items: slice) -> Array:
        seen = self.inputs.seen[items]
        blocks = (table[:, k : k + _BLOCK][seen] for k in range(0, table.shape[1] or 1, _BLOCK))
        return np.concatenate([network.forward(self.weights, each, items) for each in blocks], -1)
