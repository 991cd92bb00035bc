"""Nested lots: parts that are always used together also run out together.

A part is most likely to be short at the end of a lot. Under independent (s, S) policies those ends
are spread over time, so a product of many parts is always at risk. Now take a *family*: components
whose rows of A are multiples of one row. Counted in units of that row, let each lot Q_j divide the
lot of the family's *leader* ℓ, and let j order up to the highest position y with

    y ≤ Y_j    and    y ≡ x_ℓ (mod Q_j),

for its level Y_j and the leader's position x_ℓ. Demand lowers all of the family's positions alike,
and orders keep the congruence. So each member follows an (r, nQ) policy with r = Y_j − Q_j, and the
members' lots end at the same customers. From any other state, one order puts a member in step.
"""

from typing import NamedTuple

from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array


class NestedLots(NamedTuple):
    """By component: its lot in `sizes`, its family's leader, and its `units` in one of that row.

    A component that orders on its own has the size 1, which changes nothing.
    """

    sizes: Array
    leaders: Array
    units: Array

    def rounded_down(self, moves: Array | int, rule: OrderUpToRule, state: State) -> Array:
        """The moves (copies, n) that take the `rule`'s levels to y, if `moves` take them to Y."""
        in_step = state.position[:, self.leaders] // self.units[self.leaders] * self.units
        return moves - (state.in_phase(rule.levels_by_phase) + moves - in_step) % self.sizes
